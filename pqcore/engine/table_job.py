"""A job that writes tables: any number of them, of any sizes, for one step."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from pqcore.config.points import critical_keys, method_in
from pqcore.engine.core_values import CoreValues
from pqcore.engine.job import run_job
from pqcore.engine.job_progress import JobProgress
from pqcore.engine.step import Step
from pqcore.engine.step_input import StepInput, Values
from pqcore.steps.registry import ALL_VARIABLES
from pqcore.store.disk import atomic
from pqcore.store.files.netcdf import file_attributes
from pqcore.store.files.table_writer import TableShape, write_table
from pqcore.store.format.layout import Axis, Labels, Layout, Variable
from pqcore.store.format.records import file_entry, is_complete, table_record_path, write_sealed
from pqcore.store.format.table import Table
from pqcore.store.reading.critical import read_critical_couplings
from pqcore.store.reading.table_reader import TableReader


@dataclass
class TableTask:
    """One table to write."""

    results: Path
    batch: Table
    layout: Layout
    reader: TableReader  # of the tables that it is computed from
    couplings: dict[str, float]  # by key, ascending
    critical: dict[str, float]  # each j_crit that its values depend on, by key
    progress: JobProgress
    share: tuple[float, float]  # of the job's time, before and after it
    # What the file will have. A function may change these before it returns its points.
    variables: dict[str, Variable]
    labels: dict[str, Labels]
    axes: dict[str, Axis]
    notes: dict[str, Any] = field(default_factory=dict)  # for the record

    def report_progress(self, done: int) -> None:
        """So many points are done."""
        (begins, ends), count = self.share, len(self.couplings)
        self.progress.at_point(
            f"{self.batch.path}: point {done + 1} of {count}", begins + (ends - begins) * done / count
        )


# Yields the values of each point of a table, whole or in parts.
TableFunction = Callable[[TableTask], Iterator[Values]]


def _couplings(results: Path, batch: Table, reader: TableReader) -> dict[str, float]:
    for key in critical_keys(batch.keys):
        if key not in reader.critical:
            reader.critical[key] = read_critical_couplings(results)[method_in(key)][batch.N0]
    key_of = dict(sorted((reader.coupling(key), key) for key in batch.keys))  # a typed j may equal j_crit
    return {key: j for j, key in key_of.items()}


def _write(step: Step, function: TableFunction, task: TableTask) -> None:
    batch, layout, points = task.batch, task.layout, function(task)
    settings = {name: value for name, value in layout.settings.items() if name != "sees"}  # long, and in the record
    parameters = {"N0": batch.N0, "critical": task.critical, "numerics_versions": layout.versions, **settings}
    attributes = file_attributes(step.title, step.method_for(layout), parameters)
    with atomic(task.results / batch.path) as table:
        shape = TableShape(batch.N0, list(task.couplings.values()), task.labels, task.axes, task.variables)
        write_table(table, attributes, shape, points)
        # The record comes first, so that a table never exists without one.
        record = {
            "layout_content": layout.to_json(),
            "critical": task.critical,
            "made_from": task.reader.checksums,
            "files": {batch.path: file_entry(table)},
        }
        write_sealed(task.results / table_record_path(batch.path), batch.to_json() | record | task.notes)
    print(f"Made {batch.path}", flush=True)


def run_reading_tables(step: Step, function: TableFunction) -> NoReturn:
    """Write each table of the job, then the receipt that Snakemake waits for."""

    def work(results: Path, job: dict[str, Any], description: Path) -> None:
        progress = JobProgress(description.with_suffix(".progress"))
        for entry in job["tables"]:
            batch = Table.from_json(entry["batch"])
            if is_complete(results, batch):  # an earlier attempt at this job got that far
                continue
            layouts = {name: Layout.from_json(layout) for name, layout in entry["layouts"].items()}
            layout = layouts[batch.layout]
            variables = {name: step.variables[name] for name in layout.variables if name in step.variables}
            with TableReader(results, layouts, ALL_VARIABLES, map(Table.from_json, entry["sources"])) as reader:
                couplings, labels = _couplings(results, batch, reader), layout.axes_for(batch.items)
                task = TableTask(
                    results=results,
                    batch=batch,
                    layout=layout,
                    reader=reader,
                    couplings=couplings,
                    critical={key: reader.coupling(key) for key in critical_keys(batch.keys)},
                    progress=progress,
                    share=entry["share"],
                    variables=variables,
                    labels=labels,
                    axes=step.axes,
                )
                _write(step, function, task)
        description.with_suffix(".done").touch()

    run_job(work)


def run_tables(step: Step, compute: Callable[[StepInput], Values]) -> NoReturn:
    """The same, for a step that reads nothing but q."""

    def values(task: TableTask) -> Iterator[Values]:
        for done, (key, j) in enumerate(task.couplings.items()):
            task.report_progress(done)
            core = CoreValues.of(task.layout, j, partial(task.reader.find, key), task.progress.at_stage)
            for point in core.parts(task.layout, task.batch.items):
                yield {name: value for name, value in compute(point).items() if name in point.variables}

    run_reading_tables(step, values)
