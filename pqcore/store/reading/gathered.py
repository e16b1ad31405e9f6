"""What a function returned at each point, as one Dataset."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from pqcore.config.points import System
from pqcore.errors import InputError
from pqcore.store.files.arrays import variable_attributes
from pqcore.store.format.layout import Axis, values_at
from pqcore.store.format.observed import common_values
from pqcore.store.labels import LabelArray, union_of
from pqcore.store.memory import require_memory
from pqcore.store.reading.returned import Returned, common_units, spread_over, value_by_label

# The arrays of each point, by name.
Results = dict[tuple[System, float], dict[str, Returned]]


def _first_of_each(results: Results) -> dict[str, Returned]:
    """For each name, the first array that has it, or the first with units. ValueError if a later one differs."""
    first: dict[str, Returned] = {}
    for (system, j), arrays in results.items():
        for name, array in arrays.items():
            earlier = first.setdefault(name, array)
            if tuple(earlier.labels) != tuple(array.labels):
                raise InputError(
                    f"{name} has other dimensions at {system.at(j)} than before. Return the same everywhere."
                )
            if common_units(earlier.units, array.units) != earlier.units:
                first[name] = array
    return first


def _union_of_labels(results: Results) -> dict[str, LabelArray]:
    distinct: dict[str, dict[bytes, LabelArray]] = {}
    for arrays in results.values():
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
    known = common_values(value_by_label(arrays[name]) for arrays in results.values() if name in arrays)
    if known is None:
        if first.is_text:
            raise InputError(f"the words of the coordinate {name} differ between points. Use the same everywhere.")
        return None
    (dim,) = first.labels
    return dim, values_at(known, labels[dim].tolist()), first.attributes


def gather(results: Results, of_points: Mapping[str, LabelArray], axes: Mapping[str, Axis]) -> xr.Dataset:
    """One array for each name, over the labels `of_points` and the union of the other labels."""
    first = _first_of_each(results)
    labels = _union_of_labels(results)
    coords: dict[str, tuple[object, ...]] = {
        dim: (dim, of_dim, variable_attributes(dim, axes[dim])) for dim, of_dim in of_points.items()
    }
    shapes = {}
    for name, array in first.items():
        for dim in array.labels:
            coords.setdefault(dim, (dim, labels[dim], array.label_attributes.get(dim)))
        if fixed := _fixed_coordinate(name, array, results, labels):
            coords[name] = fixed
        else:
            shapes[name] = (*map(len, of_points.values()), *(len(labels[dim]) for dim in array.labels))
    size = 8 * sum(map(math.prod, shapes.values()))
    require_memory(size, "The results of map", "Reduce over M or T in the function.")

    position_of = {dim: {label: at for at, label in enumerate(each.tolist())} for dim, each in of_points.items()}
    data = {}
    for name, shape in shapes.items():
        values = np.full(shape, np.nan)
        for (system, j), arrays in results.items():
            if name in arrays:
                place: list[Any] = [position_of[dim][label] for dim, label in (system.labels | {"j": j}).items()]
                spread_over(arrays[name], labels, values[(*place, ...)])
        variable = (*of_points, *first[name].labels), values, first[name].attributes
        if first[name].is_coordinate:
            coords[name] = variable
        else:
            data[name] = variable
    return xr.Dataset(data, coords)
