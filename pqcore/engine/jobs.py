"""What the plan tells a job, and how a job makes a product. table_job.py is for those that write tables.

A description is a file, so that editing the config during a run does not affect the job.
"""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from isal import isal_zlib as zlib

from pqcore.common.errors import StudyError
from pqcore.common.identity import Json
from pqcore.engine.derived_step import derived_steps
from pqcore.engine.registry import Registry
from pqcore.model.arguments import Arguments
from pqcore.model.input_files import InputFile
from pqcore.model.points import Points
from pqcore.model.user_code import UserCode
from pqcore.store.format.layout import Layout
from pqcore.store.format.records import ProductRecord, Record, checksums_of, file_entry
from pqcore.store.format.table import Table


@dataclass(frozen=True)
class PlannedCode:
    """A user's Python file, as it was when the run was planned."""

    code: UserCode
    texts: dict[str, str]  # of the modules that it is known to import, by path
    files: tuple[InputFile, ...]  # all that it is known to read
    declared: tuple[InputFile, ...]
    is_model: bool  # or it has observables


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


@dataclass(frozen=True)
class Replay:
    """The stored tables against which the functions of one file are called again."""

    job: TableJobDescription  # as if to write them
    points: list[Points]  # a few of each table
    required: int  # so many tables, from the first, are replayed however long it takes
    functions: list[str]  # named as in Config.functions
    model_function: str  # its name in the file, if the replay is the model's


@dataclass(frozen=True)
class ReplayDescription:
    """The replays that come before a run."""

    results: Path
    replays: list[Replay]


@dataclass
class ReplayOutcome:
    """What the replay of one file has found."""

    at_import: list[InputFile] = field(default_factory=list)  # the files that it reads as it is imported
    files: list[InputFile] = field(default_factory=list)  # all that it has read
    differences: dict[str, str] = field(default_factory=dict)  # by function: the first point with other values
    samples: dict[str, list[Json]] = field(default_factory=dict)  # by the record of each unconfirmed table that agrees
    lower_bounds: list[str] = field(default_factory=list)  # the unconfirmed tables that hold any
    warnings: list[str] = field(default_factory=list)
    arguments: Arguments | None = None  # those of the model's function


@dataclass(frozen=True, kw_only=True)
class ProductJobDescription:
    """The product that one job makes."""

    step: str
    fingerprint: str
    files: list[str]
    settings: Json
    source_records: list[str]  # the records of all the files that it is made from


def write_job_file(path: Path, content: object) -> None:
    """Pass a description or an outcome to another process of this run. No later run reads the file."""
    path.write_bytes(zlib.compress(pickle.dumps(content)))


def read_job_file(path: Path) -> Any:
    """What write_job_file was given."""
    if not path.exists():
        raise StudyError(f"{path} is gone: a later run has replaced the one that started this job.")
    return pickle.loads(zlib.decompress(path.read_bytes()))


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
        findings=list(derived_steps(registry)[job.step].check(results)),
        checks_passed=notes.checks_passed,
        contents=notes.contents,
    )
    print(f"Made {job.step}")
