"""critical.nc repeats the tables of the searches."""

import math

import xarray as xr

from pqcore.engine.checks.findings import mismatch
from pqcore.steps.peak_search.peaks import Peaks
from pqcore.store.files.netcdf import read_parameters
from pqcore.store.format.manifest import read_manifest
from pqcore.store.format.records import PlacedFinding

CHECKS = {"critical_equals_searches": "j_crit and its height are those in the tables of the searches."}


def check(results):
    if "between" not in read_parameters(results / "critical.nc"):
        return
    manifest = read_manifest(results)
    peaks = Peaks.of_study(manifest, manifest.searches.points.among("N0", manifest.points_asked_for.sizes))
    labels = {dim: xr.DataArray(peaks.lines[dim]) for dim in ("N0", *manifest.parameters)}
    stored = xr.load_dataset(results / "critical.nc").sel(labels)
    error = max(
        mismatch(stored.j_crit.values, peaks.j_crit), mismatch(stored.peak_susceptibility.values, peaks.heights)
    )
    yield PlacedFinding(manifest.sizes[-1], math.nan, "critical_equals_searches", error, tolerance=0.0)
