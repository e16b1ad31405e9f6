"""Find the records in a results folder."""

import re
from pathlib import Path
from typing import TypeVar

from pqcore.errors import StudyError
from pqcore.store.format.records import ProductRecord, Record, TableRecord, file_entry
from pqcore.store.format.table import Table

# Other systems' files, such as ._x.json, do not match.
_TABLE_RECORD = re.compile(r"tables/[a-z_]+/N0=\d+/[0-9a-f]{16}\.json")
_PRODUCT_RECORD = re.compile(r"records/[a-z_]+-[0-9a-f]{16}\.json")

RecordType = TypeVar("RecordType", bound=Record)


def _read_records(
    kind: type[RecordType], results: Path, glob: str, ours: re.Pattern[str]
) -> tuple[list[RecordType], list[str]]:
    records, unreadable = [], []
    names = [path.relative_to(results).as_posix() for path in results.glob(glob)]
    for name in sorted(filter(ours.fullmatch, names)):
        try:
            records.append(kind(results, name))
        except StudyError as error:
            unreadable.append(str(error))
        except FileNotFoundError:  # a live run is replacing it
            continue
    return records, unreadable


def table_records(results: Path) -> tuple[list[TableRecord], list[str]]:
    """The record of every table, in order of path, and a message for each record that cannot be read."""
    records, unreadable = _read_records(TableRecord, results, "tables/*/*/*.json", _TABLE_RECORD)
    in_their_place = [record for record in records if record.path == record.table.record]
    return in_their_place, unreadable


def product_records(results: Path) -> tuple[list[ProductRecord], list[str]]:
    """The record of every product, in order of path, and a message for each record that cannot be read."""
    return _read_records(ProductRecord, results, "records/*.json", _PRODUCT_RECORD)


def matches_its_record(path: Path) -> bool | None:
    """Whether a table or derived file has the checksum that it was written with. None if it has no record."""
    records: list[Record] = []
    beside = path.with_suffix(".json")
    if beside.exists():
        records.append(Record(path.parent, beside.name))
    else:
        records += product_records(path.parent)[0]
    entries = []
    for record in records:
        entries += [entry for name, entry in record.files.items() if Path(name).name == path.name]
    return file_entry(path) in entries if entries else None


def is_complete(results: Path, table: Table) -> bool:
    """Whether a table and its record exist."""
    return (results / table.path).exists() and (results / table.record).exists()
