"""Run the steps' checks on one stored point."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from pqcore.physics.lattice import Floats
from pqcore.steps.checking import StoredPoint
from pqcore.steps.checks.tables import CHECKS, units_of
from pqcore.steps.point import Values
from pqcore.steps.registry import step_function
from pqcore.store.layout import Layout
from pqcore.store.table_reader import TableReader

_COLUMN = {name: column for column, name in enumerate(CHECKS)}
_check_function = cache(step_function)


def _severity(residual: float, tolerance: float) -> float:
    return residual / max(tolerance, 1e-300)


def check_point(
    reader: TableReader, key: str, units: Iterable[tuple[Layout, Any]]
) -> Iterator[dict[str, tuple[float, float]]]:
    """For each layout and item, the worst residual of each check and its tolerance."""
    j, read_q = reader.coupling(key), cache(partial(reader.read_q, key))
    for layout, item in units:

        def read(name: str, rows: slice = slice(None), layout: Layout = layout, item: Any = item) -> Floats:
            if name in layout.variables:
                return reader.read(layout, name, key, item, rows)
            return reader.read(reader.layout_with(name), name, key, rows=rows)

        generator = np.random.default_rng([layout.N0, int(np.float64(j).view(np.uint64))])
        point = StoredPoint(
            layout.N0,
            j,
            layout.axes,
            layout.settings,
            read_q,
            item=item,
            variables=layout.variables,
            read=read,
            generator=generator,
        )
        worst: dict[str, tuple[float, float]] = {}
        for name, residual, tolerance in _check_function(layout.step, "check")(point):
            found = (np.inf if np.isnan(residual) else float(residual), float(tolerance))
            if name not in worst or _severity(*found) > _severity(*worst[name]):
                worst[name] = found
        yield worst


def residual_table(reader: TableReader, key: str, unit_names: Sequence[str]) -> Values:
    """One point of a check table."""
    units = units_of(reader.layouts.values())
    table = np.full((2, len(unit_names), len(CHECKS)), np.nan)
    for row, worst in enumerate(check_point(reader, key, (units[name] for name in unit_names))):
        for name, found in worst.items():
            table[:, row, _COLUMN[name]] = found
    return {"residual": table[0], "tolerance": table[1]}
