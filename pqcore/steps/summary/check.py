"""summary.nc repeats the tables, and holds nothing else."""

import math
from collections.abc import Iterator
from pathlib import Path

import netCDF4

from pqcore.engine.checks.findings import mismatch
from pqcore.steps.summary import summary_variables
from pqcore.store.files.arrays import Arrays
from pqcore.store.files.netcdf import open_file
from pqcore.store.format.manifest import read_manifest
from pqcore.store.format.records import PlacedFinding
from pqcore.store.reading.index import StudyIndex


def _errors_on_grid(summary: netCDF4.Dataset, index: StudyIndex, names: list[str], N0: int) -> list[float]:
    """Every cell of one size, with those at which the study has no point."""
    at_size = summary["N0"][:].tolist().index(N0)
    labels = {dim: summary[dim][:] for dim in index.point_axes} | {"N0": [N0]}
    in_tables = index.read_grid(names, labels)
    return [mismatch(summary[name][..., at_size : at_size + 1, :], in_tables[name]) for name in names]


def _errors_in_list(listed: Arrays, index: StudyIndex, names: list[str], N0: int) -> list[float]:
    """Every point of one size. A point that the study lacks is NaN in the tables, so it shows too."""
    is_of_size = listed["N0"] == N0
    in_tables = index.read_points(names, {dim: listed[dim][is_of_size] for dim in index.point_axes})
    return [mismatch(listed[name][is_of_size], in_tables[name]) for name in names]


def check(results: Path) -> Iterator[PlacedFinding]:
    """Compare summary.nc with the tables, and yield one finding for each size."""
    index = StudyIndex(read_manifest(results))
    manifest = index.manifest
    names = list(summary_variables(manifest))
    with open_file(results / "summary.nc") as summary:
        listed = None if "j" in summary.dimensions else {name: summary[name][:] for name in summary.variables}
        for N0 in manifest.sizes:
            errors = _errors_in_list(listed, index, names, N0) if listed else _errors_on_grid(summary, index, names, N0)
            if manifest.has_j_crit:
                errors.append(mismatch(summary["j_crit"][:][summary["N0"][:] == N0], manifest.j_crit[N0]))
            yield PlacedFinding(N0, math.nan, "summary_equals_tables", max(errors), tolerance=0.0)
