"""summary.nc repeats the tables, and holds nothing else."""

import math
from collections.abc import Iterator
from pathlib import Path

import netCDF4

from pqcore.engine.checks.findings import mismatch
from pqcore.steps.summary import summary_variables
from pqcore.store.files.arrays import Arrays
from pqcore.store.files.netcdf import open_file
from pqcore.store.files.point_arrays import labels_of_cells
from pqcore.store.format.manifest import read_manifest
from pqcore.store.format.records import PlacedFinding
from pqcore.store.reading.index import StudyIndex

CHECKS = {
    "summary_equals_tables": "Every cell of summary.nc equals its value in the tables. This repeats the copying.",
}

_CELLS_AT_ONCE = 2**20


def _errors_on_grid(summary: netCDF4.Dataset, index: StudyIndex, names: list[str], N0: int) -> list[float]:
    """Every cell of one size, with those at which the study has no point."""
    labels = {dim: summary[dim][:] for dim in index.point_axes}
    at_size = labels["N0"].tolist().index(N0)
    box = dict.fromkeys(labels, slice(None)) | {"N0": slice(at_size, at_size + 1)}
    # A sparse grid has many more cells than points, so it is compared a slab at a time.
    lengths = {dim: len(labels[dim][box[dim]]) for dim in labels}
    longest = max(lengths, key=lengths.__getitem__)
    thickness = math.ceil(lengths[longest] * _CELLS_AT_ONCE / math.prod(lengths.values()))
    errors = []
    for first in range(0, lengths[longest], thickness):
        slab = box if thickness >= lengths[longest] else box | {longest: slice(first, first + thickness)}
        in_tables = index.read_grid(names, {dim: labels[dim][slab[dim]] for dim in labels})
        errors += [mismatch(summary[name][tuple(slab.values())], in_tables[name]) for name in names]
    return errors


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
        if manifest.has_j_crit:
            labelling = ["N0"] if manifest.j_crit.is_by_size else ["N0", *manifest.parameters]
            labels, j_crit = labels_of_cells(summary, "j_crit", labelling), summary["j_crit"][...]
        for N0 in manifest.sizes:
            errors = _errors_in_list(listed, index, names, N0) if listed else _errors_on_grid(summary, index, names, N0)
            if manifest.has_j_crit:
                is_of_size = labels["N0"] == N0
                expected = manifest.j_crit.at({dim: each[is_of_size] for dim, each in labels.items()})
                errors.append(mismatch(j_crit[is_of_size], expected))
            yield PlacedFinding(N0, math.nan, "summary_equals_tables", max(errors), tolerance=0.0)
