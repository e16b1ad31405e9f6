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
    with open_file(results / "checks.nc") as file:
        tally = {name: each[:].tolist() for name, each in file.variables.items() if each.dimensions == ("check",)}
    summaries = []
    for row, name in enumerate(tally["check"]):
        if tally["points"][row]:
            summary = CheckSummary(
                name=name,
                meaning=tally["meaning"][row],
                points=int(tally["points"][row]),
                failures=int(tally["failures"][row]),
                residual=tally["worst_residual"][row],
                tolerance=tally["worst_tolerance"][row],
                N0=int(tally["worst_N0"][row]),
                j=tally["worst_j"][row],
            )
            summaries.append(summary)
    return summaries
