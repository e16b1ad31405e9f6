"""Compare a study with its results folder, and decide what is left to compute. Planning writes nothing."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from pqcore.common.errors import InputError, StudyError
from pqcore.config.loading import Study
from pqcore.engine.checks.tables import checks_layout, keys_by_units
from pqcore.engine.costs import Cost
from pqcore.engine.plan import Plan, Workers
from pqcore.engine.planning.budget import FamilyCosts, advice_if_too_large, pack_into_jobs, require_few_jobs
from pqcore.engine.planning.cover import cover
from pqcore.engine.planning.products import plan_products, sort_product_records
from pqcore.engine.planning.requested import requested_layouts, require_possible
from pqcore.engine.planning.stored_tables import StoredTables
from pqcore.engine.registry import Registry
from pqcore.model.families import Family
from pqcore.store.disk import nearest_existing
from pqcore.store.format.layout import Layout
from pqcore.store.format.manifest import MANIFEST
from pqcore.store.format.records import TableRecord, read_sealed, table_records
from pqcore.store.format.table import CHECKS, Table


class FamilyPlanner:
    """Plans one family. It adds to `plan` the layouts of the tables that serve, and the tables that are outdated."""

    def __init__(self, plan: Plan, stored: StoredTables, family: Family, requested: list[Layout]) -> None:
        self._plan = plan
        self._registry = plan.registry
        self._stored = stored
        self._family = family
        self._requested = requested
        self.costs = FamilyCosts(plan, requested)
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
                if step in self._registry.checked_steps:
                    to_check += [_at_items_of(layout, table) for table in serving]

        self._drop_outdated(CHECKS)
        every_unit: set[str] = set()
        for units, keys_with_units in keys_by_units(to_check, keys).items():
            self._cover_layout(checks_layout(self._registry, self._family, units), keys_with_units)
            every_unit.update(units)
        checks = checks_layout(self._registry, self._family, every_unit)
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
                lacking = self._registry.table_steps[layout.step].narrowed(layout, variables)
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


def make_plan(study: Study, registry: Registry, workers: Workers | None = None) -> Plan:
    """Plan `study` against what its results folder holds now."""
    _require_usable_folder(study.results)
    if study.config.model and not study.config.model.found:
        raise InputError("model: a job can only load a function from a file. Save it, and name it as FILE.py:FUNCTION.")
    require_possible(study, registry)
    plan = Plan(study, registry, workers or Workers())
    records, plan.unreadable = table_records(study.results)
    with advice_if_too_large(plan):
        _plan_tables(plan, records)
        plan.jobs = pack_into_jobs(plan)
    for step in registry.derived_steps.values():
        step.require_possible(plan)
    _sort_table_records(plan, records)
    plan_products(plan)
    sort_product_records(plan)
    return plan


def _require_usable_folder(results: Path) -> None:
    nearest = nearest_existing(results)
    if not nearest.is_dir():
        raise InputError(f"results: {nearest} is a file. Name a folder.")
    with suppress(FileNotFoundError, StudyError):  # only a newer format must stop us here
        read_sealed(results / MANIFEST)


def _plan_tables(plan: Plan, records: list[TableRecord]) -> None:
    """Fill in the plan's layouts, its existing tables and its pending ones."""
    requested = requested_layouts(plan.study.config, plan.study.families, plan.registry)
    for of_family in requested.values():
        plan.requested += of_family
    plan.layouts = {layout.id: layout for layout in plan.requested}
    stored = StoredTables(records, plan)

    planners = [FamilyPlanner(plan, stored, family, of_family) for family, of_family in requested.items()]
    for planner in planners:
        planner.cover()
    seconds = _table_seconds(plan, planners)
    if seconds == 0:  # each point would be a job, so refuse before listing them all
        require_few_jobs(sum(planner.missing_points for planner in planners))
    for planner in planners:
        plan.existing += dict.fromkeys(planner.existing)  # once each, since a table may serve several layouts
        plan.pending |= planner.pending_tables(seconds)


def _table_seconds(plan: Plan, planners: list[FamilyPlanner]) -> float:
    """How long a new table may take: as long as a job of the step that has the most to do."""
    if plan.study.config.batch_seconds is not None:
        return plan.study.config.batch_seconds
    by_step: dict[str, float] = defaultdict(float)
    for planner in planners:
        for table in planner.missing:
            by_step[table.step] += planner.costs.of_point(table).seconds * len(table.keys)
    return plan.workers.job_seconds(max(by_step.values(), default=0.0))


def _sort_table_records(plan: Plan, records: list[TableRecord]) -> None:
    existing = set(plan.existing)
    for record in records:
        if record.table in existing:
            plan.in_use.append(record)
        elif record.table not in plan.pending:
            plan.unused.append(record)
        for key, j in record.critical.items():
            plan.recorded_j_crit[key, record.table.N0] = j
