"""Call an observable at one point. The variables of its Dataset are read or computed only when it uses them."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache, partial

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from pqcore.datasets.accessor import register_accessor
from pqcore.engine.step import evenly_spaced
from pqcore.engine.step_input import CoreValues, computed_values
from pqcore.engine.table_job import TableTask
from pqcore.model.chain import Chain
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.models import ZERO_IF_EVEN
from pqcore.model.points import Point
from pqcore.physics.lattice import Floats
from pqcore.steps.observables import seen_layouts
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.layout import Layout, stages_in
from pqcore.store.labels import labels_by_dim
from pqcore.store.reading.dataset import as_lazy_data
from pqcore.store.reading.one_point import point_dataset
from pqcore.store.reading.returned import Returned, as_arrays, require_same_at_more_stages
from pqcore.store.reading.sums import Call
from pqcore.store.reading.table_reader import TableReader

_CELLS_AT_FURTHER_STAGES = 2**22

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


def _computed(chain: Chain, name: str, layouts: list[Layout]) -> Floats:
    return computed_values(REGISTRY, [layout for layout in layouts if name in layout.variables], chain)[name]


def _seen_point(
    task: TableTask, position: int, j_crit: CriticalCouplings | None, layouts: list[Layout], has_further_stages: bool
) -> xr.Dataset:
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
            if step.is_core:
                load = partial(core.read, name)
            elif has_further_stages and "T" in step.variables[name].dims:
                load = partial(_computed, chain, name, layouts)
            else:
                load = partial(_stored, task.reader, position, name, layouts)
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


class Observable:
    """The function of one table."""

    def __init__(self, task: TableTask, j_crit: CriticalCouplings | None, call: Call) -> None:
        """`call` is from careful_sums."""
        assert task.code is not None
        register_accessor()  # the function may call point.pq.stage
        self.name: str = task.layout.settings["function"]
        self._task = task
        self._j_crit = j_crit
        self._call = call
        self._seen = seen_layouts(task.layout)
        self._loader = task.code.loader
        self.function = self._loader.function(self.name)

    def blamed_at(self, position: int) -> AbstractContextManager[None]:
        """Report an exception as the function's failure at a point."""
        point = _in_study(self._task, self._task.points.point(position))
        return self._loader.blamed(f"the observable {self.name} failed at {point}")

    def _call_on(self, dataset: xr.Dataset) -> dict[str, Returned]:
        """What the function returns for a Dataset."""
        return as_arrays(self._call(self.function, dataset.copy()), self.name, dataset)

    def call(self, position: int) -> tuple[dict[str, Returned], xr.Dataset]:
        """What the function returns at a point, and what it was given."""
        dataset = _seen_point(self._task, position, self._j_crit, self._seen, has_further_stages=False)
        with self.blamed_at(position):
            return self._call_on(dataset), dataset

    def require_independence_of_stages(self, position: int) -> None:
        """Refuse a function whose values change if the point has further stages: all, or as many as fit in memory."""
        N0, stored = self._task.table.N0, stages_in(self._seen)
        if not stored:
            return
        count = max(2 * len(stored) - 1, _CELLS_AT_FURTHER_STAGES // (2 * N0 + 1))
        stages = tuple(sorted({*stored, *evenly_spaced(count, N0)}))
        layouts = [replace(each, axes=each.axes | {"T": stages}) if "T" in each.axes else each for each in self._seen]
        dataset = _seen_point(self._task, position, self._j_crit, layouts, has_further_stages=True)
        with self.blamed_at(position):
            # Both calls get the same values, which by another route would differ in their last digits.
            fewer = self._call_on(dataset.sel(T=list(stored)))
            try:
                more = self._call_on(dataset)
            except Exception:  # as for a function that counts on 65 stages
                more = {}
            require_same_at_more_stages(fewer, more)
