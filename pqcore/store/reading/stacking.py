"""The points that a study's Dataset holds, and its variables at those points, one after the other.

The Dataset may be on the grid or stacked already. The user may have selected from it, loaded it or added to it.
"""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from pqcore.common.errors import InputError
from pqcore.model.points import ABSENT
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.arrangement import Places, point_dim, points_on_grid
from pqcore.store.labels import LabelArray, as_indexer
from pqcore.store.memory import require_memory
from pqcore.store.reading.dataset import INDEX, GridVariable, as_lazy_data
from pqcore.store.reading.index import StudyIndex

_STACKED_DESCRIPTION = (
    "To plot a stage, use .pq.point(N0, j, T). Here the stages and M of all sizes are joined, and a cell that does not "
    "exist is NaN, as is every second M of a stage."
)


def is_stacked(dataset: xr.Dataset, index: StudyIndex) -> bool:
    """Whether a Dataset lists its points along one dimension."""
    return index.point_dim in dataset.dims


def labels_of_points(dataset: xr.Dataset, index: StudyIndex) -> dict[str, LabelArray]:
    """The labels that a Dataset has for the parameters, N0 and j. If it is stacked, there is one for each point."""
    labels = {dim: np.atleast_1d(dataset.variables[dim].values) for dim in index.point_axes}
    if is_stacked(dataset, index):
        return {dim: np.broadcast_to(of_dim, dataset.sizes[index.point_dim]) for dim, of_dim in labels.items()}
    return labels


def locate(dataset: xr.Dataset, index: StudyIndex) -> tuple[Integers, Places]:
    """The positions in the study of the points that a Dataset holds, and their places in the Dataset."""
    labels = labels_of_points(dataset, index)
    if not is_stacked(dataset, index):
        return points_on_grid(index.points, labels)
    positions = index.points.find(labels)
    if ABSENT in positions:
        raise InputError("the labels along `point` are not the study's own. Call `pq` first, and change them after.")
    return positions, {index.point_dim: np.arange(len(positions))}


def _unread(variable: xr.Variable) -> indexing.LazilyIndexedArray | None:
    """What a variable wraps, if it is still a lazy selection from the grid of a study."""
    data: Any = getattr(variable, "_data", None)  # xarray has no public way to ask without loading
    while isinstance(data, indexing.MemoryCachedArray | indexing.CopyOnWriteArray):
        data = data.array
    is_unread = isinstance(data, indexing.LazilyIndexedArray) and isinstance(data.array, GridVariable)
    return data if is_unread else None


def _from_tables(
    unread: indexing.LazilyIndexedArray, dims: list[str], places: Places, cells: Mapping[str, Integers]
) -> Floats | None:
    """Read the points alone. xarray would read the whole grid that they span, which scattered points make huge."""
    variable: GridVariable = unread.array
    index = variable.index
    count = len(next(iter(places.values())))
    dims_left = iter(dims)
    points, chosen, shape = {}, {}, [count]
    for dim, selected in zip(variable.dims, unread.key.tuple, strict=True):
        labels = index.labels[dim][selected]
        own = next(dims_left) if np.ndim(labels) else None  # a single position has dropped its dimension
        if own is not None and (own in places) != (dim in index.point_axes):  # the user has renamed it
            return None
        if dim in index.point_axes:
            points[dim] = np.broadcast_to(labels if own is None else labels[places[own]], count)
        elif own is None:
            chosen[dim] = np.atleast_1d(labels)
        else:
            chosen[dim] = labels[cells[own]] if own in cells else labels
            shape.append(len(chosen[dim]))
    return variable.at_points(points, chosen).reshape(shape)


def values_at_points(variable: xr.Variable, places: Places, cells: Mapping[str, Integers]) -> np.ndarray:
    """A copy of a variable, over some points and then its other dimensions. `cells` has positions along those."""
    dims = list(map(str, variable.dims))
    unread = _unread(variable)
    if unread is not None and (values := _from_tables(unread, dims, places, cells)) is not None:
        return values
    count = len(next(iter(places.values())))
    others = [dim for dim in dims if dim not in places]
    listed = point_dim(others)
    indexers: dict[str, Any] = {dim: as_indexer(cells[dim]) for dim in others if dim in cells}
    of_points = [dim for dim in dims if dim in places]
    if count == 1:  # xarray is much quicker with slices
        selected = variable.isel(indexers | {dim: as_indexer(places[dim]) for dim in of_points})
        selected = selected.compute().squeeze(of_points)
    else:
        selected = variable.isel(indexers | {dim: xr.Variable(listed, places[dim]) for dim in of_points}).compute()
    return np.array(selected.set_dims({listed: count} | {dim: selected.sizes[dim] for dim in others}).values)


class _AtPoints(BackendArray):
    """A variable at some points. It is read when xarray asks for values."""

    def __init__(self, name: str, variable: xr.Variable, places: Places) -> None:
        self._name = name
        self._variable = variable
        self._places = places
        self.own_dims = [str(dim) for dim in variable.dims if dim not in places]
        self.shape = len(next(iter(places.values()))), *(variable.sizes[dim] for dim in self.own_dims)
        self.dtype = variable.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def __deepcopy__(self, memo: object) -> "_AtPoints":
        return self  # every read is a copy

    def _read(self, key: tuple[int | slice | Integers, ...]) -> np.ndarray:
        of_points, *of_cells = key
        places = {dim: along[of_points] for dim, along in self._places.items()}
        cells = {
            dim: np.arange(*chosen.indices(length)) if isinstance(chosen, slice) else np.asarray(chosen)
            for dim, chosen, length in zip(self.own_dims, of_cells, self.shape[1:], strict=True)
        }
        # A single position drops its dimension.
        shape = [len(each) for each in (next(iter(places.values())), *cells.values()) if np.ndim(each)]
        advice = "Select first, as in .isel(point=...), or stream it to a file with `pqcore export`."
        require_memory(8 * math.prod(shape), f"This selection of {self._name}", advice)
        places = {dim: np.atleast_1d(along) for dim, along in places.items()}
        cells = {dim: np.atleast_1d(along) for dim, along in cells.items()}
        return values_at_points(self._variable, places, cells).reshape(shape)


def _along_points(name: str, variable: xr.Variable, places: Places, dim: str) -> xr.Variable:
    array = _AtPoints(name, variable, places)
    return xr.Variable((dim, *array.own_dims), as_lazy_data(array), variable.attrs)


def stack(dataset: xr.Dataset, index: StudyIndex, places: Places) -> xr.Dataset:
    """The points of a Dataset at `places`, along one dimension. Its variables are lazy, and give copies."""
    dim = index.point_dim
    coords: dict[Hashable, xr.Variable] = {}
    for name, coordinate in dataset.coords.variables.items():
        if name in index.point_axes:
            labels = values_at_points(coordinate.to_base_variable(), places, {})
            coords[name] = xr.Variable(dim, labels, coordinate.attrs, {INDEX: index})
        elif places.keys().isdisjoint(coordinate.dims):
            coords[name] = coordinate
        else:
            coords[name] = _along_points(str(name), coordinate, places, dim)
    variables = {name: _along_points(str(name), dataset.variables[name], places, dim) for name in dataset.data_vars}
    attributes = dataset.attrs | {"description": _STACKED_DESCRIPTION}
    stacked = type(dataset)(variables, coords, attributes)
    stacked.set_close(dataset.close)
    return stacked
