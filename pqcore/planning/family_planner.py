"""The tables of one family: which stored ones serve the study, and which are still to be made."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from pqcore.config.points import Family
from pqcore.engine.checks.tables import checks_layout, keys_by_units
from pqcore.engine.costs import Cost
from pqcore.engine.plan import Plan
from pqcore.planning.costs import FamilyCosts
from pqcore.planning.cover import cover
from pqcore.planning.stored_tables import StoredTables
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.layout import Layout
from pqcore.store.format.table import CHECKS, Table


class FamilyPlanner:
    """Plans one family. It adds to `plan` the layouts of the tables that serve, and the tables that are outdated."""

    def __init__(self, plan: Plan, stored: StoredTables, family: Family, requested: list[Layout]) -> None:
        self._plan = plan
        self._stored = stored
        self._family = family
        self._requested = requested
        self.costs = FamilyCosts(plan.layouts, requested)
        self.existing: list[Table] = []
        self.revived: list[Table] = []  # lost or outdated, and to be made again as they were
        self.missing: list[Table] = []  # what no stored table holds, not yet split to a good length

    @property
    def missing_points(self) -> int:
        """The number of points that are missing, counted once for each layout."""
        return sum(len(table.keys) for table in self.missing)

    def cover(self) -> None:
        """Cover the layouts of each step in turn, and then the checks of the tables that serve them."""
        keys = self._plan.study.families[self._family]
        to_check = []
        for step, layouts in groupby(self._requested, key=lambda layout: layout.step):
            self._drop_outdated(step)
            for layout in layouts:
                serving = self._cover_layout(layout, keys)
                if step in REGISTRY.checked_steps:
                    to_check += [_at_items_of(layout, table) for table in serving]

        self._drop_outdated(CHECKS)
        every_unit: set[str] = set()
        for units, keys_with_units in keys_by_units(to_check, keys).items():
            self._cover_layout(checks_layout(REGISTRY, self._family, units), keys_with_units)
            every_unit.update(units)
        checks = checks_layout(REGISTRY, self._family, every_unit)
        self._plan.layouts[checks.id] = checks
        self._plan.requested.append(checks)

    def _drop_outdated(self, step: str) -> None:
        """The steps that `step` reads are covered by now, so it is known which of its sources will change."""
        planned = self.revived + self.missing
        self._plan.outdated_tables += self._stored.drop_outdated(step, self._family, self.existing, planned)

    def _cover_layout(self, layout: Layout, keys: Sequence[str]) -> list[Table]:
        """Return the tables that will serve `layout` at `keys`, whether they exist or not."""
        stored = self._stored
        stored.layouts[layout.id] = layout
        present = stored.present[layout.step, self._family]
        lost = stored.lost[layout.step, self._family]
        found = cover(layout, keys, present=present, lost=lost, layouts=stored.layouts)
        self.existing += found.existing
        self.revived += found.revived
        serving = found.existing + found.revived
        for table in serving:
            self._plan.layouts.setdefault(table.layout, stored.layouts[table.layout])

        for (variables, items), lacking_keys in found.missing.items():
            lacking = layout
            if variables != layout.variables:
                lacking = REGISTRY.table_steps[layout.step].narrowed(layout, variables)
            self._plan.layouts.setdefault(lacking.id, lacking)
            table = Table(
                step=layout.step,
                N0=layout.N0,
                layout=lacking.id,
                keys=tuple(lacking_keys),
                items=items,
                model=layout.model,
            )
            self.missing.append(table)
            serving.append(table)
        return serving

    def pending_tables(self, seconds: float) -> dict[Table, Cost]:
        """The tables to make, with the cost of each. What is missing is split into tables of about `seconds`."""
        tables = list(self.revived)
        for whole in self.missing:
            tables += whole.split(self.costs.most_points(whole, seconds))
        return {table: self.costs.of_table(table) for table in tables}


def _at_items_of(layout: Layout, table: Table) -> Table:
    """`table` without the items that the study has dropped."""
    return replace(table, items=tuple(item for item in table.items if item in layout.items))
