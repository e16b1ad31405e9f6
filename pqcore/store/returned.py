"""What a user's function of one point returns, as plain arrays with their labels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pqcore.physics.lattice import Floats


@dataclass
class Returned:
    """One array."""

    values: Floats
    labels: dict[str, Any]  # by dimension, in order


def _plain(name: str, array: Any, point: xr.Dataset) -> Returned:
    if not isinstance(array, xr.DataArray):
        if np.ndim(array):
            raise ValueError(
                f"{name} is an array with no names for its dimensions. Return xr.DataArray(values, dims=...)."
            )
        array = xr.DataArray(array)
    if array.dtype.kind not in "biuf":
        what = repr(array.item()) if array.size == 1 else f"of type {array.dtype}"
        raise ValueError(f"{name} is {what:.60}. Return real numbers, or a DataArray or Dataset of them.")
    labels = {}
    for dim in map(str, array.dims):
        if dim in point.indexes and dim not in array.indexes and array.sizes[dim] != point.sizes[dim]:
            raise ValueError(f"{name} has the dimension {dim} without its labels. Keep them, or use another name.")
        index = array.indexes.get(dim, point.indexes.get(dim))
        labels[dim] = np.arange(array.sizes[dim]) if index is None else np.array(index.tolist())
        if (
            labels[dim].ndim != 1
            or labels[dim].dtype.kind not in "iufU"
            or len(np.unique(labels[dim])) < array.sizes[dim]
        ):
            raise ValueError(f"the labels of {dim} in {name} must be distinct numbers or words. Change them.")
    return Returned(np.asarray(array.values, dtype=float), labels)


def as_arrays(result: Any, name: str, point: xr.Dataset) -> dict[str, Returned]:
    """A number or a DataArray under `name`, or the variables of a Dataset. ValueError for anything else."""
    arrays = dict(result.items()) if isinstance(result, xr.Dataset | dict) else {name: result}
    if not arrays:
        raise ValueError("it returned an empty Dataset. Return at least one variable.")
    return {str(each): _plain(str(each), array, point) for each, array in arrays.items()}


def spread_over(array: Returned, labels: dict[str, Any], into: Floats) -> None:
    """Put the values where their labels lie in `labels`, which has each of them."""
    positions = []
    for dim, own in array.labels.items():
        order = np.argsort(labels[dim])
        positions.append(order[np.searchsorted(labels[dim], own, sorter=order)])
    into[np.ix_(*positions)] = array.values
