"""fits.nc: what pqcore.power_law, crossings, collapse and maxima give for some scalars of the study."""

import math
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from pqcore.common.versions import numerics_version
from pqcore.fitting import labelled
from pqcore.steps.fits import FITS_FILE, FitsSettings, require_scalar, stored_name
from pqcore.store.files.netcdf import file_attributes
from pqcore.store.files.reasons import PlacesByReason
from pqcore.store.files.small import Entries, small_dataset, write_small
from pqcore.store.format.layout import Variable
from pqcore.store.format.manifest import read_manifest
from pqcore.store.memory import require_memory
from pqcore.store.reading.index import StudyIndex

_METHOD = "least squares in log-log, Wynn's epsilon algorithm and cubic splines, on exact data"


def read_scalar(index: StudyIndex, name: str) -> xr.DataArray:
    """One scalar at every point, as open_study has it."""
    require_scalar(name, {each: index.variables[each] for each in index.public_variables})
    labels = {dim: index.labels[dim] for dim in index.point_axes}
    size = 8 * math.prod(map(len, labels.values()))
    require_memory(size, f"{name} at every N0 and j", "Give all sizes the same couplings, or remove `fits`.")
    return xr.DataArray(index.read(name, {}), coords=labels, dims=list(labels), name=name)


def _fitted(kind: str, values: xr.DataArray, settings: FitsSettings) -> dict[str, labelled.Estimate]:
    """The estimates of one fit, by name."""
    along = settings["along"]
    if kind == "crossings":
        return {"": labelled.crossings(values, along)}
    if kind == "power_law":
        found = labelled.power_law(values, settings["window"], "N0")
    elif kind == "collapse":
        found = labelled.collapse(values, along, settings["fixed"])
    else:
        found = labelled.maxima(values, along)
    return {str(estimate.array.name): estimate for estimate in found}


def estimates(index: StudyIndex, settings: FitsSettings) -> Iterator[tuple[str, labelled.Estimate]]:
    """Every variable of fits.nc, with its name."""
    for kind, scalars in settings["scalars"].items():
        for scalar in scalars:
            for name, estimate in _fitted(kind, read_scalar(index, scalar), settings).items():
                yield stored_name(scalar, kind, name), estimate


def compute(results: Path, settings: FitsSettings) -> None:
    """Fit the scalars, and write the estimates."""
    index = StudyIndex(read_manifest(results))
    variables: Entries = {}
    reasons: dict[str, PlacesByReason] = {}
    for name, (array, of_estimate) in estimates(index, settings):
        dims = tuple(map(str, array.dims))
        described = Variable(dims, array.attrs["description"], comment=array.attrs.get("comment", ""))
        variables[name] = described, array.values
        # Several estimates of a fit may share their reasons. Those are stored once, under the first name.
        is_stored = any(of_estimate.places is earlier for earlier in reasons.values())
        if not is_stored:
            reasons[name] = of_estimate.places
    attributes = file_attributes("Fits of scalars", _METHOD, {**settings, "numerics_version": numerics_version("fits")})
    labels = {dim: index.labels[dim] for dim in index.point_axes}
    write_small(small_dataset(variables, labels, index.point_axes, attributes), results / FITS_FILE, reasons)
