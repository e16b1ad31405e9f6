"""Fail the run if a check failed, and name the files to delete."""

from pathlib import Path
from tempfile import TemporaryDirectory

from pqcore.common.errors import StudyError
from pqcore.common.identity import Json
from pqcore.common.phrases import listing
from pqcore.engine.jobs import ProductNotes, Replay
from pqcore.model.calling import SEED_BY_THE_POINT
from pqcore.model.input_files import changed_during_the_run, first_conflict
from pqcore.model.user_functions import MODEL
from pqcore.steps.checks.collect import CheckSummary, read_check_summary
from pqcore.steps.registry import DERIVED_STEPS
from pqcore.store.format.completeness import recorded_inputs
from pqcore.store.format.manifest import Manifest, read_manifest
from pqcore.store.format.records import ProductRecord, TableRecord
from pqcore.store.format.table import CHECKS


def _failed_files(manifest: Manifest, failed: list[CheckSummary]) -> list[str]:
    files = set()
    for part in manifest.parts:
        for table in (table for table in part.tables if table.step == CHECKS):
            for path, points in TableRecord.of(manifest.results, table).failed.items():
                if len(part.points.positions_of(points)):
                    files.add(path)
    for name, product in manifest.products.items():
        if any(check.name in DERIVED_STEPS[name].checks for check in failed):
            files.update(product.files)
    return [f"  {manifest.results / name}" for name in sorted(files)]


def _failure_message(manifest: Manifest, failed: list[CheckSummary]) -> str:
    lines = [
        f"check {check.name} failed at {check.failures} of {check.points} points. "
        f"Worst: {check.worst}, residual {check.residual:.3g}, tolerance {check.tolerance:.3g}."
        for check in failed
    ]
    N0 = failed[0].worst.N0
    lines += [
        f"Do not use these values. {manifest.results / 'checks.nc'} has every residual. "
        "Delete these files, and run again:",
        listing(_failed_files(manifest, failed)),
        f"If a check fails again, also move that size's folders, such as tables/*/N0={N0}, out of tables/.",
    ]
    if model := manifest.user_model:
        lines.append(f"Make sure too that {model.function} gives the same values each time. {SEED_BY_THE_POINT}")
    return "\n".join(lines)


def _changed_file(manifest: Manifest) -> str | None:
    """A message if a file has changed between two jobs, which neither can see."""
    for inputs in recorded_inputs(manifest).values():
        if changed := first_conflict(inputs.files):
            return str(changed_during_the_run(changed))
    return None


def _other_values(manifest: Manifest, replays: list[Replay]) -> str | None:
    """A message if one of the user's functions does not repeat its stored values."""
    if not replays:
        return None
    from pqcore.steps.replay import replay_all  # here, since most studies have no code of the user's

    with TemporaryDirectory(dir=manifest.results / ".run") as scratch:
        outcomes = replay_all(manifest.results, replays, Path(scratch), is_rough=True)
    for outcome in outcomes:
        for name, point in outcome.differences.items():
            function = name if name == MODEL else f"the observable {name}"
            return (
                f"{function} gave other values at {point} when it was called again. Do not use its tables. "
                f"{SEED_BY_THE_POINT} If it keeps nothing, then something that it depends on has changed, or differs "
                "between this machine and the nodes. The next run computes its tables anew."
            )
    return None


def _confirm_observables(manifest: Manifest) -> None:
    """Note that what the observables read has passed. They then hold even if those tables are pruned."""
    asked_for = manifest.points_asked_for
    for table in manifest.tables:
        if not manifest.layouts[table.layout].function:
            continue
        # A point that the study has dropped was not checked.
        if len(asked_for.positions_of(table.points)) == len(table.points):
            record = TableRecord.of(manifest.results, table)
            if record.made_from and not record.sources_passed:
                record.note_that_sources_passed()


def compute(results: Path, settings: Json) -> ProductNotes:
    """Raise StudyError for the failures in checks.nc, or else count the checks for the record."""
    manifest = read_manifest(results)
    checks = read_check_summary(results)
    if failed := [check for check in checks if check.failures]:
        raise StudyError(_failure_message(manifest, failed))
    if refusal := _changed_file(manifest) or _other_values(manifest, settings["replays"]):
        ProductRecord.refuse(results, "verdict", refusal)
        raise StudyError(refusal)
    _confirm_observables(manifest)
    return ProductNotes(checks_passed=len(checks))
