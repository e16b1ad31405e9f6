"""One point as a Dataset with its own labels: what `solve` returns, and what an observable is given."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from pqcore.store.files.arrays import J_CRIT, POINT_AXES, coordinates, variable_attributes
from pqcore.store.format.layout import Axis, Variable
from pqcore.store.labels import LabelArray


def point_dataset(
    N0: int,
    j: float,
    j_crit: float,
    labels: Mapping[str, LabelArray],
    variables: Mapping[str, Variable],
    axes: Mapping[str, Axis],
    values: Mapping[str, Any],
    attributes: Mapping[str, Any],
) -> xr.Dataset:
    """`values` are arrays, or lazy ones; `variables` and `axes` describe them."""
    data = {
        name: (variables[name].dims, each, variable_attributes(name, variables[name])) for name, each in values.items()
    }
    data["j_crit"] = (), j_crit, variable_attributes("j_crit", J_CRIT)
    coords: dict[str, Any] = {}
    for dim in dict.fromkeys(dim for name in values for dim in variables[name].dims):
        coords |= {name: (dim, *described) for name, described in coordinates(dim, labels[dim], axes[dim]).items()}
    for name, value in (("N0", N0), ("j", j)):
        coords[name] = (), value, variable_attributes(name, POINT_AXES[name])
    return xr.Dataset(data, coords, attributes)
