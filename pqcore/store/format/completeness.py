"""Which points of a study are complete, and the study that those alone make."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from pqcore.config.points import Points, System, system_of_family
from pqcore.errors import StudyError
from pqcore.store.format.integrity import caution_about, readable_records
from pqcore.store.format.manifest import Manifest
from pqcore.store.format.records import TableRecord
from pqcore.store.format.stored_records import is_complete
from pqcore.store.format.table import CHECKS, Table
from pqcore.units import counted


class PointCounts(NamedTuple):
    """Each point counts in one of these."""

    checked: int
    unchecked: int  # it has all its values, but some of their checks have not run
    failed: int  # it has all its values, and one has failed a check
    missing: int  # it lacks a table


class Completeness:
    """The state of each point, given the tables that are `lacking` and the records of the tables of checks."""

    def __init__(self, points: Points, lacking: Iterable[Table], check_records: Iterable[TableRecord]) -> None:
        self._points = points
        parameters = [name for name, _ in next(iter(points)).parameters]
        self._missing: dict[System, set[str]] = defaultdict(set)
        self._unchecked: dict[System, set[str]] = defaultdict(set)
        self._failed: dict[System, set[str]] = defaultdict(set)
        for table in lacking:
            keys_by_system = self._unchecked if table.step == CHECKS else self._missing
            keys_by_system[system_of_family(table.family, parameters)].update(table.keys)
        for record in check_records:
            for keys in record.failed.values():
                self._failed[system_of_family(record.table.family, parameters)].update(keys)

    def counts(self, systems: Iterable[System]) -> PointCounts:
        """How many points of some systems are in each state."""
        checked = unchecked = failed = missing = 0
        for system in systems:
            keys = set(self._points[system])
            computed = keys - self._missing[system]
            usable = computed - self._failed[system]
            missing += len(keys) - len(computed)
            failed += len(computed) - len(usable)
            unchecked += len(usable & self._unchecked[system])
            checked += len(usable - self._unchecked[system])
        return PointCounts(checked, unchecked, failed, missing)

    def usable_points(self) -> Points:
        """The points that have all their values, and have failed no check."""
        usable = {}
        for system, keys in self._points.items():
            left_out = self._missing[system] | self._failed[system]
            if kept := tuple(key for key in keys if key not in left_out):
                usable[system] = kept
        return usable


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
    is_there = {table: is_complete(manifest.results, table) for table in manifest.tables}  # once: a run may add more
    present = [table for table in manifest.tables if is_there[table]]
    lacking = [table for table in manifest.tables if not is_there[table]]
    check_records = [TableRecord.of(manifest.results, table) for table in present if table.step == CHECKS]
    completeness = Completeness(manifest.points, lacking, check_records)
    counts = completeness.counts(manifest.points)
    points = completeness.usable_points()
    if not points:
        raise _nothing_complete(manifest, counts, lacking)
    part = replace(
        manifest,
        points=points,
        tables=[table for table in present if manifest.system_of(table) in points],
        requested=[layout for layout in manifest.requested if manifest.system_of(layout) in points],
    )
    attributes = {
        "missing_points": counts.missing,
        "failed_points": counts.failed,
        "unchecked_points": counts.unchecked,
    }
    return StudyToRead(part, _caution(manifest, counts) or caution_about(manifest, records), attributes)
