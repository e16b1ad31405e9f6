"""Other ways to run a study on two workers: `python -m benchmarks.rivals pipefunc|xyzpy GRID.json`."""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pqcore


def point(N0: int, j: float) -> Any:
    """What xyzpy sweeps."""
    return pqcore.solve(N0, j, stages=9).drop_vars(["N0", "j"])


def arrays(N0: int, j: float) -> dict[str, Any]:
    """The same as plain arrays, which pipefunc stores fastest."""
    return {name: variable.values for name, variable in pqcore.solve(N0, j, stages=9).variables.items()}


def by_pipefunc(sizes: list[int], couplings: list[float]) -> None:
    """With file storage, and without also gathering the results in memory."""
    from pipefunc import PipeFunc, Pipeline

    pipeline = Pipeline([PipeFunc(arrays, "values", mapspec="N0[a], j[b] -> values[a, b]")])
    with ProcessPoolExecutor(2) as workers:
        pipeline.map(
            {"N0": sizes, "j": couplings},
            "run",
            executor=workers,
            storage="file_array",
            return_results=False,
            show_progress=False,
        )


def by_xyzpy(sizes: list[int], couplings: list[float]) -> None:
    """Its default storage, which is uncompressed, with a file for each size so that nothing is padded."""
    import xyzpy

    options = {"num_workers": 2} if len(couplings) > 1 else {}
    for N0 in sizes:
        runner = xyzpy.Runner(point, var_names=None, constants={"N0": N0})
        xyzpy.Harvester(runner, data_name=f"harvest{N0}.h5").harvest_combos({"j": couplings}, verbosity=0, **options)


if __name__ == "__main__":
    from benchmarks import rivals  # under its own name, so that the workers can import `point`

    {"pipefunc": rivals.by_pipefunc, "xyzpy": rivals.by_xyzpy}[sys.argv[1]](**json.loads(Path(sys.argv[2]).read_text()))
