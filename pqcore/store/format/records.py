"""A record is a small JSON file, written with a result, that holds its checksum and says what it is."""

import json
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pqcore.errors import InputError, StudyError
from pqcore.store.disk import sha256, write_json
from pqcore.store.format.identity import digest
from pqcore.store.format.table import Table
from pqcore.version import FORMAT_VERSION, __version__

RUN_AGAIN = "run `pqcore run` to recompute it"
_TABLE_RECORD = re.compile(r"tables/[a-z_]+/N0=\d+/[0-9a-f]{16}\.json")
_PRODUCT_RECORD = re.compile(r"records/[a-z_]+-[0-9a-f]{16}\.json")
INSIDE_RESULTS = re.compile(r"(\w[\w=-]*/)*\w[\w.-]*")
# The fingerprint of a product that is being made. It never counts as current.
UNFINISHED = "0" * 16


def require_known_format(content: dict[str, Any], path: Path) -> None:
    """Refuse what a later pqcore wrote."""
    if content["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {content['format_version']}, and pqcore {__version__} reads up to "
            f"version {FORMAT_VERSION}. Upgrade pqcore."
        )


def write_sealed(path: Path, content: dict[str, Any]) -> None:
    """Write JSON that carries a digest of itself."""
    content = {"format_version": FORMAT_VERSION, **content}
    write_json(path, content | {"seal": digest(content)})


def read_sealed(path: Path) -> dict[str, Any]:
    """Read what write_sealed wrote, or raise StudyError if it has changed."""
    with suppress(json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        content = dict(json.loads(path.read_bytes()))
        require_known_format(content, path)
        if content.pop("seal") == digest(content):
            return content
    raise StudyError(f"{path} is damaged. Delete it, then {RUN_AGAIN}.")


def file_entry(path: Path) -> dict[str, Any]:
    """What a record holds about one file."""
    return {"bytes": path.stat().st_size, "sha256": sha256(path)}


def table_record_path(table: str) -> str:
    """The record beside a table."""
    return table.removesuffix(".nc") + ".json"


def product_record_path(name: str, fingerprint: str) -> str:
    """The record of a derived product. Its name changes with whatever the product depends on."""
    return f"records/{name}-{fingerprint}.json"


def announce(results: Path, product: str, files: Iterable[str]) -> str:
    """Say which files a job is about to write, so that a later run knows them for ours if the job is killed.

    Returns the path of that record.
    """
    path = product_record_path(product, UNFINISHED)
    write_sealed(results / path, {"files": {}, "announced": list(files)})
    return path


@dataclass
class Record:
    """A record and the files, relative to the results folder, that it vouches for."""

    results: Path
    path: str
    content: dict[str, Any] = field(init=False)

    def __post_init__(self) -> None:
        self.content = read_sealed(self.results / self.path)

    @property
    def files(self) -> dict[str, dict[str, Any]]:
        """Size and checksum by path."""
        return dict(self.content["files"])

    @property
    def named_files(self) -> list[str]:
        """The files that it vouches for or announces. A path that leaves the results is never ours."""
        return list(filter(INSIDE_RESULTS.fullmatch, [*self.files, *self.content.get("announced", ())]))

    @property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each file, by path."""
        return {name: entry["sha256"] for name, entry in self.files.items()}

    @property
    def knows_its_sources(self) -> bool:
        """Whether it says what its files were made from. Records up to pqcore 1.1 do not."""
        return "made_from" in self.content

    @property
    def made_from(self) -> dict[str, str]:
        """The SHA-256 that each source had when the files were made, by path."""
        return self.content.get("made_from", {})

    @property
    def product_name(self) -> str:
        """The derived step, if this is the record of one."""
        return Path(self.path).name.rpartition("-")[0]

    def touched(self) -> bool:
        """Whether a file was modified, or only touched or copied, after the record."""
        written = (self.results / self.path).stat().st_mtime_ns
        paths = [self.results / name for name in self.files]
        written = min(written, time.time_ns())  # a record dated ahead must not hide a later edit
        return any(path.stat().st_mtime_ns > written for path in paths if path.exists())

    def damage(self, read_all: bool) -> Iterator[str]:
        """A message for each file that exists but has changed. Sizes alone are compared unless `read_all`."""
        for name, entry in self.files.items():
            path = self.results / name
            if not path.exists():
                continue
            if (size := path.stat().st_size) != entry["bytes"]:
                kind = "truncated" if size < entry["bytes"] else "damaged"
                yield f"{path} is {kind}: {size:,} bytes, not {entry['bytes']:,}. Delete it, then {RUN_AGAIN}."
            elif read_all and sha256(path) != entry["sha256"]:
                yield f"{path} is damaged: its checksum has changed. Delete it, then {RUN_AGAIN}."


def _read_records(results: Path, pattern: str, ours: re.Pattern[str]) -> tuple[list[Record], list[str]]:
    """The records and a message for each that cannot be read. Other systems' files, such as ._x.json, are not ours."""
    records, unreadable = [], []
    names = (path.relative_to(results).as_posix() for path in results.glob(pattern))
    for name in sorted(filter(ours.fullmatch, names)):
        try:
            records.append(Record(results, name))
        except StudyError as error:
            unreadable.append(str(error))
        except FileNotFoundError:  # a live run is replacing it
            continue
    return records, unreadable


def table_records(results: Path) -> tuple[list[tuple[Table, Record]], list[str]]:
    """Every table's record, by name, and a message for each that cannot be read."""
    records, unreadable = _read_records(results, "tables/*/*/*.json", _TABLE_RECORD)
    pairs = ((Table.from_json(record.content), record) for record in records)
    return [(batch, record) for batch, record in pairs if record.path == table_record_path(batch.path)], unreadable


def product_records(results: Path) -> tuple[list[Record], list[str]]:
    """Likewise for the derived files."""
    return _read_records(results, "records/*.json", _PRODUCT_RECORD)


def matches_its_record(path: Path) -> bool | None:
    """Whether a table or derived file has the checksum that it was written with; None if it has no record."""
    beside = path.with_suffix(".json")
    records = [Record(path.parent, beside.name)] if beside.exists() else product_records(path.parent)[0]
    entries = [entry for record in records for name, entry in record.files.items() if Path(name).name == path.name]
    return file_entry(path) in entries if entries else None


def is_complete(results: Path, batch: Table) -> bool:
    """Whether a table and its record exist."""
    return (results / batch.path).exists() and (results / table_record_path(batch.path)).exists()
