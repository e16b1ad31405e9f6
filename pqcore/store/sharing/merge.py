"""Take the tables of another study into a results folder. Nothing there is ever replaced."""

import shutil
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from pqcore.common.errors import InputError, StudyError
from pqcore.common.phrases import readable_bytes
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.input_files import InputFile, first_conflict
from pqcore.store.copies import copy_name
from pqcore.store.disk import atomic, nearest_existing
from pqcore.store.format.inputs import files_in
from pqcore.store.format.manifest import Manifest
from pqcore.store.format.records import FileEntry, TableRecord, file_entry, table_records
from pqcore.store.format.table import Table


@dataclass
class Merged:
    """What became of the other study's tables."""

    taken: list[Table] = field(default_factory=list)
    present: list[Table] = field(default_factory=list)
    conflicting: list[Table] = field(default_factory=list)  # their j_crit differs from ours in its last bits
    # By the name of a file of the user's that had other contents for them than for our tables of the same code.
    of_other_files: dict[str, list[Table]] = field(default_factory=dict)


def _copy(source: Path, target: Path, entry: FileEntry | None = None) -> None:
    with atomic(target) as temporary:
        shutil.copyfile(source, temporary)
        if entry and file_entry(temporary) != entry:
            raise StudyError(f"{source} changed while it was copied. Run the same command again.")


def _is_present(theirs: TableRecord, results: Path) -> bool:
    if (results / theirs.table.path).exists():
        return True
    # A record alone is what an interrupted merge leaves. If it differs, it is of a table of ours, to be made again.
    return (results / theirs.path).exists() and TableRecord(results, theirs.path).files != theirs.files


def merge_tables(other: Manifest, results: Path, our_j_crit: dict[str, CriticalCouplings]) -> Merged:
    """Copy the tables of `other`, a verified study, that `results` lacks. The caller holds the lock of `results`.

    `our_j_crit` is by id.
    """
    merged = Merged()
    entries, inputs = {}, {}
    ours = [record.inputs for record in table_records(results)[0]]

    @cache
    def our_files(name: str, revision: str) -> tuple[InputFile, ...]:
        return files_in(each[name] for each in ours if name in each and each[name].revision == revision)

    for table in other.every_table:
        record = TableRecord.of(other.results, table)
        entries[table], inputs[table] = record.files[table.path], record.inputs
        conflicts = [
            first_conflict(our_files(name, each.revision) + each.files) for name, each in record.inputs.items()
        ]
        if file := next(filter(None, conflicts), None):
            merged.of_other_files.setdefault(str(file), []).append(table)
        elif any(not our_j_crit.get(id_, theirs).agrees_with(theirs) for id_, theirs in record.critical.items()):
            merged.conflicting.append(table)
        elif _is_present(record, results):
            merged.present.append(table)
        else:
            merged.taken.append(table)
    size = sum(entries[table]["bytes"] for table in merged.taken)
    free = shutil.disk_usage(nearest_existing(results)).free
    if size > free:
        raise InputError(
            f"the tables take {readable_bytes(size)}, and {results} has {readable_bytes(free)} free. Free some space."
        )
    for file in files_in(each for table in merged.taken for each in inputs[table].values()):
        if file.is_copied and not (results / copy_name(file)).exists():
            _copy(other.results / copy_name(file), results / copy_name(file))
    for table in merged.taken:
        if not (results / table.record).exists():  # the record comes first, as in a job
            _copy(other.results / table.record, results / table.record)
        _copy(other.results / table.path, results / table.path, entries[table])
    return merged
