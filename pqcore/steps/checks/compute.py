"""Run the steps' checks on stored points."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from pqcore.engine.checks.residuals import severity
from pqcore.engine.checks.slab import DENSE_CELLS
from pqcore.engine.checks.stored_points import StoredPoints
from pqcore.engine.checks.tables import CHECK_TABLES, CHECKS, unit_parts
from pqcore.engine.core_values import CoreValues
from pqcore.engine.step_input import Values
from pqcore.engine.table_job import TableTask, run_reading_tables
from pqcore.physics.lattice import Floats
from pqcore.steps.registry import CORE_STEP_NAMES, STEPS
from pqcore.store.format.layout import Labels, Layout
from pqcore.store.reading.table_reader import TableReader

_COLUMN = {name: column for column, name in enumerate(CHECKS)}
_check_of = cache(lambda step: STEPS[step].part("check").check)


def _check_block(reader: TableReader, keys: Sequence[str], layout: Layout, item: Any) -> Floats:
    cores = [CoreValues.of(layout, reader.coupling(key), partial(reader.find, key)) for key in keys]

    def read(name: str, stages: Labels | None = None) -> Floats:
        if name in layout.variables:
            return reader.read(layout, name, keys, item, stages)
        found = reader.find_all(keys, name, stages) if stages is not None else None
        return np.stack([core.read(name, stages) for core in cores]) if found is None else found

    points = [core.point(layout.axes, layout.settings, layout.variables) for core in cores]
    worst, worst_severity = np.full((2, len(keys), len(CHECKS)), np.nan), np.full((len(keys), len(CHECKS)), -1.0)
    for name, residual, tolerance in _check_of(layout.step)(StoredPoints(layout, item, points, read)):
        found = np.empty((2, len(keys)))
        found[0], found[1] = np.where(np.isnan(residual), np.inf, residual), tolerance
        is_worse = severity(*found) > worst_severity[:, _COLUMN[name]]
        worst[:, is_worse, _COLUMN[name]], worst_severity[is_worse, _COLUMN[name]] = (
            found[:, is_worse],
            severity(*found[:, is_worse]),
        )
    return worst


def block_length(layout: Layout) -> int:
    """How many points are checked together."""
    if layout.step not in CORE_STEP_NAMES:
        return 1
    return max(1, DENSE_CELLS // 4 // (len(layout.axes["T"]) * (2 * layout.N0 + 1))) if "T" in layout.axes else 32


def check_unit(reader: TableReader, keys: Sequence[str], layout: Layout, item: Any) -> Floats:
    """The worst residuals and their tolerances, (2, keys, CHECKS), at one item. NaN where a check does not apply."""
    length = block_length(layout)
    with np.errstate(all="ignore"):  # wrong values are reported as failures, not as warnings
        blocks = [
            _check_block(reader, keys[first : first + length], layout, item) for first in range(0, len(keys), length)
        ]
    return np.concatenate(blocks, axis=1)


def residual_table(task: TableTask) -> Iterator[Values]:
    """The points of a check table."""
    units = [unit_parts(unit, task.reader.layouts, task.reader.tables) for unit in task.batch.items]
    keys, length = list(task.couplings), max(block_length(layout) for layout, _ in units)
    failed: dict[str, list[str]] = {}  # the keys at which each table fails, by its path
    for first in range(0, len(keys), length):
        task.report_progress(first)
        block = keys[first : first + length]
        found = np.stack([check_unit(task.reader, block, *unit) for unit in units], axis=2)
        for row, column in np.argwhere((found[0] > found[1]).any(axis=-1)):
            layout, item = units[column]
            table = task.reader.holder(layout, item, block[row])
            failed.setdefault(table.path, []).append(block[row])
        task.notes["failed"] = failed
        yield from ({"residual": residual, "tolerance": tolerance} for residual, tolerance in zip(*found, strict=True))


if __name__ == "__main__":
    run_reading_tables(CHECK_TABLES, residual_table)
