"""Take the tables of another study into a results folder. Nothing there is ever replaced."""

import shutil
from dataclasses import dataclass, field
from pathlib import Path

from pqcore.errors import InputError, StudyError
from pqcore.store.disk import atomic, nearest_existing
from pqcore.store.format.manifest import Manifest
from pqcore.store.format.records import Record, file_entry, table_record_path
from pqcore.store.format.table import Table
from pqcore.units import readable_bytes


@dataclass
class Merged:
    """What became of the other study's tables."""

    taken: list[Table] = field(default_factory=list)
    present: list[Table] = field(default_factory=list)
    conflicting: list[Table] = field(default_factory=list)  # their j_crit differs from ours in its last bits


def _copy(source: Path, target: Path, entry: dict[str, object] | None = None) -> None:
    with atomic(target) as temporary:
        shutil.copyfile(source, temporary)
        if entry and file_entry(temporary) != entry:
            raise StudyError(f"{source} changed while it was copied. Run the same command again.")


def merge_tables(other: Manifest, results: Path, our_j_crit: dict[tuple[str, int], float]) -> Merged:
    """`other` is verified, and the caller holds the lock of `results`. `our_j_crit` is by key and size."""
    merged, entries = Merged(), {}
    for table in other.tables:
        record, ours = Record(other.results, table_record_path(table.path)), results / table_record_path(table.path)
        entries[table] = record.files[table.path]
        if any(our_j_crit.get((key, table.N0), j) != j for key, j in record.content["critical"].items()):
            merged.conflicting.append(table)
        # A record alone is what an interrupted merge leaves, or a table of ours that is to be made again.
        elif (results / table.path).exists() or (ours.exists() and Record(results, record.path).files != record.files):
            merged.present.append(table)
        else:
            merged.taken.append(table)
    size, free = (
        sum(entries[table]["bytes"] for table in merged.taken),
        shutil.disk_usage(nearest_existing(results)).free,
    )
    if size > free:
        raise InputError(
            f"the tables take {readable_bytes(size)}, and {results} has {readable_bytes(free)} free. Free some space."
        )
    for table in merged.taken:
        name = table_record_path(table.path)
        if not (results / name).exists():  # the record comes first, as in a job
            _copy(other.results / name, results / name)
        _copy(other.results / table.path, results / table.path, entries[table])
    return merged
