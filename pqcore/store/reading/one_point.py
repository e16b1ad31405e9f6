"""The Dataset of one point, from `solve` or from a study, and one stage of it."""

from typing import Any

import numpy as np
import xarray as xr

from pqcore.config.values import one_stage
from pqcore.errors import InputError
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
        of_other_stage = [name for name, each in point.items() if "M" in each.dims and "T" not in each.dims]
        point = point.drop_vars(of_other_stage).sel(T=stage)
    if "M" in point.dims:
        if "M" not in point.coords or point.M.dtype.kind != "i":
            raise InputError("the labels of M are not the point's own. Call `pq` first, and change M in its result.")
        on_lattice = (abs(point.M) <= stage) & (stage % 2 == point.M % 2)
        point = point.isel(M=np.flatnonzero(on_lattice))
    point = point.copy(deep=True)  # or arithmetic in place would change the whole point
    point.attrs.pop("description", None)
    return point
