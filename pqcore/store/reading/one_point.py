"""One point as a Dataset, and one stage of it. `solve` returns one, and an observable is given one."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from pqcore.common.errors import InputError
from pqcore.config.values import one_stage
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.points import Point
from pqcore.store.files.arrays import coordinates, point_axes, variable_attributes
from pqcore.store.format.layout import Axis, Variable, j_crit_variable
from pqcore.store.labels import LabelArray
from pqcore.store.reading.selection import find_label

SOLVED_TITLE = "One point"
# A Dataset prints only the start of this, so the advice comes first.
POINT_DESCRIPTION = (
    "To plot a stage, use .pq.stage(T) or solve(..., T=T). Here every second M of a stage is NaN, "
    "since M has the parity of T, so a line through the cells shows nothing."
)


def find_stage(T: Any, N0: int, stored: np.ndarray) -> int:
    """The one of the `stored` stages that `T` means. It may be "final"."""
    try:
        wanted = one_stage(np.asarray(T).tolist(), N0)
    except ValueError as error:
        raise InputError(f"T: {error}") from None
    return int(find_label("T", wanted, stored, f"stored at N0 = {N0}"))


def stage_of(point: xr.Dataset, T: object) -> xr.Dataset:
    """A copy of one stage of a point, with that stage's T + 1 cells."""
    stage = find_stage(T, int(point.N0), np.atleast_1d(point["T"].values) if "T" in point.coords else np.empty(0))
    if "T" in point.dims:
        # A variable with M and no T, such as P_relaxation, belongs to a stage of its own.
        of_other_stage = [name for name in point if {"T", "M"}.intersection(point.variables[name].dims) == {"M"}]
        point = point.drop_vars(of_other_stage).sel(T=stage)
    if "M" in point.dims:
        if "M" not in point.coords or point.M.dtype.kind != "i":
            raise InputError("the labels of M are not the point's own. Call `pq` first, and change M in its result.")
        on_lattice = (abs(point.M) <= stage) & (stage % 2 == point.M % 2)
        point = point.isel(M=np.flatnonzero(on_lattice))
    point = point.copy(deep=True)  # or arithmetic in place would change the whole point
    point.attrs.pop("description", None)
    return point


def point_dataset(
    *,
    point: Point,
    is_curie_weiss: bool,
    j_crit: CriticalCouplings | None,
    values: Mapping[str, object],
    variables: Mapping[str, Variable],
    labels: Mapping[str, LabelArray],
    axes: Mapping[str, Axis],
) -> xr.Dataset:
    """A Dataset of `values`, which are arrays or lazy arrays. `variables` and `axes` describe them.

    `j_crit` is None under a model of the user's that has no `critical.between`.
    """
    data: dict[str, tuple[object, ...]] = {}
    dims: list[str] = []
    for name, array in values.items():
        data[name] = variables[name].dims, array, variable_attributes(name, variables[name])
        dims += variables[name].dims
    if j_crit is not None:
        data["j_crit"] = (), j_crit.of(point.labels), variable_attributes("j_crit", j_crit_variable(j_crit))

    coords: dict[str, tuple[object, ...]] = {}
    for dim in dict.fromkeys(dims):
        for name, (coordinate, attributes) in coordinates(dim, labels[dim], axes[dim]).items():
            coords[name] = dim, coordinate, attributes
    for dim, axis in point_axes(point.parameters, is_curie_weiss).items():
        coords[dim] = (), point.labels[dim], variable_attributes(dim, axis)
    return xr.Dataset(data, coords)
