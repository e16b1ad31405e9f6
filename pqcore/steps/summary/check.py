"""summary.nc repeats the tables, and holds nothing else."""

import math
from collections.abc import Iterator
from pathlib import Path

from pqcore.engine.checks.findings import mismatch
from pqcore.steps.summary import summary_variables
from pqcore.store.files.netcdf import open_file
from pqcore.store.format.manifest import read_manifest
from pqcore.store.format.records import PlacedFinding
from pqcore.store.reading.index import StudyIndex


def check(results: Path) -> Iterator[PlacedFinding]:
    """Compare summary.nc with the tables, and yield one finding for each size."""
    index = StudyIndex(read_manifest(results))
    manifest = index.manifest
    names = list(summary_variables(manifest))
    errors: dict[int, list[float]] = {N0: [] for N0 in manifest.sizes}
    with open_file(results / "summary.nc") as summary:
        couplings = summary["j"][:]
        for system in manifest.points:
            for name, values in index.read_system(names, system, {"j": couplings}).items():
                errors[system.N0].append(mismatch(summary[name][index.place_of(system)], values))
        if manifest.has_j_crit:
            for N0, j_crit in zip(manifest.sizes, summary["j_crit"][:], strict=True):
                errors[N0].append(mismatch(j_crit, manifest.j_crit[N0]))
    for N0, of_size in errors.items():
        yield PlacedFinding(N0, math.nan, "summary_equals_tables", max(of_size), tolerance=0.0)
