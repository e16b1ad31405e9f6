"""A job that makes one product: it writes the files, checks them, and records both."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn, TypeVar, cast

from pqcore.engine.job import run_job
from pqcore.engine.job_description import DerivedJobDescription
from pqcore.engine.registry import Registry
from pqcore.store.format.records import ProductRecord, Record, checksums_of, file_entry

# What the step's `settings` and `hints` return together.
Settings = TypeVar("Settings")


@dataclass(frozen=True, kw_only=True)
class ProductNotes:
    """What a job may add to its record."""

    further_files: Sequence[str] = ()  # those that the plan could not name
    checks_passed: int | None = None
    contents: Mapping[str, str] = field(default_factory=dict)  # see ProductRecord.contents


def run_derived(make: Callable[[Path, Settings], ProductNotes | None], registry: Registry) -> NoReturn:
    """Run the job that the command line describes. `make` is given the results folder and the step's settings."""

    def work(results: Path, description: Path) -> None:
        job = DerivedJobDescription.read(description)
        made_from = checksums_of(Record(results, path) for path in job.source_records)
        notes = make(results, cast(Settings, job.settings)) or ProductNotes()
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

    run_job(work)
