"""What a user's function of one point returns: as plain arrays with their labels, and over all points as a Dataset."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from pqcore.common.errors import InputError
from pqcore.model.calling import are_the_same
from pqcore.model.points import Point
from pqcore.physics.lattice import Floats
from pqcore.store.arrangement import Arrangement
from pqcore.store.files.arrays import variable_attributes
from pqcore.store.format.layout import DIMENSIONLESS, Axis, ValueByLabel, values_at
from pqcore.store.format.observed import common_values
from pqcore.store.labels import LabelArray, is_text, matches, union_of
from pqcore.store.memory import require_memory


@dataclass
class Returned:
    """One array: a result, or a further coordinate of one."""

    values: LabelArray  # floats, or for a coordinate also words
    labels: dict[str, LabelArray]  # by dimension, in order
    attributes: dict[str, str] = field(default_factory=dict)
    label_attributes: dict[str, dict[str, str]] = field(default_factory=dict)  # by dimension
    is_coordinate: bool = False
    is_on_own_dimension: bool = False  # a coordinate along one dimension that the point does not have

    @property
    def is_text(self) -> bool:
        """Whether it holds words."""
        return self.values.dtype.kind == "U"

    @property
    def units(self) -> str:
        """Its units, or "1" if it names none."""
        return self.attributes.get("units", DIMENSIONLESS)


def common_units(earlier: str, later: str) -> str:
    """The units that a result has at two points. A bare number, such as a NaN, goes with any units."""
    if DIMENSIONLESS not in (earlier, later) and earlier != later:
        raise ValueError(f"its units are {later}, and were {earlier} at another point. Use the same everywhere.")
    return later if earlier == DIMENSIONLESS else earlier


def _own_attributes(attributes: Mapping[Hashable, object], point: xr.Dataset) -> dict[str, str]:
    """The attributes that the function has set. Arithmetic passes on those of P or the like, which no longer hold."""
    own = {"units": str(attributes["units"])} if "units" in attributes else {}
    for name in ("long_name", "description"):
        if name in attributes:
            text = str(attributes[name])
            if all(each.attrs.get(name) != text for each in point.variables.values()):
                own[name] = text
    return own


def _labels_of(name: str, array: xr.DataArray, point: xr.Dataset) -> dict[str, LabelArray]:
    labels = {}
    for dim in map(str, array.dims):
        if dim in point.indexes and dim not in array.indexes and array.sizes[dim] != point.sizes[dim]:
            raise ValueError(f"{name} has the dimension {dim} without its labels. Keep them, or use another name.")
        index = array.indexes.get(dim, point.indexes.get(dim))
        labels[dim] = np.arange(array.sizes[dim]) if index is None else np.array(index.tolist())
        are_numbers_or_words = labels[dim].ndim == 1 and labels[dim].dtype.kind in "iufU"
        if not are_numbers_or_words or len(np.unique(labels[dim])) < array.sizes[dim]:
            raise ValueError(f"the labels of {dim} in {name} must be distinct numbers or words. Change them.")
    return labels


def _as_data_array(name: str, array: Any) -> xr.DataArray:
    if not isinstance(array, xr.DataArray):
        if np.ndim(array):
            raise ValueError(
                f"{name} is an array with no names for its dimensions. Return xr.DataArray(values, dims=...)."
            )
        array = xr.DataArray(array)
    if array.dtype.kind not in "biuf":
        what = repr(array.item()) if array.size == 1 else f"of type {array.dtype}"
        raise ValueError(f"{name} is {what:.60}. Return real numbers, or a DataArray or Dataset of them.")
    return array


def _further_coordinates(array: xr.DataArray, labels: dict[str, LabelArray], point: xr.Dataset) -> dict[str, Returned]:
    """The coordinates that the function has added. A single label, as `sel` leaves behind, is not one."""
    found = {}
    for name, coordinate in array.coords.variables.items():
        if name in array.dims or name in point.coords or not coordinate.dims:
            continue
        values = np.array(coordinate.values.tolist())
        is_on_own_dimension = values.ndim == 1 and coordinate.dims[0] not in point.dims
        if values.dtype.kind in "biuf":
            values = values.astype(float)
        elif not (values.dtype.kind == "U" and is_on_own_dimension):
            continue  # a table has no place for it
        found[str(name)] = Returned(
            values,
            labels={str(dim): labels[str(dim)] for dim in coordinate.dims},
            attributes=_own_attributes(coordinate.attrs, point),
            is_coordinate=True,
            is_on_own_dimension=is_on_own_dimension,
        )
    return found


def as_arrays(result: object, name: str, point: xr.Dataset) -> dict[str, Returned]:
    """A number or a DataArray under `name`, or the variables of a Dataset; then their further coordinates.

    ValueError for anything else.
    """
    given = dict(result.items()) if isinstance(result, xr.Dataset | dict) else {name: result}
    if not given:
        raise ValueError("it returned an empty Dataset. Return at least one variable.")
    arrays: dict[str, Returned] = {}
    coordinates: dict[str, Returned] = {}
    for each, value in given.items():
        array = _as_data_array(str(each), value)
        labels = _labels_of(str(each), array, point)
        of_labels = {dim: _own_attributes(array[dim].attrs, point) for dim in labels if dim not in point.dims}
        # A copy, since a function may fill the same array at every point.
        values = np.array(array.values, dtype=float)
        arrays[str(each)] = Returned(values, labels, _own_attributes(array.attrs, point), of_labels)
        coordinates |= _further_coordinates(array, labels, point)
    dims: set[str] = set()
    for returned in arrays.values():
        dims.update(returned.labels)
    for each in (*arrays, *coordinates):
        if each in dims or (each in arrays and each in coordinates):
            raise ValueError(f"{each} names both a result and a dimension or coordinate. Rename one.")
    return arrays | coordinates


def spread_over(array: Returned, labels: dict[str, LabelArray], into: Floats) -> None:
    """Put the values where their labels lie in `labels`, which has each of them."""
    positions = []
    for dim, own in array.labels.items():
        _, in_labels = matches(own, labels[dim])
        positions.append(in_labels)
    into[np.ix_(*positions)] = array.values


def at_labels(array: Returned, labels: dict[str, LabelArray]) -> Floats:
    """Its values at other labels. They are NaN where it has none, and everywhere if its dimensions are others."""
    values = np.full([len(each) for each in labels.values()], np.nan)
    kinds = [(dim, is_text(each)) for dim, each in labels.items()]
    if not array.is_text and kinds == [(dim, is_text(each)) for dim, each in array.labels.items()]:
        places = [matches(labels[dim], own) for dim, own in array.labels.items()]
        values[np.ix_(*(wanted for wanted, _ in places))] = array.values[np.ix_(*(held for _, held in places))]
    return values


def require_same_at_more_stages(fewer: dict[str, Returned], more: dict[str, Returned]) -> None:
    """Refuse a function that returns other values when its point has more stages, as a sum over T does."""
    for name, array in fewer.items():
        if array.is_coordinate:
            continue
        if name not in more or not are_the_same(array.values, at_labels(more[name], array.labels), relative=1e-9):
            raise InputError(
                f"{name} depends on which stages are stored, and at this size `stages: auto` keeps only 65. "
                "Set `stages: all`, or `stages: 65` if you mean just those."
            )


def value_by_label(coordinate: Returned) -> ValueByLabel:
    """A coordinate of one dimension, as a value for each label."""
    (labels,) = coordinate.labels.values()
    return dict(zip(labels.tolist(), coordinate.values.tolist(), strict=True))


# Each point, with its arrays by name.
Results = list[tuple[Point, dict[str, Returned]]]


def _first_of_each(results: Results) -> dict[str, Returned]:
    """For each name, the first array that has it, or the first with units. ValueError if a later one differs."""
    first: dict[str, Returned] = {}
    for point, arrays in results:
        for name, array in arrays.items():
            earlier = first.setdefault(name, array)
            if tuple(earlier.labels) != tuple(array.labels):
                raise InputError(f"{name} has other dimensions at {point} than before. Return the same everywhere.")
            if common_units(earlier.units, array.units) != earlier.units:
                first[name] = array
    return first


def _union_of_labels(results: Results) -> dict[str, LabelArray]:
    distinct: dict[str, dict[bytes, LabelArray]] = {}
    for _, arrays in results:
        for array in arrays.values():
            for dim, own in array.labels.items():
                distinct.setdefault(dim, {})[own.tobytes()] = own
    for dim, pieces in distinct.items():
        if len({piece.dtype.kind == "U" for piece in pieces.values()}) > 1:
            raise InputError(f"{dim} is labelled by words at some points and by numbers at others. Use one kind.")
    return {dim: union_of(list(pieces.values())) for dim, pieces in distinct.items()}


def _fixed_coordinate(
    name: str, first: Returned, results: Results, labels: dict[str, LabelArray]
) -> tuple[object, ...] | None:
    """A coordinate along one of the function's own dimensions, if it is the same at every point."""
    if not first.is_on_own_dimension:
        return None
    known = common_values(value_by_label(arrays[name]) for _, arrays in results if name in arrays)
    if known is None:
        if first.is_text:
            raise InputError(f"the words of the coordinate {name} differ between points. Use the same everywhere.")
        return None
    (dim,) = first.labels
    return dim, values_at(known, labels[dim].tolist()), first.attributes


