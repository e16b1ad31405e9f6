"""summary.nc repeats the tables, and holds nothing else."""

import math
from collections.abc import Iterator
from pathlib import Path

from pqcore.engine.checks.findings import mismatch
from pqcore.steps.pq import SUMMARY_VARIABLES
from pqcore.store.files.netcdf import open_file
from pqcore.store.format.manifest import read_manifest
from pqcore.store.format.records import PlacedFinding
from pqcore.store.reading.index import StudyIndex


def check(results: Path) -> Iterator[PlacedFinding]:
    """Compare summary.nc with the tables, and yield one finding for each size."""
    index = StudyIndex(read_manifest(results))
    with open_file(results / "summary.nc") as summary:
        couplings = summary["j"][:]
        for row, N0 in enumerate(index.labels["N0"].tolist()):
            errors = [mismatch(summary["j_crit"][row], index.manifest.j_crit[N0])]
            for name, values in index.read_several(list(SUMMARY_VARIABLES), {"N0": [N0], "j": couplings}).items():
                errors.append(mismatch(summary[name][row], values[0]))
            yield PlacedFinding(N0, math.nan, "summary_equals_tables", max(errors), tolerance=0.0)
