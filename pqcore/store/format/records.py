"""A record is a small JSON file, written with a result, that holds its checksum and says what it is.

Records and the manifest are sealed: each carries a digest of itself, so that damage shows.
"""

import json
import os
import re
import time
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self, TypedDict, TypeVar

from pqcore.common.errors import InputError, StudyError
from pqcore.common.identity import Json, digest
from pqcore.common.phrases import listing
from pqcore.common.versions import FORMAT_VERSION, __version__
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.points import Points
from pqcore.store.disk import sha256, write_json
from pqcore.store.format.inputs import InputsByFunction, inputs_from_json, inputs_to_json
from pqcore.store.format.layout import Layout
from pqcore.store.format.observed import Observed
from pqcore.store.format.point_lists import critical_from_json, critical_to_json, from_packed
from pqcore.store.format.table import Table, point_lists_in
from pqcore.store.migrate import layout_in_file, migrated

RUN_AGAIN = "run `pqcore run` to recompute it"

INSIDE_RESULTS = re.compile(r"(\w[\w=-]*/)*\w[\w.-]*")
# The fingerprint of a product that is being made. It never counts as current.
_UNFINISHED = "0" * 16

# The SHA-256 of some files, by their paths in the results folder.
Checksums = dict[str, str]

# Other systems' files, such as ._x.json, do not match.
_TABLE_RECORD = re.compile(r"tables/[a-z_]+/N0=\d+/[0-9a-f]{16}\.json")
_PRODUCT_RECORD = re.compile(r"records/[a-z_]+-[0-9a-f]{16}\.json")


def require_known_format(format_version: int, path: Path) -> None:
    """Refuse a file that a later pqcore wrote."""
    if format_version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {format_version}, and pqcore {__version__} reads up to "
            f"version {FORMAT_VERSION}. Upgrade pqcore."
        )


def write_sealed(path: Path, content: Json) -> None:
    """Write `content` with a digest of it."""
    content = content | {"format_version": FORMAT_VERSION}
    write_json(path, content | {"seal": digest(content)})


