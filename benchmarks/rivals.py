"""Other ways to run a study: `python -m benchmarks.rivals pool|harvester N0 STEPS J...`, on two cores."""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pqcore


def _write_tables(N0: int, stages: int, couplings: list[float]) -> None:
    """The meq, pq and rq tables by pqcore's own kernels and writer, with no checks and no reading back."""
    from pqcore.config.models import Config
    from pqcore.steps.point import Point
    from pqcore.steps.registry import CORE_STEP_NAMES, STEPS
    from pqcore.store.table_writer import write_table

    config = Config.model_validate({"stages": stages})
    layouts = [STEPS[name].layouts(config, N0)[0] for name in CORE_STEP_NAMES]
    q = {}
    for layout in layouts:
        step, points = STEPS[layout.step], []
        for j in couplings:
            point = Point(N0, j, layout.axes, {}, layouts[0].axes["T_q"], lambda _, j=j: q[j])
            points.append(step.part("compute").compute(point))
            q.setdefault(j, points[-1].get("q"))
        path = Path(f"{step.name}-{couplings[0]}.nc")
        write_table(path, {}, N0, couplings, layout.axes, step.axes, step.variables, points)


def pool(N0: int, stages: int, couplings: list[float]) -> None:
    """A bare process pool."""
    with ProcessPoolExecutor(2) as workers:
        batches = [couplings[first : first + 5] for first in range(0, len(couplings), 5)]
        list(workers.map(partial(_write_tables, N0, stages), batches))


def _solve(N0: int, stages: int, j: float) -> object:
    return pqcore.solve(N0, j, stages=stages).drop_vars(["N0", "j"])


def harvester(N0: int, stages: int, couplings: list[float]) -> None:
    """xyzpy with its default storage, which is uncompressed. It adds `couplings` to what its file holds."""
    import xyzpy

    runner = xyzpy.Runner(_solve, var_names=None, constants={"N0": N0, "stages": stages})
    options = {"num_workers": 2} if len(couplings) > 1 else {}
    xyzpy.Harvester(runner, data_name="harvest.h5").harvest_combos({"j": couplings}, verbosity=0, **options)


if __name__ == "__main__":
    {"pool": pool, "harvester": harvester}[sys.argv[1]](
        int(sys.argv[2]), int(sys.argv[3]), list(map(float, sys.argv[4:]))
    )
