"""Fail the run if a check failed. A rule of its own, because Snakemake deletes a failed job's outputs."""

from pathlib import Path
from typing import Any

from pqcore.errors import StudyError
from pqcore.steps.checks.tally import read_check_summary


def make(results: Path, settings: dict[str, Any]) -> None:
    """Raise StudyError for the failures in checks.nc."""
    failed = [check for check in read_check_summary(results) if check.failures]
    if failed:
        lines = [
            f"check {check.name} failed at {check.failures} of {check.points} points. Worst: N0 = {check.N0}, "
            f"j = {check.j!r}, residual {check.residual:.3g}, tolerance {check.tolerance:.3g}."
            for check in failed
        ]
        raise StudyError(
            "\n".join(lines) + f"\nDo not use these values. {results / 'checks.nc'} has every residual. To rule out "
            "a hardware fault, delete checks.nc and that size's folders under tables/, and run again."
        )
