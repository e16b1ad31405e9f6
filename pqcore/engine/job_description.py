"""What the plan tells a job. It is a file, so that editing the config during a run does not affect the job."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from pqcore.identity import Json
from pqcore.store.format.layout import Layout
from pqcore.store.format.table import Table

if TYPE_CHECKING:
    from pqcore.config.user_code import UserCode


@dataclass(frozen=True)
class PlannedCode:
    """A user's Python file, as it was when the run was planned."""

    # Both are by the name of each file, as in UserCode. Its own comes first.
    files: dict[str, str]
    sources: dict[str, str]
    package: list[str]
    other_imports: list[str]

    @classmethod
    def of(cls, code: "UserCode") -> Self:
        """The code as the config has read it."""
        files = {name: str(file) for name, file in code.files.items()}
        return cls(files, code.sources, list(code.package), code.other_imports)

    @property
    def path(self) -> Path:
        """Its own file."""
        return Path(next(iter(self.files.values())))


@dataclass(frozen=True, kw_only=True)
class TableJobDescription:
    """The tables that one job writes."""

    sources: dict[Table, list[Table]]  # each table to write, in order, with the tables that it reads
    seconds: list[float]  # the estimated time of each
    layouts: dict[str, Layout]  # of all those tables, by id
    code: PlannedCode | None  # of the observables that it computes
    model_code: PlannedCode | None
    # An observable sees these at h = 0 too, where its tables do not say.
    parameters: list[str]
    is_general: bool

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
            "model_code": asdict(self.model_code) if self.model_code else None,
            "parameters": self.parameters,
            "is_general": self.is_general,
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
            model_code=PlannedCode(**content["model_code"]) if content["model_code"] else None,
            parameters=content["parameters"],
            is_general=content["is_general"],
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
