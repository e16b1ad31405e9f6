"""What a reader may have of a study: all of it or its complete points, and none that has failed a check."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pqcore.common.errors import StudyError
from pqcore.common.phrases import counted
from pqcore.store.format.completeness import Completeness, PointCounts, caution_about, readable_records
from pqcore.store.format.manifest import Manifest
from pqcore.store.format.records import TableRecord, is_complete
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


def _nothing_complete(manifest: Manifest, counts: PointCounts, lacking: Sequence[Table]) -> StudyError:
    steps = sorted({table.step for table in lacking} - {CHECKS})
    causes = [f"{counts.missing:,} lack tables of {', '.join(steps)}"] if counts.missing else []
    if counts.failed:
        causes.append(f"{counts.failed:,} have failed a check")
    return StudyError(
        f"none of the {sum(counts):,} points of {manifest.results} is complete: {', and '.join(causes)}. "
        "Wait for the run, or start it again with `pqcore run`."
    )


def study_to_read(manifest: Manifest, partial: bool) -> StudyToRead:
    """The whole study, or with `partial` the points that are complete now. StudyError if there are none.

    Its manifest remembers the checksums of now, so that a reader never mixes these values with later ones.
    """
    records = readable_records(manifest)
    manifest = replace(manifest, first_seen={record.path: record.checksums for record in records})
    if not partial:
        return StudyToRead(manifest, caution_about(manifest, records), {})
    # Each table is looked at once, since a run may add more meanwhile.
    is_there = {table: is_complete(manifest.results, table) for table in manifest.every_table}
    present = [table for table in manifest.every_table if is_there[table]]
    lacking = [table for table in manifest.every_table if not is_there[table]]
    check_records = [TableRecord.of(manifest.results, table) for table in present if table.step == CHECKS]
    completeness = Completeness(manifest.points, lacking, check_records)
    counts = completeness.counts()
    points = completeness.usable_points()
    if not points:
        raise _nothing_complete(manifest, counts, lacking)
    sizes = set(points.sizes)
    part = replace(
        manifest,
        points=points,
        tables=[table for table in manifest.tables if is_there[table] and table.N0 in sizes],
        requested=[layout for layout in manifest.requested if layout.N0 in sizes],
    )
    attributes = {
        "missing_points": counts.missing,
        "failed_points": counts.failed,
        "unchecked_points": counts.unchecked,
    }
    return StudyToRead(part, _caution(manifest, counts) or caution_about(manifest, records), attributes)
