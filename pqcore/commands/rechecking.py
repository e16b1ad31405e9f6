"""Run every check of a finished study again. It needs numba, so verify.py imports it only to use it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pqcore.engine.checks.checker import Checker
from pqcore.steps.registry import DERIVED_STEPS, REGISTRY
from pqcore.store.format.manifest import Manifest
from pqcore.store.format.table import Holders, Table, by_family
from pqcore.store.reading.table_reader import TableReader


def _failure(where: object, check: str, place: str, residual: float, tolerance: float) -> str:
    return (
        f"{where} fails the check {check} at {place}: residual {residual:.3g}, tolerance {tolerance:.3g}. "
        "Delete it, then run `pqcore run` to recompute it."
    )


def _failures_in_table(reader: TableReader, checker: Checker, table: Table) -> Iterator[str]:
    for item in table.items:
        residuals, tolerances = checker.check_unit(reader.layouts[table.layout], item, range(len(reader.points)))
        for row, column in np.argwhere(residuals > tolerances):
            place = str(reader.points.point(row))
            yield _failure(table.path, checker.checks[column], place, residuals[row, column], tolerances[row, column])


class Rechecked(NamedTuple):
    """What the checks of the tables find without the model's code."""

    failures: list[str]  # a message for each
    left_out: list[str]  # the checks that would have needed that code


def recheck_tables(manifest: Manifest) -> Rechecked:
    """Run the checks of every table again, on the values that it holds now."""
    failures: list[str] = []
    left_out: set[str] = set()
    checked = [table for table in manifest.tables if table.step in REGISTRY.checked_steps]
    for (N0, model), tables in by_family(checked).items():
        of_size = manifest.points.at({"N0": N0})
        holders = Holders(of_size, tables)
        for table in tables:
            positions = np.sort(of_size.positions_of(table.points))
            points = of_size.take(positions).with_parameters(model.parameters)
            with TableReader(
                manifest.results,
                points,
                holders.of(positions),
                layouts=manifest.layouts,
                variables=REGISTRY.variables,
                verify=False,
            ) as reader:
                checker = Checker(REGISTRY, reader)
                failures += _failures_in_table(reader, checker, table)
                left_out |= checker.left_out
    if manifest.searches:
        of_searches = recheck_tables(manifest.searches)
        failures += of_searches.failures
        left_out.update(of_searches.left_out)
    return Rechecked(failures, sorted(left_out))


def failures_in_products(manifest: Manifest) -> Iterator[str]:
    """Run the checks of every product again, on the values that it holds now. Yield a message for each failure."""
    for name, product in manifest.products.items():
        for found in DERIVED_STEPS[name].check(manifest.results):
            if not found.residual <= found.tolerance:  # NaN fails too
                yield _failure(product.files[0], found.check, f"N0 = {found.N0}", found.residual, found.tolerance)
