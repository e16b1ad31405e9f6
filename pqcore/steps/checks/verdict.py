"""Fail the run if a check failed."""

from pathlib import Path
from typing import Any

from pqcore.errors import StudyError
from pqcore.steps.checks.tally import read_check_summary
from pqcore.steps.job import run_derived


def make(results: Path, settings: dict[str, Any]) -> dict[str, int]:
    """Raise StudyError for the failures in checks.nc, or else count the checks for the record."""
    checks = read_check_summary(results)
    if failed := [check for check in checks if check.failures]:
        lines = [
            f"check {check.name} failed at {check.failures} of {check.points} points. Worst: N0 = {check.N0}, "
            f"j = {check.j!r}, residual {check.residual:.3g}, tolerance {check.tolerance:.3g}."
            for check in failed
        ]
        raise StudyError(
            "\n".join(lines) + f"\nDo not use these values. {results / 'checks.nc'} has every residual. To rule out "
            "a hardware fault, move that size's folders out of tables/, and run again."
        )
    return {"passed": len(checks)}


if __name__ == "__main__":
    run_derived(make)
