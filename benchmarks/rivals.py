"""Other ways to run a study on two workers: `python -m benchmarks.rivals WAY GRID.json`."""

import gc
import json
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pqcore
from benchmarks.energies import tilted


def point(N0: int, j: float) -> Any:
    """What xyzpy sweeps."""
    return pqcore.solve(N0, j, stages=9).drop_vars(["N0", "j"])


def arrays(N0: int, j: float) -> dict[str, Any]:
    """The same as plain arrays, which pipefunc stores fastest."""
    return {name: variable.values for name, variable in pqcore.solve(N0, j, stages=9).variables.items()}


def scalars(j: float, h: float) -> dict[str, float]:
    """The scalars of one point in a field."""
    point = pqcore.solve(256, j, parameters={"h": h}, variables="scalars")
    return {name: float(variable.values) for name, variable in point.variables.items()}


def of_energy(a: float, b: float, settings: dict[str, Any]) -> dict[str, Any]:
    """One point of an energy, as plain arrays."""
    point = pqcore.solve(model={"energy": tilted}, parameters={"a": a, "b": b}, **settings)
    return {name: variable.values for name, variable in point.variables.items()}


def _map(function: Callable[..., Any], fixed: dict[str, Any], **grid: Sequence[float]) -> None:
    """pipefunc over two arguments, with file storage, and without also gathering the results in memory."""
    from pipefunc import PipeFunc, Pipeline

    first, second = grid
    pipeline = Pipeline([PipeFunc(function, "values", bound=fixed, mapspec=f"{first}[m], {second}[n] -> values[m, n]")])
    with ProcessPoolExecutor(2) as workers:
        pipeline.map(grid, "run", executor=workers, storage="file_array", return_results=False, show_progress=False)


def by_pipefunc(sizes: list[int], couplings: list[float]) -> None:
    """Nine stages of each point."""
    _map(arrays, {}, N0=sizes, j=couplings)


def plane_by_pipefunc(couplings: list[float], fields: list[float]) -> None:
    """The scalars over j and h."""
    _map(scalars, {}, j=couplings, h=fields)


def energy_by_pipefunc(a: list[float], b: list[float], settings: dict[str, Any]) -> None:
    """An energy over its two parameters."""
    _map(of_energy, {"settings": settings}, a=a, b=b)


def by_xyzpy(sizes: list[int], couplings: list[float]) -> None:
    """Its default storage, which is uncompressed, with a file for each size so that nothing is padded."""
    import xyzpy

    options = {"num_workers": 2} if len(couplings) > 1 else {}
    for N0 in sizes:
        runner = xyzpy.Runner(point, var_names=None, constants={"N0": N0})
        xyzpy.Harvester(runner, data_name=f"harvest{N0}.h5").harvest_combos({"j": couplings}, verbosity=0, **options)


if __name__ == "__main__":
    gc.set_threshold(200_000)  # as pqcore does, since it shortens the imports
    from benchmarks import rivals  # under its own name, so that the workers can import `point`

    ways = {
        "pipefunc": rivals.by_pipefunc,
        "pipefunc_plane": rivals.plane_by_pipefunc,
        "pipefunc_energy": rivals.energy_by_pipefunc,
        "xyzpy": rivals.by_xyzpy,
    }
    ways[sys.argv[1]](**json.loads(Path(sys.argv[2]).read_text()))
