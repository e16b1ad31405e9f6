"""Run one of the user's functions on each point of a table. Only this job executes their files.

A function is given a Dataset whose variables are read or computed only when it uses them.
"""

import inspect
import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache, partial
from tempfile import SpooledTemporaryFile

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from pqcore.engine.step_input import CoreValues
from pqcore.engine.table_job import TableContent, TableTask
from pqcore.model.calling import SEED_BY_THE_POINT, are_the_same, state_of, state_of_shared_generators
from pqcore.model.chain import Values
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.critical_keys import method_in
from pqcore.model.loading import CodeLoader
from pqcore.model.models import ZERO_IF_EVEN
from pqcore.model.points import Point
from pqcore.physics.lattice import Floats
from pqcore.steps.observables import OBSERVABLES, default_description, seen_layouts
from pqcore.steps.observables.table import ObservableTable
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.layout import Layout, stages_in
from pqcore.store.format.records import TableNotes
from pqcore.store.labels import labels_by_dim
from pqcore.store.reading.dataset import as_lazy_data
from pqcore.store.reading.one_point import point_dataset
from pqcore.store.reading.returned import Returned, as_arrays
from pqcore.store.reading.table_reader import TableReader, read_critical_couplings

_MOST_BYTES_IN_MEMORY = 2**26

# A function may use threads, and neither the tables' reader nor the NetCDF library is safe for them.
_ONE_AT_A_TIME = threading.RLock()


class _OnDemand(BackendArray):
    def __init__(self, shape: tuple[int, ...], load: Callable[[], Floats]) -> None:
        self.shape = shape
        self.dtype = np.dtype(np.float64)
        self._load = cache(load)

    def _values(self) -> Floats:
        with _ONE_AT_A_TIME:
            return self._load()

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Floats:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, lambda each: self._values()[each]
        )

    def __deepcopy__(self, memo: object) -> "_OnDemand":
        return self

    def __reduce__(self) -> tuple[object, ...]:
        """Another process gets the values themselves, so a function can hand its point to a pool."""
        return _OnDemand, (self.shape, partial(np.asarray, self._values()))


def _stored(reader: TableReader, position: int, name: str, layouts: list[Layout]) -> Floats:
    """A variable of an optional step, from the tables of each of its items."""
    dims = REGISTRY.variables[name].dims
    pieces = []
    for layout in layouts:
        if name not in layout.variables:
            continue
        stages = layout.axes["T"] if "T" in dims else None
        by_item = []
        for item in layout.items:
            values = reader.find(position, name, stages, item, like=layout)
            assert values is not None, "the plan gives this job every table of the optional steps"
            by_item.append(values)
            if layout.item_axis not in dims:  # then it is the same at every item
                break
        pieces.append(np.stack(by_item, dims.index(layout.item_axis)) if layout.item_axis in dims else by_item[0])
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def _in_study(task: TableTask, point: Point) -> Point:
    """A point of the table, with every parameter of the study. A table of Curie-Weiss at h = 0 has no h."""
    return point._replace(parameters={name: point.parameters.get(name, 0.0) for name in task.job.parameters})


def _seen_point(task: TableTask, position: int, j_crit: CriticalCouplings | None, layouts: list[Layout]) -> xr.Dataset:
    """Every public variable of `layouts` at one point."""
    chain = task.chain(position, task.points.point(position), stages_in(layouts))
    core = CoreValues(REGISTRY, chain)
    labels = labels_by_dim(layouts)
    values: dict[str, object] = {}
    for layout in layouts:
        step = REGISTRY.table_steps[layout.step]
        for name in layout.variables:
            if name in step.internal:
                continue
            load = partial(core.read, name) if step.is_core else partial(_stored, task.reader, position, name, layouts)
            shape = tuple(len(labels[dim]) for dim in step.variables[name].dims)
            values[name] = as_lazy_data(_OnDemand(shape, load))
    if task.job.is_general and chain.model.is_even:
        values |= dict.fromkeys(ZERO_IF_EVEN, 0.0)
    variables = REGISTRY.variables | REGISTRY.variables_of(chain.model)
    return point_dataset(
        point=_in_study(task, chain.point),
        is_curie_weiss=not chain.model.function,
        j_crit=j_crit,
        values=values,
        variables=variables,
        labels=labels,
        axes=REGISTRY.axes,
    )


