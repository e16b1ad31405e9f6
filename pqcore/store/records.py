"""A record is a small JSON file, written with a result, that holds its checksum and says what it is."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pqcore.errors import InputError, StudyError
from pqcore.store.batches import Batch
from pqcore.store.files import sha256, write_json
from pqcore.store.identity import digest
from pqcore.version import FORMAT_VERSION, __version__

RUN_AGAIN = "run `pqcore run` to recompute it"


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

    def touched(self) -> bool:
        """Whether a file was modified, or only touched or copied, after the record."""
        written = (self.results / self.path).stat().st_mtime_ns
        paths = [self.results / name for name in self.files]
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


def table_records(results: Path) -> tuple[list[tuple[Batch, Record]], list[str]]:
    """Every table's record, by name, and a message for each that cannot be read."""
    records, unreadable = [], []
    for path in sorted(results.glob(f"tables/*/N0=*/{'[0-9a-f]' * 16}.json")):
        try:
            record = Record(results, path.relative_to(results).as_posix())
        except StudyError as error:
            unreadable.append(str(error))
        except FileNotFoundError:  # a live run is replacing it
            continue
        else:
            batch = Batch.from_json(record.content)
            if record.path == table_record_path(batch.path):
                records.append((batch, record))
    return records, unreadable
