"""Run one of the user's functions on each point of a table. Only this job executes their code."""

import inspect
import json
import math
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path

import xarray as xr

from pqcore.config.points import method_in
from pqcore.engine.code_loader import CodeLoader
from pqcore.engine.step_input import Values
from pqcore.engine.table_job import TableTask, run_reading_tables
from pqcore.steps.observables import STEP, default_description, seen_layouts
from pqcore.steps.observables.seen import seen_point
from pqcore.steps.observables.table import ObservableTable
from pqcore.store.reading.critical import read_critical_couplings
from pqcore.store.reading.returned import Returned, as_arrays

# Holds the path of the job's description, for the processes that the user's code starts.
_JOB_VARIABLE = "PQCORE_OBSERVABLES_JOB"


@cache
def _loader() -> CodeLoader:
    """For the one file of this job."""
    description = Path(os.environ[_JOB_VARIABLE])
    code = json.loads(description.read_text())["code"]
    return CodeLoader(Path(code["path"]), code["sources"], scratch=description.with_suffix(".numba"))


def observe(task: TableTask) -> Iterator[Values]:
    """The first point shows which variables the table has, so it is computed at once."""
    settings, N0, layouts = task.layout.settings, task.batch.N0, seen_layouts(task.layout)
    name, loader = settings["function"], _loader()
    j_crit = read_critical_couplings(task.results)[method_in(settings["j_crit"])][N0]
    if not math.isnan(j_crit):
        task.critical[settings["j_crit"]] = j_crit  # the function sees it at every point
    module = loader.load()
    with loader.blamed(f"{loader.path} has no function {name}"):
        function = getattr(module, name)

    def blamed_at(key: str) -> AbstractContextManager[None]:
        return loader.blamed(f"the observable {name} failed at N0 = {N0}, j = {task.couplings[key]!r}")

    def call(done: int, key: str) -> tuple[dict[str, Returned], xr.Dataset]:
        task.report_progress(done)
        point = seen_point(task.reader, key, j_crit, layouts)
        with blamed_at(key):
            return as_arrays(function(point.copy()), name, point), point

    first_key, *other_keys = task.couplings
    first_arrays, first_point = call(0, first_key)
    docstring = inspect.getdoc(function) if inspect.isroutine(function) else None
    with blamed_at(first_key):
        table = ObservableTable(task.layout, first_arrays, first_point, docstring or default_description(name))
        first_values = table.add(first_key, first_arrays)
    task.variables, task.labels, task.axes = table.variables, table.observed.layout.axes, table.axes

    def points() -> Iterator[Values]:
        yield first_values
        for done, key in enumerate(other_keys, 1):
            arrays, _ = call(done, key)
            with blamed_at(key):
                values = table.add(key, arrays)
            yield values
        table.observed.warnings = loader.warnings()
        task.notes["returned"] = table.observed.to_json()

    return points()


if __name__ == "__main__":
    os.environ[_JOB_VARIABLE] = os.path.abspath(sys.argv[1])
    run_reading_tables(STEP, observe)
elif __name__ == "__mp_main__":  # a worker that multiprocessing has spawned, which imports the user's file anew
    _loader()