@cache
def _seeds_shared_generators(loader: CodeLoader) -> bool:
    """Whether the file calls np.random.seed or random.seed as it loads. Otherwise each job has draws of its own."""
    before = state_of_shared_generators()
    loader.load()
    return state_of_shared_generators() != before


def _kept_state(loader: CodeLoader) -> list[str]:
    """Digests of what the file keeps between calls."""
    shared = [state_of_shared_generators()] if _seeds_shared_generators(loader) else []
    return [state_of(loader.modules()), *shared]


def _require_the_same(first: dict[str, Returned], again: dict[str, Returned]) -> None:
    for name, array in first.items():
        if not array.is_text and not (name in again and are_the_same(array.values, again[name].values)):
            raise ValueError(f"it gave other values when it was called again. {SEED_BY_THE_POINT}")


def compute_table(task: TableTask) -> TableContent:
    """The content of one function's table. Only all its points show which labels it has, so they are computed now."""
    name = task.layout.settings["function"]
    critical_key = task.layout.settings["j_crit"]
    j_crit = None
    if critical_key:
        j_crit = read_critical_couplings(task.results)[method_in(critical_key)].for_lines_of(task.points)
    seen = seen_layouts(task.layout)
    assert task.job.code is not None
    loader = task.loaders[task.job.code.path]
    state_before = _kept_state(loader)
    function = loader.function(name)
    docstring = inspect.getdoc(function) if inspect.isroutine(function) else None
    table = ObservableTable(task.layout, docstring or default_description(name))

    def blamed_at(position: int) -> AbstractContextManager[None]:
        return loader.blamed(f"the observable {name} failed at {_in_study(task, task.points.point(position))}")

    def call(position: int) -> tuple[dict[str, Returned], xr.Dataset]:
        dataset = _seen_point(task, position, j_crit, seen)
        with blamed_at(position):
            return as_arrays(function(dataset.copy()), name, dataset), dataset

    # The values wait here until the file is defined. Large ones go to a file that has no name, and so leaves no trace.
    waiting = SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY, dir=str(task.results))  # noqa: SIM115
    at_ends = {}
    for position, point in enumerate(task.points):
        task.report_progress(position)
        arrays, dataset = call(position)
        with blamed_at(position):
            values = table.add(point, arrays, dataset)
        pickle.dump(values, waiting)
        if position in (0, len(task.points) - 1):
            at_ends[position] = arrays
    if _kept_state(loader) != state_before:  # which may be a harmless cache, so the values decide
        for position in reversed(at_ends):
            again, _ = call(position)
            with blamed_at(position):
                _require_the_same(at_ends[position], again)

    def points() -> Iterator[Values]:
        with waiting:
            waiting.seek(0)
            for _ in range(len(task.points)):
                yield table.in_file(pickle.load(waiting))

    def notes() -> TableNotes:
        observed = replace(table.observed, layout=table.layout, warnings=loader.warnings("tables/observables/"))
        also_saw = task.table.model.added_by_study(task.job.parameters, task.job.is_general)
        return TableNotes(returned=observed.to_json(), also_saw=also_saw)

    step = REGISTRY.table_steps[OBSERVABLES]
    return TableContent(
        title=step.title,
        method=step.method_for(task.layout),
        # The list of all that the function sees is long, and the record has it.
        settings={key: value for key, value in task.layout.settings.items() if key != "sees"},
        variables=table.variables,
        axes=table.axes,
        labels=table.layout.axes,
        points=points(),
        # The function sees j_crit at every point.
        further_critical={critical_key: j_crit} if j_crit and not np.isnan(j_crit.values).all() else {},
        notes=notes,
    )