def read_sealed(path: Path) -> Json:
    """Read what write_sealed wrote, in the current format, or raise StudyError if it has changed."""
    with suppress(json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        content = dict(json.loads(path.read_bytes()))
        require_known_format(content["format_version"], path)
        if content.pop("seal") == digest(content):
            return content if content["format_version"] == FORMAT_VERSION else migrated(content)
    raise StudyError(f"{path} is damaged. Delete it, then {RUN_AGAIN}.")


class FileEntry(TypedDict):
    """What a record holds about one file."""

    bytes: int
    sha256: str


def file_entry(path: Path) -> FileEntry:
    """The size and checksum that a file has now."""
    return FileEntry(bytes=path.stat().st_size, sha256=sha256(path))


class Record:
    """A record, read from `path` in the results folder. StudyError if it is damaged."""

    def __init__(self, results: Path, path: str) -> None:
        self.results = results
        self.path = path
        self._content = read_sealed(results / path)
        self.files: dict[str, FileEntry] = self._content["files"]  # those that it vouches for, by path
        self.announced: list[str] = self._content.get("announced", [])  # those that a job was about to write

    @property
    def named_files(self) -> list[str]:
        """The files that it vouches for or announces. A path that leaves the results is never ours."""
        names = [*self.files, *self.announced]
        return [name for name in names if INSIDE_RESULTS.fullmatch(name)]

    @property
    def checksums(self) -> Checksums:
        """The checksum of each of its files."""
        return {name: entry["sha256"] for name, entry in self.files.items()}

    @property
    def knows_its_sources(self) -> bool:
        """Whether it says what its files were made from."""
        return "made_from" in self._content

    @property
    def made_from(self) -> Checksums:
        """The checksum that each source had when the files were made."""
        return self._content.get("made_from", {})

    def changed_sources(self, now: Checksums) -> list[str]:
        """The paths of the sources that have another checksum `now`. One that is not there does not count."""
        return [path for path, then in self.made_from.items() if now.get(path, then) != then]

    @cached_property
    def inputs(self) -> InputsByFunction:
        """For a table: what the user's model and observable were given."""
        return inputs_from_json(self._content.get("inputs", {}))

    def touched(self) -> bool:
        """Whether a file was modified, or only touched or copied, after the record."""
        written = (self.results / self.path).stat().st_mtime_ns
        written = min(written, time.time_ns())  # a record dated ahead must not hide a later edit
        paths = [self.results / name for name in self.files]
        return any(path.stat().st_mtime_ns > written for path in paths if path.exists())

    def changed_files(self, read_all: bool) -> dict[str, str]:
        """A message for each file that exists but has changed, by its name. Only sizes count unless `read_all`."""
        found = {}
        for name, entry in self.files.items():
            path = self.results / name
            if not path.exists():
                continue
            size = path.stat().st_size
            if size != entry["bytes"]:
                kind = "truncated" if size < entry["bytes"] else "damaged"
                found[name] = f"{path} is {kind}: {size:,} bytes, not {entry['bytes']:,}. Delete it, then {RUN_AGAIN}."
            elif read_all and sha256(path) != entry["sha256"]:
                found[name] = f"{path} is damaged: its checksum has changed. Delete it, then {RUN_AGAIN}."
        return found


def checksums_of(records: Iterable[Record]) -> Checksums:
    """The checksum of every file that these records vouch for, by path."""
    checksums: Checksums = {}
    for record in records:
        checksums |= record.checksums
    return checksums


class TableNotes(TypedDict, total=False):
    """What the records of some tables add. TableRecord explains each."""

    failed: Json
    returned: Json
    also_saw: list[str]
    ignores_stages: bool


class TableRecord(Record):
    """The record beside a table."""

    @classmethod
    def of(cls, results: Path, table: Table) -> Self:
        """Read the record of `table`."""
        return cls(results, table.record)

    @staticmethod
    def write(
        results: Path,
        table: Table,
        *,
        entry: FileEntry,
        layout: Layout,
        critical: Mapping[str, CriticalCouplings],
        made_from: Checksums,
        inputs: InputsByFunction,
        notes: TableNotes,
    ) -> None:
        """Write the record of `table`, whose file has the size and checksum in `entry`."""
        point_lists: Json = {}
        content = {
            **table.to_json(point_lists),
            "layout_content": layout.to_json(),
            "critical": critical_to_json(critical),
            "made_from": made_from,
            "files": {table.path: entry},
            "inputs": inputs_to_json(inputs),
            "point_lists": point_lists,
            **notes,
        }
        write_sealed(results / table.record, content)

    @cached_property
    def table(self) -> Table:
        """The table that it describes."""
        return Table.from_json(self._content, point_lists_in(self._content))

    @cached_property
    def layout(self) -> Layout | None:
        """The table's layout. None if neither the record nor the file can say."""
        content = self._content["layout_content"]
        return Layout.from_json(content) if content else layout_in_file(self.results / self.table.path, self._content)

    @property
    def critical(self) -> dict[str, CriticalCouplings]:
        """Each j_crit that the table's values depend on, by id."""
        return critical_from_json(self._content["N0"], self._content["critical"])

    @property
    def failed(self) -> dict[str, Points]:
        """For a table of checks: the points at which a checked table fails, by that table's path."""
        return {path: from_packed(points) for path, points in self._content.get("failed", {}).items()}

    @property
    def returned(self) -> Observed:
        """For the table of a user's function: what the function returned."""
        return Observed.from_json(self._content["returned"])

    def may_have_seen(self, names: Iterable[str]) -> bool:
        """For the table of a user's function: whether it saw just these beyond its layout, or does not say."""
        return "also_saw" not in self._content or set(self._content["also_saw"]) == set(names)

    @property
    def ignores_stages(self) -> bool:
        """For the table of a user's function: whether further stages were tried, and changed none of its values."""
        return self._content.get("ignores_stages", False)

    @property
    def unconfirmed(self) -> dict[str, str]:
        """The revision of each function behind the table, if it is not known what those have read."""
        return self._content.get("unconfirmed", {})

    @property
    def may_hold_lower_bounds(self) -> bool:
        """For such a table: whether its largest_rq_distance may be too small."""
        return self._content.get("may_hold_lower_bounds", False)

    def confirm(self, inputs: InputsByFunction, notes: TableNotes) -> None:
        """Write the record of such a table again, with what a replay has shown."""
        self._content |= {"inputs": inputs_to_json(inputs), "unconfirmed": {}, "may_hold_lower_bounds": False, **notes}
        write_sealed(self.results / self.path, self._content)

    @property
    def sources_passed(self) -> bool:
        """For the table of a user's function: whether the tables that it read have passed their checks."""
        return self._content.get("sources_passed", False)

    def note_that_sources_passed(self) -> None:
        """Write the record again, with `sources_passed` set."""
        self._content["sources_passed"] = True
        write_sealed(self.results / self.path, self._content)


def critical_couplings_in(records: Iterable[TableRecord]) -> dict[str, CriticalCouplings]:
    """Every j_crit that some tables hold, by id. Where two differ, the last counts."""
    parts = defaultdict(list)
    for record in records:
        for critical_id, j_crit in record.critical.items():
            parts[critical_id].append(j_crit)
    return {id_: CriticalCouplings.joined(of_id) for id_, of_id in parts.items()}


class PlacedFinding(NamedTuple):
    """One comparison by the check of a product, and the point where it was made."""

    N0: int
    j: float
    check: str
    residual: float
    tolerance: float


def product_record_path(name: str, fingerprint: str) -> str:
    """The record of a product. Its name changes with whatever the product depends on."""
    return f"records/{name}-{fingerprint}.json"


class ProductRecord(Record):
    """The record of the files that a derived step has made."""

    @staticmethod
    def hand_over(results: Path, name: str, earlier: Sequence["ProductRecord"], staying: Container[str]) -> str:
        """Keep what `earlier` records say of the files that stay until a job replaces them. Returns the new path."""
        files = {each: entry for record in earlier for each, entry in record.files.items() if each in staying}
        announced = [each for record in earlier for each in record.announced if each in staying]
        path = product_record_path(name, _UNFINISHED)
        write_sealed(results / path, {"files": files, "announced": announced})
        return path

    @staticmethod
    def announce(results: Path, name: str, files: Iterable[str]) -> None:
        """Say which files a job is about to write, so that a later run knows them for ours if the job is killed."""
        write_sealed(results / product_record_path(name, _UNFINISHED), {"files": {}, "announced": list(files)})

    @staticmethod
    def refuse(results: Path, name: str, refusal: str) -> None:
        """Tell readers why the values cannot be used, where no table's check shows it. The next run removes this."""
        write_sealed(results / product_record_path(name, _UNFINISHED), {"files": {}, "refusal": refusal})

    @staticmethod
    def write(
        results: Path,
        name: str,
        fingerprint: str,
        *,
        files: Mapping[str, FileEntry],
        made_from: Checksums,
        findings: list[PlacedFinding],
        checks_passed: int | None,
        contents: Mapping[str, str],
    ) -> None:
        """Write the record of a finished product, in place of its announcement."""
        content: Json = {"files": files, "made_from": made_from, "findings": findings}
        if checks_passed is not None:
            content["passed"] = checks_passed
        if contents:
            content["contents"] = contents
        write_sealed(results / product_record_path(name, fingerprint), content)
        (results / product_record_path(name, _UNFINISHED)).unlink(missing_ok=True)

    @property
    def name(self) -> str:
        """The derived step that wrote it."""
        return Path(self.path).name.rpartition("-")[0]

    @property
    def findings(self) -> list[PlacedFinding]:
        """What the step's check found."""
        return [PlacedFinding(*finding) for finding in self._content.get("findings", ())]

    @property
    def contents(self) -> dict[str, str]:
        """For figures: a digest of what each file shows, by path."""
        return self._content.get("contents", {})

    @property
    def refusal(self) -> str:
        """What `refuse` was given, or "" for any other record."""
        return self._content.get("refusal", "")

    @property
    def checks_passed(self) -> int:
        """For the verdict: the number of checks that the study has passed."""
        return self._content["passed"]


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


def has_finished_record(results: Path, product: str) -> bool:
    """Whether a product has a record other than its announcement. A run removes an outdated one as it starts."""
    return any(_UNFINISHED not in path.name for path in results.glob(product_record_path(product, "*")))


def unrecorded_files(results: Path, names: Iterable[str]) -> list[str]:
    """Those of some files that exist, though no product's record vouches for them or announces them."""
    ours = {name for record in product_records(results)[0] for name in record.named_files}
    return [name for name in names if name not in ours and os.path.lexists(results / name)]


def in_the_way(results: Path, names: Iterable[str]) -> str:
    """The message for files of the user's that a run would destroy."""
    paths = [f"  {results / name}" for name in dict.fromkeys(names)]
    return (
        f"a run would replace or delete these files, which pqcore has not written as they are:\n{listing(paths)}\n"
        "Move them away or delete them, or set `results` to another folder."
    )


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
