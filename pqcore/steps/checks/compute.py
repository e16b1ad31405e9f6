"""Run the steps' checks on one stored point."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from pqcore.physics.lattice import Floats
from pqcore.steps.checking import StoredPoint
from pqcore.steps.checks.tables import CHECK_TABLES, CHECKS, unit_parts
from pqcore.steps.core_values import CoreValues
from pqcore.steps.job_progress import JobProgress
from pqcore.steps.point import Values
from pqcore.steps.registry import STEPS
from pqcore.steps.residuals import worst_of
from pqcore.steps.table_job import run_reading_tables
from pqcore.store.batches import Batch
from pqcore.store.layout import Labels, Layout
from pqcore.store.table_reader import TableReader

_COLUMN = {name: column for column, name in enumerate(CHECKS)}
_check_of = cache(lambda step: STEPS[step].part("check").check)


def check_unit(reader: TableReader, key: str, layout: Layout, item: Any) -> dict[str, tuple[float, float]]:
    """The worst residual of each check on one item of one table, and its tolerance."""
    j = reader.coupling(key)
    core = CoreValues.of(layout, j, partial(reader.find, key))

    def read(name: str, stages: Labels | None = None) -> Floats:
        return reader.read(layout, name, key, item, stages) if name in layout.variables else core.read(name, stages)

    point = StoredPoint(
        layout.N0,
        j,
        layout.axes,
        layout.settings,
        layout.variables,
        core.by_rows,
        core.kept_stages,
        partial(read, "q"),
        item=item,
        read=read,
    )
    with np.errstate(all="ignore"):  # wrong values are reported as failures, not as warnings
        return worst_of(_check_of(layout.step)(point))


def residual_table(
    reader: TableReader, layout: Layout, batch: Batch, key: str, j: float, progress: JobProgress
) -> Iterator[Values]:
    """One point of a check table."""
    table = np.full((2, len(batch.items), len(CHECKS)), np.nan)
    for row, unit in enumerate(batch.items):
        for name, found in check_unit(reader, key, *unit_parts(unit, reader.layouts, reader.batches)).items():
            table[0, row, _COLUMN[name]], table[1, row, _COLUMN[name]] = found
    yield {"residual": table[0], "tolerance": table[1]}


if __name__ == "__main__":
    run_reading_tables(CHECK_TABLES, residual_table)
