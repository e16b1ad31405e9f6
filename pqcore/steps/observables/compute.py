"""Run one of the user's functions on each point of a table. This is the only place that executes their code."""

import linecache
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pqcore.config.observables import NAME
from pqcore.config.points import method_in
from pqcore.errors import StudyError
from pqcore.steps.critical.stored import read_critical_couplings
from pqcore.steps.observables import RESERVED, STEP, seen_layouts
from pqcore.steps.observables.seen import seen_point
from pqcore.steps.point import Values
from pqcore.steps.registry import ALL_AXES
from pqcore.steps.table_job import TableTask, run_reading_tables
from pqcore.store.layout import Variable
from pqcore.store.manifest import OWN_AXIS, variable_entries
from pqcore.store.returned import Returned, as_arrays, spread_over


@contextmanager
def _blamed_on(path: str, what: str) -> Iterator[None]:
    """Report an exception with the lines of the user's file that led to it."""
    try:
        yield
    except StudyError:
        raise
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
        lines = [f"\n  {path}, line {frame.lineno}: {frame.line}" for frame in frames[-5:]]
        raise StudyError(f"{what}: {type(error).__name__}: {error}{''.join(lines)}") from None


@cache
def _load(path: str, source: str) -> types.ModuleType:
    """From the text that the run was planned with, so that an edit meanwhile cannot go unnoticed."""
    module = sys.modules["pqcore_observables"] = types.ModuleType("pqcore_observables")
    module.__file__ = path
    linecache.cache[path] = len(source), None, source.splitlines(keepends=True), path
    sys.path.append(str(Path(path).absolute().parent))  # for its own imports; last, so it shadows nothing
    with _blamed_on(path, f"{path} failed to load"):
        exec(compile(source, path, "exec"), vars(module))
    return module


def _labels_to_store(arrays: dict[str, Returned], point: xr.Dataset) -> dict[str, Any]:
    """All of the point's T and M, since which of them a function keeps may differ between points."""
    labels: dict[str, Any] = {}
    for name, array in arrays.items():
        if name in RESERVED or name in array.labels or not NAME.fullmatch(name):
            raise ValueError(
                f"the name {name!r} is taken, or is not made of letters, digits and underscores. Rename it."
            )
        for dim, own in array.labels.items():
            if not NAME.fullmatch(dim) or (dim in RESERVED and (dim not in point.indexes or ALL_AXES[dim].parts)):
                raise ValueError(f"{name} cannot have the dimension {dim!r}. Select from it, or rename it.")
            labels.setdefault(dim, point[dim].values if dim in point.indexes else own)
    return labels


def _aligned(arrays: dict[str, Returned], variables: dict[str, Variable], labels: dict[str, Any]) -> Values:
    if {name: tuple(array.labels) for name, array in arrays.items()} != {
        name: each.dims for name, each in variables.items()
    }:
        raise ValueError(
            "its variables or dimensions differ from those at the point before. Return the same at every point."
        )
    values = {}
    for name, array in arrays.items():
        for dim, own in array.labels.items():
            if not len(labels[dim]) or not np.isin(own, labels[dim]).all():
                raise ValueError(
                    f"the labels of {dim} in {name} are empty or new. Use the same at every j of one size."
                )
        values[name] = np.full([len(labels[dim]) for dim in array.labels], np.nan)
        spread_over(array, labels, values[name])
    return values


def observe(task: TableTask) -> Iterator[Values]:
    """The first point shows which variables the table has."""
    settings, N0, layouts = task.layout.settings, task.batch.N0, seen_layouts(task.layout)
    name, (path, source) = settings["function"], task.code[settings["function"]]
    j_crit = read_critical_couplings(task.results)[method_in(settings["j_crit"])][N0]
    module = _load(path, source)

    def values_at(done: int, key: str) -> Values:
        task.report_progress(done)
        point = seen_point(task.reader, key, j_crit, layouts)
        with _blamed_on(path, f"the observable {name} failed at N0 = {N0}, j = {task.couplings[key]!r}"):
            function: Callable[[xr.Dataset], Any] = getattr(module, name)
            arrays = as_arrays(function(point.copy()), name, point)
            if not done:
                _describe(task, arrays, _labels_to_store(arrays, point), f"returned by {name} in {Path(path).name}")
            return _aligned(arrays, task.variables, {dim: np.array(each) for dim, each in task.labels.items()})

    first, *others = task.couplings
    return chain([values_at(0, first)], (values_at(done, key) for done, key in enumerate(others, 1)))


def _describe(task: TableTask, arrays: dict[str, Returned], labels: dict[str, Any], description: str) -> None:
    task.variables = {name: Variable(tuple(array.labels), description) for name, array in arrays.items()}
    task.labels = {dim: tuple(each.tolist()) for dim, each in labels.items()}
    task.axes = {dim: ALL_AXES.get(dim, OWN_AXIS) for dim in labels}
    settings = {"function": task.layout.settings["function"]}
    returned = replace(task.layout, axes=task.labels, variables=tuple(arrays), settings=settings)
    task.notes["returned"] = {"layout": returned.to_json(), "variables": variable_entries(task.variables)}


if __name__ == "__main__":
    run_reading_tables(STEP, observe)
