"""Fail the run if a check failed, and name the files to delete."""

from pathlib import Path
from typing import Any

from pqcore.engine.job import run_derived
from pqcore.errors import StudyError
from pqcore.steps.checks.tally import CheckSummary, read_check_summary
from pqcore.steps.derived_registry import DERIVED_STEPS
from pqcore.store.format.integrity import listing
from pqcore.store.format.manifest import OBSERVABLES, Manifest, read_manifest
from pqcore.store.format.records import Record, table_record_path, write_sealed


def _failed_files(manifest: Manifest, failed: list[CheckSummary]) -> list[str]:
    files = set()
    for table in manifest.tables:
        if table.step == "checks":
            record = Record(manifest.results, table_record_path(table.path))
            for path, keys in record.content.get("failed", {}).items():
                if set(keys).intersection(manifest.points[table.N0]):
                    files.add(path)
    for name, product in manifest.content["products"].items():
        if any(check.name in DERIVED_STEPS[name].checks for check in failed):
            files.update(product["files"])
    return [f"  {manifest.results / name}" for name in sorted(files)]


def _failure_message(manifest: Manifest, failed: list[CheckSummary]) -> str:
    lines = [
        f"check {check.name} failed at {check.failures} of {check.points} points. Worst: N0 = {check.N0}, "
        f"j = {check.j!r}, residual {check.residual:.3g}, tolerance {check.tolerance:.3g}."
        for check in failed
    ]
    lines += [
        f"Do not use these values. {manifest.results / 'checks.nc'} has every residual. "
        "Delete these files, and run again:",
        listing(_failed_files(manifest, failed)),
        f"If a check fails again, also move that size's folders, such as tables/*/N0={failed[0].N0}, out of tables/.",
    ]
    return "\n".join(lines)


def _confirm_observables(manifest: Manifest) -> None:
    """What they read has passed. From now on they hold, even if those tables are pruned or left out of an archive."""
    keys = {N0: set(of_size) for N0, of_size in manifest.points.items()}
    for table in manifest.tables:
        if table.step == OBSERVABLES and keys[table.N0].issuperset(table.keys):  # a dropped point was not checked
            record = Record(manifest.results, table_record_path(table.path))
            if record.made_from and not record.content.get("sources_passed"):
                write_sealed(manifest.results / record.path, record.content | {"sources_passed": True})


def make(results: Path, settings: dict[str, Any]) -> dict[str, int]:
    """Raise StudyError for the failures in checks.nc, or else count the checks for the record."""
    manifest, checks = read_manifest(results), read_check_summary(results)
    if failed := [check for check in checks if check.failures]:
        raise StudyError(_failure_message(manifest, failed))
    _confirm_observables(manifest)
    return {"passed": len(checks)}


if __name__ == "__main__":
    run_derived(make)
