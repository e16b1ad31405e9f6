"""A job that writes tables: any number of them, of any sizes, for one step."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from pqcore.config.points import critical_keys, method_in
from pqcore.steps.core_values import CoreValues
from pqcore.steps.critical.stored import read_critical_couplings
from pqcore.steps.job import run_job
from pqcore.steps.job_progress import JobProgress
from pqcore.steps.point import Point, Values
from pqcore.steps.step import Step
from pqcore.store.batches import Batch
from pqcore.store.files import atomic
from pqcore.store.layout import Layout
from pqcore.store.netcdf import file_attributes
from pqcore.store.records import file_entry, is_complete, table_record_path, write_sealed
from pqcore.store.table_reader import TableReader
from pqcore.store.table_writer import write_table


@dataclass
class TableTask:
    """One table to write."""

    results: Path
    batch: Batch
    layout: Layout
    reader: TableReader  # of the tables that it is computed from
    couplings: dict[str, float]  # by key, ascending
    progress: JobProgress
    share: tuple[float, float]  # of the job's time, before and after it

    def report_progress(self, done: int) -> None:
        """So many points are done."""
        (begins, ends), count = self.share, len(self.couplings)
        self.progress.at_point(
            f"{self.batch.path}: point {done + 1} of {count}", begins + (ends - begins) * done / count
        )


# Yields the values of each point of a table, whole or in parts.
TableFunction = Callable[[TableTask], Iterator[Values]]


def _couplings(results: Path, batch: Batch, reader: TableReader) -> dict[str, float]:
    for key in critical_keys(batch.keys):
        if key not in reader.critical:
            reader.critical[key] = read_critical_couplings(results)[method_in(key)][batch.N0]
    return {key: reader.coupling(key) for key in batch.keys}


def _write(results: Path, step: Step, function: TableFunction, task: dict[str, Any], progress: JobProgress) -> None:
    batch = Batch.from_json(task["batch"])
    if is_complete(results, batch):  # an earlier attempt at this job got that far
        return
    layouts = {name: Layout.from_json(layout) for name, layout in task["layouts"].items()}
    layout = layouts[batch.layout]
    with TableReader(results, layouts, map(Batch.from_json, task["sources"])) as reader:
        couplings = _couplings(results, batch, reader)
        key_of = dict(sorted((j, key) for key, j in couplings.items()))  # a typed j may equal j_crit

        distinct = {key: j for j, key in key_of.items()}
        points = function(TableTask(results, batch, layout, reader, distinct, progress, task["share"]))
        critical = {key: couplings[key] for key in critical_keys(batch.keys)}
        parameters = {"N0": batch.N0, "critical": critical, "numerics_versions": layout.versions, **layout.settings}
        attributes = file_attributes(step.title, step.method_for(layout), parameters)
        variables = {name: step.variables[name] for name in layout.variables}
        with atomic(results / batch.path) as table:
            write_table(
                table, attributes, batch.N0, list(key_of), layout.axes_for(batch.items), step.axes, variables, points
            )
            # The record comes first, so that a table never exists without one.
            record = {
                "layout_content": layout.to_json(),
                "critical": critical,
                "files": {batch.path: file_entry(table)},
            }
            write_sealed(results / table_record_path(batch.path), batch.to_json() | record)
    print(f"Made {batch.path}", flush=True)


def run_reading_tables(step: Step, function: TableFunction) -> NoReturn:
    """Write each table of the job, then the receipt that Snakemake waits for."""

    def work(results: Path, job: dict[str, Any], description: Path) -> None:
        progress = JobProgress(description.with_suffix(".progress"))
        for task in job["tables"]:
            _write(results, step, function, task, progress)
        description.with_suffix(".done").touch()

    run_job(work)


def run_tables(step: Step, compute: Callable[[Point], Values]) -> NoReturn:
    """The same, for a step that reads nothing but q."""

    def values(task: TableTask) -> Iterator[Values]:
        for done, (key, j) in enumerate(task.couplings.items()):
            task.report_progress(done)
            core = CoreValues.of(task.layout, j, partial(task.reader.find, key), task.progress.at_stage)
            for point in core.parts(task.layout, task.batch.items):
                yield {name: value for name, value in compute(point).items() if name in point.variables}

    run_reading_tables(step, values)
