"""What the plan tells a job, and how a job makes a product. table_job.py is for those that write tables.

A description is a file, so that editing the config during a run does not affect the job.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import chain
from pathlib import Path
from types import ModuleType
from typing import Self

from pqcore.common.errors import StudyError
from pqcore.common.identity import Json
from pqcore.engine.registry import Registry
from pqcore.model.input_files import InputFile
from pqcore.model.points import Points
from pqcore.model.user_code import UserCode
from pqcore.store.format.layout import Layout
from pqcore.store.format.point_lists import as_packed, from_packed
from pqcore.store.format.records import ProductRecord, Record, checksums_of, file_entry
from pqcore.store.format.table import Table, point_lists_in


@dataclass(frozen=True)
class PlannedCode:
    """A user's Python file, as it was when the run was planned."""

    code: UserCode
    texts: dict[str, str]  # of the modules that it is known to import, by path
    files: tuple[InputFile, ...]  # all that it is known to read
    declared: tuple[InputFile, ...]
    is_model: bool  # or it has observables

    def to_json(self) -> Json:
        """Its entry in a description."""
        return asdict(self)

    @classmethod
    def from_json(cls, content: Json) -> Self:
        """The code with this entry."""
        code = UserCode(**content["code"])
        code = replace(code, package=tuple(code.package), callers_path=tuple(code.callers_path))
        files, declared = (tuple(map(InputFile.from_json, content[key])) for key in ("files", "declared"))
        return cls(code, content["texts"], files, declared, content["is_model"])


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
    thinned_sizes: list[int]  # those of which `stages: auto` keeps only some stages

    def to_json(self) -> Json:
        """The content of its file."""
        point_lists: Json = {}
        involved = dict.fromkeys(chain(self.sources, *self.sources.values()))
        return {
            "tables": [table.to_json(point_lists) for table in involved],
            "point_lists": point_lists,
            "sources": {table.name: [source.name for source in read] for table, read in self.sources.items()},
            "seconds": self.seconds,
            "layouts": {layout_id: layout.to_json() for layout_id, layout in self.layouts.items()},
            "code": self.code.to_json() if self.code else None,
            "model_code": self.model_code.to_json() if self.model_code else None,
            "parameters": self.parameters,
            "is_general": self.is_general,
            "thinned_sizes": self.thinned_sizes,
        }

    @classmethod
    def from_json(cls, content: Json) -> Self:
        """The description with this content."""
        point_lists = point_lists_in(content)
        involved = [Table.from_json(table, point_lists) for table in content["tables"]]
        named = {table.name: table for table in involved}
        return cls(
            sources={named[name]: [named[source] for source in read] for name, read in content["sources"].items()},
            seconds=content["seconds"],
            layouts={layout_id: Layout.from_json(layout) for layout_id, layout in content["layouts"].items()},
            code=PlannedCode.from_json(content["code"]) if content["code"] else None,
            model_code=PlannedCode.from_json(content["model_code"]) if content["model_code"] else None,
            parameters=content["parameters"],
            is_general=content["is_general"],
            thinned_sizes=content["thinned_sizes"],
        )


@dataclass(frozen=True)
class Replay:
    """The stored tables against which the functions of one file are called again."""

    job: TableJobDescription  # as if to write them
    points: list[Points]  # a few of each table
    required: int  # so many tables, from the first, are replayed however long it takes
    functions: list[str]  # named as in Config.functions
    model_function: str  # its name in the file, if the replay is the model's

    def to_json(self) -> Json:
        """Its entry in a description."""
        return vars(self) | {"job": self.job.to_json(), "points": list(map(as_packed, self.points))}

    @classmethod
    def from_json(cls, content: Json) -> Self:
        """The replay with this entry."""
        points = list(map(from_packed, content["points"]))
        job = TableJobDescription.from_json(content["job"])
        return cls(job, points, content["required"], content["functions"], content["model_function"])


@dataclass(frozen=True)
class ReplayDescription:
    """The replays that come before a run."""

    results: Path
    replays: list[Replay]

    def to_json(self) -> Json:
        """The content of its file."""
        return {"results": str(self.results), "replays": [replay.to_json() for replay in self.replays]}


@dataclass(frozen=True, kw_only=True)
class ProductJobDescription:
    """The product that one job makes."""

    step: str
    fingerprint: str
    files: list[str]
    settings: Json
    source_records: list[str]  # the records of all the files that it is made from

    def to_json(self) -> Json:
        """The content of its file."""
        return vars(self)


def read_description(path: Path) -> TableJobDescription | ProductJobDescription | ReplayDescription:
    """The description of any kind of job."""
    if not path.exists():
        raise StudyError(f"{path} is gone: a later run has replaced the one that started this job.")
    content = json.loads(path.read_text())
    if "results" in content:
        return ReplayDescription(Path(content["results"]), list(map(Replay.from_json, content["replays"])))
    return TableJobDescription.from_json(content) if "layouts" in content else ProductJobDescription(**content)


@dataclass(frozen=True, kw_only=True)
class ProductNotes:
    """What a job may add to its record."""

    further_files: Sequence[str] = ()  # those that the plan could not name
    checks_passed: int | None = None
    contents: Mapping[str, str] = field(default_factory=dict)  # see ProductRecord.contents


def write_product(results: Path, job: ProductJobDescription, module: ModuleType, registry: Registry) -> None:
    """Have the `compute` of a module write a product's files. Then check them, and record both."""
    made_from = checksums_of(Record(results, path) for path in job.source_records)
    if job.files:
        ProductRecord.announce(results, job.step, job.files)
    notes = module.compute(results, job.settings) or ProductNotes()
    ProductRecord.write(
        results,
        job.step,
        job.fingerprint,
        files={path: file_entry(results / path) for path in (*job.files, *notes.further_files)},
        made_from=made_from,
        findings=list(registry.derived_steps[job.step].check(results)),
        checks_passed=notes.checks_passed,
        contents=notes.contents,
    )
    print(f"Made {job.step}")
