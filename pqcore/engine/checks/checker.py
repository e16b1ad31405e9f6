"""Run the steps' checks on stored points, and keep the worst residual of each check."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pqcore.engine.checks.findings import severity
from pqcore.engine.checks.slabs import DENSE_CELLS
from pqcore.engine.checks.stored_points import StoredPoints
from pqcore.engine.checks.stored_rows import FullRows, HalfRows
from pqcore.engine.checks.tables import CHECK_METHOD, CHECK_TITLE, unit_name
from pqcore.engine.registry import Registry
from pqcore.engine.step_input import CoreValues, StepInput
from pqcore.engine.table_job import TableContent, TableTask
from pqcore.model.calling import ModelFunction
from pqcore.model.chain import Values
from pqcore.model.chain_choice import chain_of
from pqcore.model.routes import uses_rows
from pqcore.physics.lattice import Floats
from pqcore.store.format.layout import Item, Labels, Layout
from pqcore.store.format.point_lists import as_packed
from pqcore.store.format.records import TableNotes, TableRecord, critical_couplings_in
from pqcore.store.format.table import CHECK_AXES, CHECK_VARIABLES
from pqcore.store.reading.table_reader import TableReader

_SCALAR_POINTS_AT_ONCE = 32


class Checker:
    """Checks the tables that one reader holds. `function` is that of a user's model, if its code may run."""

    def __init__(self, registry: Registry, reader: TableReader, function: ModelFunction | None = None) -> None:
        self.checks = list(registry.checks_of(reader.tables[0].model))
        self.left_out: set[str] = set()  # the checks that would have needed that code
        self._function = function
        self._registry = registry
        self._reader = reader
        self._may_hold_lower_bounds = any(record.may_hold_lower_bounds for record in reader.records)
        self._column_of = {name: column for column, name in enumerate(self.checks)}

    def points_at_once(self, layout: Layout) -> int:
        """How many points of a layout its check is given together."""
        model, N0 = layout.model, layout.N0
        if layout.step not in self._registry.core_steps:
            return 1
        if not model.is_canonical:  # its checks pass through every stage, and its chain may hold many rows
            return 1
        if "T" not in layout.axes:  # a point of a general model brings a few rows of N0 cells
            return _SCALAR_POINTS_AT_ONCE if model.is_even else max(1, DENSE_CELLS // 8 // N0)
        if not model.is_even and uses_rows(N0, layout.axes["T"], model):  # single rows have a tolerance for each j
            return 1
        dense_cells = len(layout.axes["T"]) * (2 * N0 + 1)
        return max(1, DENSE_CELLS // 4 // dense_cells)

    def check_unit(self, layout: Layout, item: Item, positions: range) -> tuple[Floats, Floats]:
        """The worst residuals at one item, and their tolerances. Both are (point, check), NaN where none applies."""
        residuals = np.full((len(positions), len(self._column_of)), np.nan)
        tolerances = residuals.copy()
        at_once = self.points_at_once(layout)
        with np.errstate(all="ignore"):  # wrong values are reported as failures, not as warnings
            for first in range(0, len(positions), at_once):
                block = slice(first, first + at_once)
                stored = self._stored_points(layout, item, positions[block])
                findings = self._registry.table_steps[layout.step].module("check").check(stored)
                for name, residual, tolerance in stored.unless_code_is_needed(f"the rest of {layout.step}", findings):
                    column = self._column_of[name]
                    _keep_worse(residuals[block, column], tolerances[block, column], residual, tolerance)
                self.left_out |= stored.left_out
        return residuals, tolerances

    def _stored_points(self, layout: Layout, item: Item, positions: range) -> StoredPoints:
        reader = self._reader
        inputs, cores = [], []
        for position, point in zip(positions, reader.points.take(positions), strict=True):
            stored = partial(reader.find, position)
            chain = chain_of(layout.model, point, layout.axes.get("T"), self._function, stored=stored)
            inputs.append(StepInput.of(layout, chain))
            cores.append(CoreValues(self._registry, chain))

        def read(name: str, stages: Labels | None = None) -> Floats:
            if name in layout.variables:
                return reader.read(layout, name, positions, item, stages)
            stored = None if stages is None else reader.find_all(positions, name, stages)
            if stored is not None:
                return stored
            return np.stack([core.read(name, stages) for core in cores])

        chances, last_row = inputs[0].chain.variable, (layout.N0 - 1,)
        has_table_of_chances = reader.holds(positions, chances, last_row)
        kind = HalfRows if layout.model.is_even else FullRows
        points = kind(layout, item, inputs, read, has_table_of_chances)
        points.may_hold_lower_bounds = self._may_hold_lower_bounds
        return points


def _keep_worse(residuals: Floats, tolerances: Floats, residual: ArrayLike, tolerance: ArrayLike) -> None:
    """Put a new finding in place of the one so far, at each point where it is worse. A NaN counts as infinite."""
    new_residuals = np.empty_like(residuals)
    new_residuals[:] = np.where(np.isnan(residual), np.inf, residual)
    new_tolerances = np.empty_like(tolerances)
    new_tolerances[:] = tolerance
    is_worse = severity(new_residuals, new_tolerances) > severity(residuals, tolerances)
    residuals[is_worse] = new_residuals[is_worse]
    tolerances[is_worse] = new_tolerances[is_worse]


def _units_of(task: TableTask) -> list[tuple[Layout, Item]]:
    """The layout and the item behind each unit of a table of checks."""
    by_name: dict[Item, tuple[Layout, Item]] = {}
    for table in task.reader.tables:
        for item in table.items:
            by_name[unit_name(table.layout, item)] = task.reader.layouts[table.layout], item
    return [by_name[unit] for unit in task.table.items]


def _call_out_of_turn(task: TableTask) -> None:
    """Begin a job with its last point. A function that keeps what it once drew then fails to repeat its values."""
    first, last = next(iter(task.job.sources)), next(reversed(task.job.sources))
    if task.model_function is None or task.table != first:
        return
    sources = task.job.sources[last] if last.points.critical_ids else []
    j_crit = critical_couplings_in(TableRecord.of(task.results, source) for source in sources)
    points, _ = last.points.resolved(lambda id_, labels: j_crit[id_].at(labels))
    if not points:  # none of its lines has a j_crit
        return
    point = points.point(-1)
    if last.model.is_canonical:
        task.model_function.energy(last.model, point)
    elif last.model.is_protocol:
        task.model_function.energy(last.model, point, last.N0 - 1, twice=False)
    else:
        task.model_function.mean_spin(last.model, point, last.N0 - 1)


def compute_table(task: TableTask) -> TableContent:
    """The content of a table of checks. Its record says which tables failed, and where."""
    _call_out_of_turn(task)
    checker = Checker(task.registry, task.reader, task.model_function)
    units = _units_of(task)
    failed = defaultdict(list)

    def points() -> Iterator[Values]:
        positions = range(len(task.points))
        at_once = max(checker.points_at_once(layout) for layout, _ in units)
        for first in range(0, len(positions), at_once):
            task.report_progress(first)
            block = positions[first : first + at_once]
            residuals = np.empty((len(block), len(units), len(checker.checks)))
            tolerances = np.empty_like(residuals)
            for column, (layout, item) in enumerate(units):
                residuals[:, column], tolerances[:, column] = checker.check_unit(layout, item, block)
            for point, column in np.argwhere((residuals > tolerances).any(axis=-1)):
                layout, item = units[column]
                failed[task.reader.holder(layout, item, block[point]).path].append(block[point])
            for point in range(len(block)):
                yield {"residual": residuals[point], "tolerance": tolerances[point]}

    def notes() -> TableNotes:
        # A typed j that equals j_crit is the same point as the critical one, so both fail.
        points = task.table.points
        positions = task.points.find(points.columns_with_values(task.reader.critical_value))
        return TableNotes(
            failed={path: as_packed(points.take(np.isin(positions, each))) for path, each in failed.items()}
        )

    return TableContent(
        title=CHECK_TITLE,
        method=CHECK_METHOD,
        settings={},
        variables=CHECK_VARIABLES,
        axes=CHECK_AXES,
        labels=task.layout.axes_for(task.table.items),
        points=points(),
        notes=notes,
    )
