"""Whether a study's files are all there and unchanged, and which of its points are complete."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pqcore.common.errors import StudyError
from pqcore.common.phrases import listing
from pqcore.model.points import ABSENT, Points
from pqcore.store.copies import problems_of_copies
from pqcore.store.format.earlier_studies import way_back
from pqcore.store.format.inputs import InputsByFunction, files_in
from pqcore.store.format.manifest import Manifest, read_manifest
from pqcore.store.format.records import RUN_AGAIN, Record, TableRecord, checksums_of, is_complete
from pqcore.store.format.table import CHECKS, Table


def how_to_go_on(results: Path) -> str:
    """The end of a message about a point that is missing or has failed."""
    return (
        "Run `pqcore run` to finish the study. For the points that are complete, "
        f"use open_study(..., partial=True) or `pqcore export --partial`.{way_back(results)}"
    )


def has_every_table(manifest: Manifest) -> bool:
    """Whether all tables of a study exist, with their records."""
    return all(is_complete(manifest.results, table) for table in manifest.every_table)


def recorded_inputs(manifest: Manifest, records: Iterable[Record] | None = None) -> InputsByFunction:
    """What each of the study's functions has read, by the records of its tables, or else by the given `records`."""
    if not manifest.inputs:
        return {}
    if records is None:
        records = readable_records(manifest)
    recorded = [each for record in records for each in record.inputs.items()]
    found = {}
    for name, planned in manifest.inputs.items():
        files = files_in(inputs for each, inputs in recorded if each == name and inputs.revision == planned.revision)
        found[name] = replace(planned, files=files)
    return found


def file_problems(manifest: Manifest) -> list[str]:
    """A message, with its repair, for each file that is missing or has changed. Every byte is read."""
    results = manifest.results
    problems = []
    for record, files in manifest.records().items():
        missing = [name for name in files if not (results / name).is_file()]
        problems += [f"{results / name} is missing: {RUN_AGAIN}." for name in missing]
        if (results / record).is_file():
            try:
                problems += Record(results, record).changed_files(read_all=True).values()
            except StudyError as error:
                problems.append(str(error))
        elif not files:
            problems.append(f"the checks of {results} have not passed: run `pqcore run` to finish them.")
        elif not missing:
            problems.append(f"{results / record}, which holds the checksum of {files[0]}, is missing: {RUN_AGAIN}.")
    return problems + problems_of_copies(results, files_in(recorded_inputs(manifest).values()))


def readable_records(manifest: Manifest) -> list[Record]:
    """The records of the study's tables and products, as far as they can be read."""
    records = []
    for path in manifest.records():
        with suppress(OSError, StudyError):  # a lost or damaged record is reported where it is needed
            records.append(Record(manifest.results, path))
    return records


def outdated_problems(manifest: Manifest, records: list[Record]) -> list[str]:
    """A message, with its repair, for each product or table of checks whose source has changed since it was made."""
    now = checksums_of(records)
    problems = []
    for record in records:
        if record.path.startswith(("records/", f"tables/{CHECKS}/")) and (changed := record.changed_sources(now)):
            name = next(iter(record.files), record.path)
            problems.append(f"{manifest.results / name} is outdated, since {changed[0]} has changed: {RUN_AGAIN}.")
    return problems


def caution_about(manifest: Manifest, records: list[Record]) -> str | None:
    """What a reader should know if the study is unfinished or has failed a check."""
    results = manifest.results
    missing = [table for table in manifest.tables if table.step != CHECKS and not (results / table.path).exists()]
    if missing:
        return (
            f"{len(missing)} tables of {results} are not computed yet, and reading them raises an error. "
            f"{how_to_go_on(results)}"
        )
    if not (results / manifest.products["verdict"].record).exists():
        return f"The checks of {results} have not passed. Run `pqcore run` before you use it.{way_back(results)}"
    if outdated_problems(manifest, records):
        return f"Files of {results} have changed since its checks. Run `pqcore run` before you use its values."
    return None


def require_intact(results: Path) -> Manifest:
    """The manifest of a finished, undamaged study. Some of its files may still be outdated."""
    manifest = read_manifest(results)
    if problems := file_problems(manifest):
        raise StudyError(f"{results} is unfinished or damaged.\n{listing(problems)}")
    return manifest


class PointCounts(NamedTuple):
    """Each point counts in one of these."""

    checked: int
    unchecked: int  # it has all its values, but some of their checks have not run
    failed: int  # it has all its values, and one has failed a check
    missing: int  # it lacks a table


# The state of a point is the highest that applies. They are in the order of PointCounts.
_CHECKED, _UNCHECKED, _FAILED, _MISSING = range(4)


def failed_points(points: Points, check_records: Iterable[TableRecord]) -> NDArray[np.bool_]:
    """Which points have failed a check. All points of a line fail with its search, since each has that j_crit."""
    is_failed = np.zeros(len(points), dtype=bool)
    for record in check_records:
        for failed in record.failed.values():
            if between := record.table.model.between:
                is_failed |= failed.find(points.columns | {"j": np.full(len(points), between[0])}) != ABSENT
            else:
                is_failed[points.positions_of(failed)] = True
    return is_failed


class Completeness:
    """The state of each point, given the tables that are `lacking` and the points that have failed."""

    def __init__(self, points: Points, lacking: Iterable[Table], is_failed: NDArray[np.bool_]) -> None:
        self._points = points
        self._states = np.where(is_failed, _FAILED, _CHECKED)
        for table in lacking:
            positions = points.positions_of(table.in_study(table.points))
            state = _UNCHECKED if table.step == CHECKS else _MISSING
            self._states[positions] = np.maximum(self._states[positions], state)

    def counts(self, smallest: float = 0, largest: float = math.inf) -> PointCounts:
        """How many points of some sizes are in each state."""
        sizes = self._points["N0"]
        states = self._states[(smallest <= sizes) & (sizes <= largest)]
        return PointCounts(*np.bincount(states, minlength=len(PointCounts._fields)).tolist())

    def usable_points(self) -> Points:
        """The points that have all their values, and have failed no check."""
        return self._points.take(self._states <= _UNCHECKED)