def gather(results: Results, arrangement: Arrangement, axes: Mapping[str, Axis], function: str) -> xr.Dataset:
    """One array for each name, over the dimensions of the points and the union of the other labels.

    If there is no point, the one array is all NaN, and has the name of the `function`.
    """
    first = _first_of_each(results) or {function: Returned(np.array(np.nan), labels={})}
    labels = _union_of_labels(results)
    coords: dict[str, tuple[object, ...]] = {
        name: (dim, of_dim, variable_attributes(name, axes[name]))
        for name, (dim, of_dim) in arrangement.coordinates.items()
    }
    shapes = {}
    for name, array in first.items():
        for dim in array.labels:
            coords.setdefault(dim, (dim, labels[dim], array.label_attributes.get(dim)))
        if fixed := _fixed_coordinate(name, array, results, labels):
            coords[name] = fixed
        else:
            shapes[name] = (*arrangement.lengths.values(), *(len(labels[dim]) for dim in array.labels))
    size = 8 * sum(map(math.prod, shapes.values()))
    require_memory(size, "The results of map", "Reduce over M or T in the function, or map over pq.stacked().")

    places = list(zip(*(along.tolist() for along in arrangement.places.values()), strict=True))
    data = {}
    for name, shape in shapes.items():
        values = np.full(shape, np.nan)
        for place, (_, arrays) in zip(places, results, strict=True):
            if name in arrays:
                spread_over(arrays[name], labels, values[(*place, ...)])
        variable = (*arrangement.lengths, *first[name].labels), values, first[name].attributes
        if first[name].is_coordinate:
            coords[name] = variable
        else:
            data[name] = variable
    return xr.Dataset(data, coords)
