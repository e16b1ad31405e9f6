"""Compute one batch of any step, and write its table and record."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from pqcore.config.points import is_critical
from pqcore.jobs.progress import ProgressLog
from pqcore.steps.checks.tables import TABLE_STEPS
from pqcore.steps.point import Point, Values
from pqcore.steps.registry import step_function
from pqcore.store.batches import Batch
from pqcore.store.files import atomic
from pqcore.store.layout import Layout
from pqcore.store.netcdf import file_attributes, read_small
from pqcore.store.records import file_entry, table_record_path, write_sealed
from pqcore.store.table_reader import TableReader
from pqcore.store.table_writer import write_table


def _couplings(results: Path, batch: Batch, reader: TableReader) -> dict[str, float]:
    if batch.step != "meq":
        return {key: reader.coupling(key) for key in batch.keys}
    couplings = {key: float(key) for key in batch.keys if not is_critical(key)}
    for key in filter(is_critical, batch.keys):
        critical = read_small(results / "critical.nc")
        couplings[key] = float(critical["j_crit"][critical["N0"] == batch.N0][0])
    return couplings


def _point_function(
    batch: Batch, layout: Layout, reader: TableReader, log: ProgressLog
) -> Callable[[str, float], Values]:
    if batch.step == "checks":
        from pqcore.steps.checks.compute import residual_table

        return lambda key, j: residual_table(reader, key, batch.items)
    compute, axes = step_function(batch.step, "compute"), layout.axes_for(batch.items)
    return lambda key, j: compute(Point(batch.N0, j, axes, layout.settings, partial(reader.read_q, key), log.at_stage))


def run(results: Path, job: dict[str, Any]) -> str:
    """Return the path of the table."""
    batch = Batch.from_json(job["batch"])
    layouts = {name: Layout.from_json(layout) for name, layout in job["layouts"].items()}
    layout, step = layouts[batch.layout], TABLE_STEPS[batch.step]
    with TableReader(results, layouts, map(Batch.from_json, job["sources"])) as reader:
        couplings = _couplings(results, batch, reader)
        critical = {key: j for key, j in couplings.items() if is_critical(key)}
        key_of = dict(sorted((j, key) for key, j in couplings.items()))  # a typed j may equal j_crit
        log = ProgressLog(batch.path, len(key_of))
        values_at = _point_function(batch, layout, reader, log)

        def points() -> Iterator[Values]:
            for j, key in key_of.items():
                log.next_point()
                yield values_at(key, j)

        parameters = {
            "N0": batch.N0,
            "critical": critical,
            "numerics_versions": layout.versions,
            **layout.settings,
        }
        attributes = file_attributes(step.title, step.method, parameters)
        variables = {name: step.variables[name] for name in layout.variables}
        with atomic(results / batch.path) as table:
            axes = layout.axes_for(batch.items)
            write_table(table, attributes, batch.N0, list(key_of), axes, step.axes, variables, points())
            # The record comes first, so that a table never exists without one.
            record = batch.to_json() | {"critical": critical, "files": {batch.path: file_entry(table)}}
            write_sealed(results / table_record_path(batch.path), record)
    return batch.path
