"""What the plan tells a job. It is a file, so that editing the config during a run does not affect the job."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from pqcore.identity import Json
from pqcore.store.format.layout import Layout
from pqcore.store.format.table import Table


@dataclass(frozen=True)
class PlannedCode:
    """A user's Python file, as it was when the run was planned."""

    path: str
    sources: dict[str, str]  # its text and that of its helpers, by path relative to its folder


@dataclass(frozen=True, kw_only=True)
class TableJobDescription:
    """The tables that one job writes."""

    sources: dict[Table, list[Table]]  # each table to write, in order, with the tables that it reads
    seconds: list[float]  # the estimated time of each
    layouts: dict[str, Layout]  # of all those tables, by id
    code: PlannedCode | None

    def write(self, path: Path) -> None:
        """Write the description to a file."""
        sources = []
        for table, read in self.sources.items():
            sources.append([table.to_json(), [source.to_json() for source in read]])
        content = {
            "sources": sources,
            "seconds": self.seconds,
            "layouts": {layout_id: layout.to_json() for layout_id, layout in self.layouts.items()},
            "code": asdict(self.code) if self.code else None,
        }
        path.write_text(json.dumps(content))

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read the description in a file."""
        content = json.loads(path.read_text())
        sources = {}
        for table, read in content["sources"]:
            sources[Table.from_json(table)] = [Table.from_json(source) for source in read]
        return cls(
            sources=sources,
            seconds=content["seconds"],
            layouts={layout_id: Layout.from_json(layout) for layout_id, layout in content["layouts"].items()},
            code=PlannedCode(**content["code"]) if content["code"] else None,
        )


@dataclass(frozen=True, kw_only=True)
class DerivedJobDescription:
    """The product that one job makes."""

    step: str
    fingerprint: str
    files: list[str]
    settings: Json
    source_records: list[str]  # the records of all the files that it is made from

    def write(self, path: Path) -> None:
        """Write the description to a file."""
        path.write_text(json.dumps(vars(self)))

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read the description in a file."""
        return cls(**json.loads(path.read_text()))
