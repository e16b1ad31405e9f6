"""The Dataset that an observable is given. A variable is read or computed only when the function uses it."""

import threading
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from pqcore.config.model import ZERO_IF_EVEN
from pqcore.config.points import System
from pqcore.engine.core_values import CoreValues
from pqcore.engine.table_job import TableTask
from pqcore.physics.lattice import Floats
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.layout import Layout, stages_in
from pqcore.store.labels import labels_by_dim
from pqcore.store.reading.point_dataset import point_dataset
from pqcore.store.reading.table_reader import TableReader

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


def _stored(reader: TableReader, key: str, name: str, layouts: list[Layout]) -> Floats:
    """A variable of an optional step, from the tables of each of its items."""
    dims = REGISTRY.variables[name].dims
    pieces = []
    for layout in layouts:
        if name not in layout.variables:
            continue
        stages = layout.axes["T"] if "T" in dims else None
        by_item = []
        for item in layout.items:
            values = reader.find(key, name, stages, item, like=layout)
            assert values is not None, "the plan gives this job every table of the optional steps"
            by_item.append(values)
            if layout.item_axis not in dims:  # then it is the same at every item
                break
        pieces.append(np.stack(by_item, dims.index(layout.item_axis)) if layout.item_axis in dims else by_item[0])
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def _lazy_array(shape: tuple[int, ...], load: Callable[[], Floats]) -> indexing.MemoryCachedArray:
    """An array wrapped as xarray wraps those of a file: it is loaded once, and copied before it is changed."""
    lazy: Any = indexing.LazilyIndexedArray(_OnDemand(shape, load))
    return indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))


def seen_point(task: TableTask, system: System, key: str, j_crit: float | None, layouts: list[Layout]) -> xr.Dataset:
    """Every public variable of `layouts` at one point."""
    q = task.source(key, stages_in(layouts))
    core = CoreValues(REGISTRY, q)
    labels = labels_by_dim(layouts)
    values: dict[str, object] = {}
    for layout in layouts:
        step = REGISTRY.table_steps[layout.step]
        for name in layout.variables:
            if name in step.internal:
                continue
            load = partial(core.read, name) if step.is_core else partial(_stored, task.reader, key, name, layouts)
            shape = tuple(len(labels[dim]) for dim in step.variables[name].dims)
            values[name] = _lazy_array(shape, load)
    if task.job.is_general and q.model.is_even:
        values |= dict.fromkeys(ZERO_IF_EVEN, 0.0)
    variables = REGISTRY.variables | REGISTRY.variables_of(q.model)
    return point_dataset(
        system=system, j=q.j, j_crit=j_crit, values=values, variables=variables, labels=labels, axes=REGISTRY.axes
    )
