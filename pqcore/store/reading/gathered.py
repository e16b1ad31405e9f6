"""What a function returned at each point, as one Dataset."""

import math

import numpy as np
import xarray as xr

from pqcore.errors import InputError
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.files.arrays import POINT_AXES, variable_attributes
from pqcore.store.format.layout import values_at
from pqcore.store.format.observed import common_values
from pqcore.store.labels import LabelArray, union_of
from pqcore.store.memory import require_memory
from pqcore.store.reading.returned import Returned, common_units, spread_over, value_by_label

# The arrays of each point (N0, j), by name.
Results = dict[tuple[int, float], dict[str, Returned]]


def _first_of_each(results: Results) -> dict[str, Returned]:
    """For each name, the first array that has it, or the first with units. ValueError if a later one differs."""
    first: dict[str, Returned] = {}
    for (N0, j), arrays in results.items():
        for name, array in arrays.items():
            earlier = first.setdefault(name, array)
            if tuple(earlier.labels) != tuple(array.labels):
                raise InputError(
                    f"{name} has other dimensions at N0 = {N0}, j = {j!r} than before. Return the same everywhere."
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


def gather(results: Results, sizes: Integers, couplings: Floats) -> xr.Dataset:
    """One array for each name, over (N0, j) and the union of the other labels."""
    first = _first_of_each(results)
    labels = _union_of_labels(results)
    coords: dict[str, tuple[object, ...]] = {
        "N0": ("N0", sizes, variable_attributes("N0", POINT_AXES["N0"])),
        "j": ("j", couplings, variable_attributes("j", POINT_AXES["j"])),
    }
    shapes = {}
    for name, array in first.items():
        for dim in array.labels:
            coords.setdefault(dim, (dim, labels[dim], array.label_attributes.get(dim)))
        if fixed := _fixed_coordinate(name, array, results, labels):
            coords[name] = fixed
        else:
            shapes[name] = (len(sizes), len(couplings), *(len(labels[dim]) for dim in array.labels))
    size = 8 * sum(map(math.prod, shapes.values()))
    require_memory(size, "The results of map", "Reduce over M or T in the function.")

    row_of = {N0: row for row, N0 in enumerate(sizes.tolist())}
    column_of = {j: column for column, j in enumerate(couplings.tolist())}
    data = {}
    for name, shape in shapes.items():
        values = np.full(shape, np.nan)
        for (N0, j), arrays in results.items():
            if name in arrays:
                spread_over(arrays[name], labels, values[row_of[N0], column_of[j], ...])
        variable = ("N0", "j", *first[name].labels), values, first[name].attributes
        if first[name].is_coordinate:
            coords[name] = variable
        else:
            data[name] = variable
    return xr.Dataset(data, coords)
