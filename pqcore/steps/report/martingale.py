"""What the report says of a mean spin: whether it is a martingale, and how far its PQ is from RQ."""

import math
from dataclasses import dataclass

import netCDF4
import numpy as np

from pqcore.physics.martingale import ROUNDING_OF_DISTANCE, ROUNDING_OF_DRIFT
from pqcore.store.files.netcdf import open_file
from pqcore.store.reading.index import StudyIndex

_ROUNDING = {"largest_drift": ROUNDING_OF_DRIFT, "largest_rq_distance": ROUNDING_OF_DISTANCE}


@dataclass(frozen=True, kw_only=True)
class Largest:
    """One of the two scalars, over all points of a study."""

    value: float  # NaN if no point has one
    place: str
    points: int  # that have a value
    points_at_zero: int
    rounding: float


def _largest(index: StudyIndex, summary: netCDF4.Dataset, name: str) -> Largest:
    value, place = math.nan, ""
    points = points_at_zero = 0
    for system in index.manifest.points:
        row = summary[name][index.place_of(system)]
        points += int(np.count_nonzero(~np.isnan(row)))
        points_at_zero += int(np.count_nonzero(row <= _ROUNDING[name]))
        if not np.isnan(row).all() and not np.nanmax(row) <= value:
            value = float(np.nanmax(row))
            place = system.at(index.labels["j"][np.nanargmax(row)].item())
    return Largest(value=value, place=place, points=points, points_at_zero=points_at_zero, rounding=_ROUNDING[name])


def martingale_findings(index: StudyIndex) -> dict[str, Largest]:
    """The largest drift and the largest distance from RQ, by the scalar's name. Empty for any other kind of model."""
    names = [name for name in _ROUNDING if name in index.manifest.variables]
    with open_file(index.manifest.results / "summary.nc") as summary:
        return {name: _largest(index, summary, name) for name in names}
