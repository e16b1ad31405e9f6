"""Run every check of a finished study again. It needs numba, so verify.py imports it only to use it."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pqcore.engine.checks.checker import Checker
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.manifest import Manifest
from pqcore.store.format.table import Table
from pqcore.store.reading.table_reader import TableReader


def _failure(where: object, check: str, place: str, residual: float, tolerance: float) -> str:
    return (
        f"{where} fails the check {check} at {place}: residual {residual:.3g}, tolerance {tolerance:.3g}. "
        "Delete it, then run `pqcore run` to recompute it."
    )


def _failures_in_table(reader: TableReader, table: Table, keys_in_study: set[str]) -> Iterator[str]:
    keys = sorted(keys_in_study.intersection(table.keys), key=reader.coupling)
    checker = Checker(REGISTRY, reader)
    names = list(REGISTRY.table_checks)
    for item in table.items:
        residuals, tolerances = checker.check_unit(reader.layouts[table.layout], item, keys)
        for row, column in np.argwhere(residuals > tolerances):
            place = f"j = {reader.coupling(keys[row])!r}"
            yield _failure(table.path, names[column], place, residuals[row, column], tolerances[row, column])


def failures_in_tables(manifest: Manifest) -> Iterator[str]:
    """Run the checks of every table again, on the values that it holds now. Yield a message for each failure."""
    by_size: dict[int, list[Table]] = defaultdict(list)
    for table in manifest.tables:
        if table.step in REGISTRY.checked_steps:
            by_size[table.N0].append(table)
    for N0, tables in by_size.items():
        layouts = {table.layout: manifest.layouts[table.layout] for table in tables}
        keys = set(manifest.points[N0])
        with TableReader(manifest.results, layouts, REGISTRY.variables, tables, verify=False) as reader:
            for table in tables:
                yield from _failures_in_table(reader, table, keys)


def failures_in_products(manifest: Manifest) -> Iterator[str]:
    """Run the checks of every product again, on the values that it holds now. Yield a message for each failure."""
    for name, product in manifest.products.items():
        for found in REGISTRY.derived_steps[name].check(manifest.results):
            if not found.residual <= found.tolerance:  # NaN fails too
                yield _failure(product.files[0], found.check, f"N0 = {found.N0}", found.residual, found.tolerance)
