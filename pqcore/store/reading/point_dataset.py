"""One point as a Dataset with its own labels: what `solve` returns, and what an observable is given."""

from collections.abc import Mapping

import xarray as xr

from pqcore.store.files.arrays import J_CRIT, POINT_AXES, coordinates, variable_attributes
from pqcore.store.format.layout import Axis, Variable
from pqcore.store.labels import LabelArray


def point_dataset(
    *,
    N0: int,
    j: float,
    j_crit: float,
    values: Mapping[str, object],
    variables: Mapping[str, Variable],
    labels: Mapping[str, LabelArray],
    axes: Mapping[str, Axis],
) -> xr.Dataset:
    """A Dataset of `values`, which are arrays or lazy arrays. `variables` and `axes` describe them."""
    data: dict[str, tuple[object, ...]] = {}
    dims: list[str] = []
    for name, array in values.items():
        data[name] = variables[name].dims, array, variable_attributes(name, variables[name])
        dims += variables[name].dims
    data["j_crit"] = (), j_crit, variable_attributes("j_crit", J_CRIT)

    coords: dict[str, tuple[object, ...]] = {}
    for dim in dict.fromkeys(dims):
        for name, (coordinate, attributes) in coordinates(dim, labels[dim], axes[dim]).items():
            coords[name] = dim, coordinate, attributes
    coords["N0"] = (), N0, variable_attributes("N0", POINT_AXES["N0"])
    coords["j"] = (), j, variable_attributes("j", POINT_AXES["j"])
    return xr.Dataset(data, coords)
