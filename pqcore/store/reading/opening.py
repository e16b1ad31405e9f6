"""What a reader may have of a study: all of it or its complete points, and none that has failed a check."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pqcore.common.errors import StudyError
from pqcore.common.phrases import counted
from pqcore.store.format.completeness import (
    Completeness,
    PointCounts,
    caution_about,
    failed_points,
    how_to_go_on,
    readable_records,
)
from pqcore.store.format.earlier_studies import read_study, way_back
from pqcore.store.format.manifest import PLANNED, Manifest
from pqcore.store.format.records import (
    Checksums,
    PlacedFinding,
    TableRecord,
    checksums_of,
    is_complete,
    product_records,
    table_records,
)
from pqcore.store.format.table import CHECKS, Table


class StudyToRead(NamedTuple):
    """A study, or its complete points, with what a reader should know."""

    manifest: Manifest
    caution: str | None
    attributes: dict[str, int]  # for a Dataset or a file


def _caution(manifest: Manifest, counts: PointCounts) -> str | None:
    sentences = []
    if counts.missing:
        sentences.append(f"Missing, and left out: {counted(counts.missing, 'point')}.")
    if counts.failed:
        sentences.append(f"Failing a check, and left out: {counted(counts.failed, 'point')}.")
    if counts.unchecked:
        sentences.append(f"Included, but unchecked so far: {counted(counts.unchecked, 'point')}.")
    if not sentences:
        return None
    complete = counts.checked + counts.unchecked
    return f"{manifest.results} has {complete:,} of its {sum(counts):,} points. {' '.join(sentences)}"


def _nothing_complete(manifest: Manifest, counts: PointCounts, lacking: set[Table]) -> StudyError:
    steps = sorted({table.step for table in lacking} - {CHECKS})
    causes = [f"{counts.missing:,} lack tables of {', '.join(steps)}"] if counts.missing else []
    if counts.failed:
        causes.append(f"{counts.failed:,} have failed a check")
    return StudyError(
        f"none of the {sum(counts):,} points of {manifest.results} is complete: {', and '.join(causes)}. "
        f"Wait for the run, or start it again with `pqcore run`.{way_back(manifest.results)}"
    )


def _require_of_the_last_run(path: Path) -> None:
    """Until a run has j_crit, study.json is still that of the study before."""
    if (path / PLANNED).exists():
        raise StudyError(
            f"the last run in {path} has not got as far as its points. Wait for it, or start it again with "
            f"`pqcore run`.{way_back(path)}"
        )


def _require_as_it_finished(manifest: Manifest, path: Path) -> None:
    """A later run computes an observable again under the same name, if its points have gained or lost the field."""
    for table in manifest.every_table:
        if table.step == CHECKS:
            continue
        is_same = is_complete(manifest.results, table)
        if is_same and not table.model.between and manifest.layouts[table.layout].function:
            added = table.model.added_by_study(manifest.parameters, manifest.is_general)
            is_same = TableRecord.of(manifest.results, table).may_have_seen(added)
        if not is_same:
            raise StudyError(
                f"{manifest.results / table.path} has been deleted or replaced since that study finished. "
                f"`pqcore run {shlex.quote(str(path))}` computes it again."
            )


def _failed_findings(manifest: Manifest) -> dict[str, list[PlacedFinding]]:
    """By product, for those that have failed a check."""
    records, _ = product_records(manifest.results)
    failed = {}
    for record in records:
        if record.refusal and not manifest.is_earlier:
            raise StudyError(f"{manifest.results} has failed its checks: {record.refusal}{way_back(manifest.results)}")
        if record.name in manifest.products and record.path == manifest.products[record.name].record:
            failed[record.name] = [each for each in record.findings if not each.residual <= each.tolerance]
    return {name: findings for name, findings in failed.items() if findings}


def _with_failures(manifest: Manifest, checksums: Checksums) -> tuple[Manifest, bool]:
    """The manifest with `is_failed`, and whether some j_crit is among what has failed. `checksums` are its files'."""
    own = set(manifest.every_table)
    # The checks of a later study may have found fault with a table of this one.
    failed_checks = [
        record
        for record in table_records(manifest.results)[0]
        if any(record.table in own or record.made_from[path] == checksums.get(path) for path in record.failed)
    ]
    findings = _failed_findings(manifest)
    if not failed_checks and not findings:
        return manifest, False
    sizes = [finding.N0 for finding in findings.get("critical", ())]
    of_searches = failed_points(manifest.points, [record for record in failed_checks if record.table.model.between])
    has_wrong_j_crit = of_searches | np.isin(manifest.points["N0"], sizes)
    is_failed = has_wrong_j_crit | failed_points(manifest.points, failed_checks)
    return replace(manifest, is_failed=is_failed), bool(has_wrong_j_crit.any())


def _complete_part(manifest: Manifest, lacking: set[Table], has_wrong_j_crit: bool) -> tuple[Manifest, PointCounts]:
    is_failed = np.zeros(len(manifest.points), dtype=bool) if manifest.is_failed is None else manifest.is_failed
    completeness = Completeness(manifest.points, lacking, is_failed)
    counts, points = completeness.counts(), completeness.usable_points()
    if not points:
        raise _nothing_complete(manifest, counts, lacking)
    sizes = set(points.sizes)
    part = replace(
        manifest,
        points=points,
        tables=[table for table in manifest.tables if table not in lacking and table.N0 in sizes],
        requested=[layout for layout in manifest.requested if layout.N0 in sizes],
        is_failed=None if manifest.is_failed is None else np.zeros(len(points), dtype=bool),
    )
    if has_wrong_j_crit:
        part.j_crit_by_method = {name: each.for_lines_of(points) for name, each in part.j_crit_by_method.items()}
    return part, counts


def study_to_read(path: Path, partial: bool) -> StudyToRead:
    """A results folder's study or an earlier one. With `partial`, its points that are complete now.

    Its manifest remembers the checksums of now, so that a reader never mixes these values with later ones.
    """
    _require_of_the_last_run(path)
    manifest = read_study(path)
    records = readable_records(manifest)
    manifest.first_seen = {record.path: record.checksums for record in records}
    caution = None if manifest.is_earlier else caution_about(manifest, records)
    if manifest.is_earlier:
        _require_as_it_finished(manifest, path)
    elif not caution and not partial:  # it has passed all its checks
        return StudyToRead(manifest, None, {})

    # Each table is looked at once, since a run may add more meanwhile.
    lacking = {table for table in manifest.every_table if not is_complete(manifest.results, table)}
    manifest, has_wrong_j_crit = _with_failures(manifest, checksums_of(records))
    if not partial:
        if has_wrong_j_crit:
            raise StudyError(f"j_crit of {manifest.results} has failed a check. {how_to_go_on(manifest.results)}")
        return StudyToRead(manifest, caution, {})
    part, counts = _complete_part(manifest, lacking, has_wrong_j_crit)
    attributes = {
        "missing_points": counts.missing,
        "failed_points": counts.failed,
        "unchecked_points": counts.unchecked,
    }
    return StudyToRead(part, _caution(manifest, counts) or caution, attributes)
