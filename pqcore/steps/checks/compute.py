"""Run the steps' checks on one stored point."""

from collections.abc import Iterable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from pqcore.physics.lattice import Floats
from pqcore.steps.checking import StoredPoint
from pqcore.steps.checks.tables import CHECK_TABLES, CHECKS, units_of
from pqcore.steps.point import Point, Values
from pqcore.steps.registry import STEPS
from pqcore.steps.residuals import worst_of
from pqcore.steps.table_job import run_reading_tables
from pqcore.store.layout import Labels, Layout
from pqcore.store.table_reader import TableReader

_COLUMN = {name: column for column, name in enumerate(CHECKS)}
_check_of = cache(lambda step: STEPS[step].part("check").check)


def check_point(
    reader: TableReader, key: str, units: Iterable[tuple[Layout, Any]]
) -> Iterator[dict[str, tuple[float, float]]]:
    """For each layout and item, the worst residual of each check and its tolerance."""
    j = reader.coupling(key)
    for layout, item in units:

        def read(name: str, stages: Labels | None = None, layout: Layout = layout, item: Any = item) -> Floats:
            if name in layout.variables:
                return reader.read(layout, name, key, item, stages)
            return reader.read(reader.layout_with(name), name, key, stages=stages)

        generator = np.random.default_rng([layout.N0, int(np.float64(j).view(np.uint64))])
        point = StoredPoint(
            layout.N0,
            j,
            layout.axes,
            layout.settings,
            reader.layout_with("q").axes["T_q"],
            partial(read, "q"),
            item=item,
            variables=layout.variables,
            read=read,
            generator=generator,
        )
        with np.errstate(all="ignore"):  # wrong values are reported as failures, not as warnings
            worst = worst_of(_check_of(layout.step)(point))
        yield worst


def residual_table(reader: TableReader, key: str, point: Point) -> Values:
    """One point of a check table."""
    unit_names, units = point.axes["unit"], units_of(reader.layouts.values())
    table = np.full((2, len(unit_names), len(CHECKS)), np.nan)
    for row, worst in enumerate(check_point(reader, key, (units[name] for name in unit_names))):
        for name, found in worst.items():
            table[:, row, _COLUMN[name]] = found
    return {"residual": table[0], "tolerance": table[1]}


if __name__ == "__main__":
    run_reading_tables(CHECK_TABLES, residual_table)
