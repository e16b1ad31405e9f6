"""A job that writes tables: any number of them, of any sizes, for one step."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from pqcore.config.points import is_critical
from pqcore.steps.job import run_job
from pqcore.steps.job_progress import JobProgress
from pqcore.steps.point import Point, Values
from pqcore.steps.step import Step
from pqcore.store.batches import Batch
from pqcore.store.files import atomic
from pqcore.store.layout import Layout
from pqcore.store.netcdf import file_attributes, read_small
from pqcore.store.records import file_entry, is_complete, table_record_path, write_sealed
from pqcore.store.table_reader import TableReader
from pqcore.store.table_writer import write_table

# The values of a point, given the tables that it reads, its key there, and the point.
PointFunction = Callable[[TableReader, str, Point], Values]


def _couplings(results: Path, batch: Batch, reader: TableReader) -> dict[str, float]:
    if batch.step != "meq":
        return {key: reader.coupling(key) for key in batch.keys}
    couplings = {key: float(key) for key in batch.keys if not is_critical(key)}
    for key in filter(is_critical, batch.keys):
        critical = read_small(results / "critical.nc")
        couplings[key] = float(critical["j_crit"][critical["N0"] == batch.N0][0])
    return couplings


def _write(results: Path, step: Step, function: PointFunction, task: dict[str, Any], progress: JobProgress) -> None:
    batch = Batch.from_json(task["batch"])
    if is_complete(results, batch):  # an earlier attempt at this job got that far
        return
    layouts = {name: Layout.from_json(layout) for name, layout in task["layouts"].items()}
    layout, (begins, ends) = layouts[batch.layout], task["share"]
    with TableReader(results, layouts, map(Batch.from_json, task["sources"])) as reader:
        couplings, axes, meq = _couplings(results, batch, reader), layout.axes_for(batch.items), reader.layout_with("q")
        key_of = dict(sorted((j, key) for key, j in couplings.items()))  # a typed j may equal j_crit

        def points() -> Iterator[Values]:
            for done, (j, key) in enumerate(key_of.items()):
                place = f"{batch.path}: point {done + 1} of {len(key_of)}"
                progress.at_point(place, begins + (ends - begins) * done / len(key_of))
                read_q = partial(reader.read, meq, "q", key, "")
                yield function(
                    reader, key, Point(batch.N0, j, axes, layout.settings, meq.axes["T_q"], read_q, progress.at_stage)
                )

        critical = {key: j for key, j in couplings.items() if is_critical(key)}
        parameters = {"N0": batch.N0, "critical": critical, "numerics_versions": layout.versions, **layout.settings}
        attributes = file_attributes(step.title, step.method, parameters)
        variables = {name: step.variables[name] for name in layout.variables}
        with atomic(results / batch.path) as table:
            write_table(table, attributes, batch.N0, list(key_of), axes, step.axes, variables, points())
            # The record comes first, so that a table never exists without one.
            record = batch.to_json() | {"critical": critical, "files": {batch.path: file_entry(table)}}
            write_sealed(results / table_record_path(batch.path), record)
    print(f"Made {batch.path}", flush=True)


def run_reading_tables(step: Step, function: PointFunction) -> NoReturn:
    """Write each table of the job, then the receipt that Snakemake waits for."""

    def work(results: Path, job: dict[str, Any], description: Path) -> None:
        progress = JobProgress(description.with_suffix(".progress"))
        for task in job["tables"]:
            _write(results, step, function, task, progress)
        description.with_suffix(".done").touch()

    run_job(work)


def run_tables(step: Step, compute: Callable[[Point], Values]) -> NoReturn:
    """The same, for a step that reads nothing but q."""
    run_reading_tables(step, lambda reader, key, point: compute(point))
