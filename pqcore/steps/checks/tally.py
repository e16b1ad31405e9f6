"""The tally of each check in checks.nc."""

import math
from dataclasses import dataclass
from pathlib import Path

from pqcore.config.model import Parameters
from pqcore.config.points import System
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
    parameters: Parameters  # none for the check of a whole size

    @property
    def place(self) -> str:
        """Its worst point, for a message."""
        return System(self.N0, self.parameters).at(self.j)


def at_worst(parameter: str) -> str:
    """The variable of checks.nc that has a parameter at the worst point of each check."""
    return f"worst_{parameter}"


def read_check_summary(results: Path) -> list[CheckSummary]:
    """The checks that ran on at least one point."""
    with open_file(results / "checks.nc") as file:
        tally = {name: each[:].tolist() for name, each in file.variables.items() if each.dimensions == ("check",)}
        names = file["residual"].dimensions[:-3]  # of the parameters, which come before N0, j and check
    summaries = []
    for row, name in enumerate(tally["check"]):
        if tally["points"][row]:
            values = [(each, tally[at_worst(each)][row]) for each in names]
            summary = CheckSummary(
                name=name,
                meaning=tally["meaning"][row],
                points=int(tally["points"][row]),
                failures=int(tally["failures"][row]),
                residual=tally["worst_residual"][row],
                tolerance=tally["worst_tolerance"][row],
                N0=int(tally["worst_N0"][row]),
                j=tally["worst_j"][row],
                parameters=tuple((each, value) for each, value in values if not math.isnan(value)),
            )
            summaries.append(summary)
    return summaries
