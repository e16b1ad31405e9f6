"""The Dataset that an observable is given. A variable is read or computed only when the function uses it."""

import threading
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from pqcore.engine.core_values import CoreValues
from pqcore.physics.lattice import Floats
from pqcore.steps.registry import ALL_AXES, ALL_VARIABLES, CHOOSABLE_VARIABLES, STEPS
from pqcore.store.format.layout import Layout
from pqcore.store.labels import labels_by_dim
from pqcore.store.reading.point_dataset import point_dataset
from pqcore.store.reading.table_reader import TableReader

# A function may use threads, and neither the tables' reader nor the NetCDF library is safe for them.
_ONE_AT_A_TIME = threading.RLock()


class _OnDemand(BackendArray):
    def __init__(self, shape: tuple[int, ...], load: Callable[[], Floats]) -> None:
        self.shape, self.dtype, self._load = shape, np.dtype(np.float64), cache(load)

    def _values(self) -> Floats:
        with _ONE_AT_A_TIME:
            return self._load()

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, lambda each: self._values()[each]
        )

    def __deepcopy__(self, memo: object) -> "_OnDemand":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the values themselves, so a function can hand its point to a pool."""
        return _OnDemand, (self.shape, partial(np.asarray, self._values()))


def _stored(reader: TableReader, key: str, name: str, layouts: list[Layout]) -> Floats:
    """A variable of an optional step, from the tables of each of its items."""
    dims, pieces = ALL_VARIABLES[name].dims, []
    for layout in (layout for layout in layouts if name in layout.variables):
        stages = layout.axes["T"] if "T" in dims else None
        by_item: Any = [reader.find(key, name, stages, item, like=layout) for item in layout.items]
        pieces.append(np.stack(by_item, dims.index(layout.item_axis)) if layout.item_axis in dims else by_item[0])
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def seen_point(reader: TableReader, key: str, j_crit: float, layouts: list[Layout]) -> xr.Dataset:
    """Every public variable of `layouts` at one point."""
    N0, j, labels, values = layouts[0].N0, reader.coupling(key), labels_by_dim(layouts), {}
    core = CoreValues(
        N0, j, next((layout.axes["T"] for layout in layouts if "T" in layout.axes), (N0,)), partial(reader.find, key)
    )
    for name in (name for layout in layouts for name in layout.variables if name not in STEPS[layout.step].internal):
        load = partial(core.read, name) if name in CHOOSABLE_VARIABLES else partial(_stored, reader, key, name, layouts)
        lazy: Any = indexing.LazilyIndexedArray(
            _OnDemand(tuple(len(labels[dim]) for dim in ALL_VARIABLES[name].dims), load)
        )
        values[name] = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))
    return point_dataset(N0, j, j_crit, labels, ALL_VARIABLES, ALL_AXES, values, {})
