"""The tally of each check in checks.nc."""

from dataclasses import dataclass
from pathlib import Path

from pqcore.store.files.netcdf import open_file


@dataclass(frozen=True)
class CheckSummary:
    """One check over a whole study, with its worst point."""

    name: str
    meaning: str
    points: int
    failures: int
    residual: float
    tolerance: float
    N0: int
    j: float


def read_check_summary(results: Path) -> list[CheckSummary]:
    """The checks that ran on at least one point."""
    names = (
        "check",
        "meaning",
        "points",
        "failures",
        "worst_residual",
        "worst_tolerance",
        "worst_N0",
        "worst_j",
    )
    with open_file(results / "checks.nc") as file:
        rows = zip(*(file[name][:].tolist() for name in names), strict=True)
        return [
            CheckSummary(name, meaning, int(points), int(failures), residual, tolerance, int(N0), j)
            for name, meaning, points, failures, residual, tolerance, N0, j in rows
            if points
        ]
