"""One point as a Dataset with its own labels: what `solve` returns, and what an observable is given."""

from collections.abc import Mapping

import xarray as xr

from pqcore.config.points import System
from pqcore.store.files.arrays import J_CRIT, coordinates, point_axes, variable_attributes
from pqcore.store.format.layout import Axis, Variable
from pqcore.store.labels import LabelArray


def point_dataset(
    *,
    system: System,
    j: float,
    j_crit: float | None,
    values: Mapping[str, object],
    variables: Mapping[str, Variable],
    labels: Mapping[str, LabelArray],
    axes: Mapping[str, Axis],
) -> xr.Dataset:
    """A Dataset of `values`, which are arrays or lazy arrays. `variables` and `axes` describe them.

    `j_crit` is None under a model of the user's.
    """
    data: dict[str, tuple[object, ...]] = {}
    dims: list[str] = []
    for name, array in values.items():
        data[name] = variables[name].dims, array, variable_attributes(name, variables[name])
        dims += variables[name].dims
    if j_crit is not None:
        data["j_crit"] = (), j_crit, variable_attributes("j_crit", J_CRIT)

    coords: dict[str, tuple[object, ...]] = {}
    for dim in dict.fromkeys(dims):
        for name, (coordinate, attributes) in coordinates(dim, labels[dim], axes[dim]).items():
            coords[name] = dim, coordinate, attributes
    of_point = system.labels | {"j": j}
    for dim, axis in point_axes(dict(system.parameters), is_curie_weiss=j_crit is not None).items():
        coords[dim] = (), of_point[dim], variable_attributes(dim, axis)
    return xr.Dataset(data, coords)
