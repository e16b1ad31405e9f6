"""Compare a study with its results folder, and decide what is left to compute. Planning writes nothing."""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import groupby
from pathlib import Path

from pqcore.common.errors import InputError, StudyError
from pqcore.config.study import Study
from pqcore.engine.checks.tables import checks_layout
from pqcore.engine.costs import Cost
from pqcore.engine.derived_step import derived_steps
from pqcore.engine.plan import Plan, Workers
from pqcore.engine.planning.budget import (
    FamilyCosts,
    advice_if_too_large,
    job_seconds,
    pack_into_jobs,
    require_disk,
    require_few_jobs,
)
from pqcore.engine.planning.cover import cover, points_by_units
from pqcore.engine.planning.products import plan_products, sort_product_records
from pqcore.engine.planning.requested import requested_layouts, require_possible
from pqcore.engine.planning.revisions import Replayed, with_revisions
from pqcore.engine.planning.stored_tables import StoredTables
from pqcore.engine.registry import Registry
from pqcore.model.families import Family
from pqcore.model.points import Points
from pqcore.store.disk import nearest_existing
from pqcore.store.format.layout import Layout
from pqcore.store.format.manifest import MANIFEST
from pqcore.store.format.records import TableRecord, critical_couplings_in, read_sealed, table_records
from pqcore.store.format.table import CHECKS, Table

_QUICK_TO_LIST = 200_000  # tables, which take a few seconds
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class FamilyPlanner:
    """Plans one family. It adds to `plan` the layouts of the tables that serve, and the tables that are outdated."""

    def __init__(self, plan: Plan, stored: StoredTables, family: Family, requested: list[Layout]) -> None:
        self._plan = plan
        self._registry = plan.registry
        self._stored = stored
        self._family = family
        self._points = plan.study.families[family]
        self._requested = requested
        self.costs = FamilyCosts(plan, requested)
        self.existing: list[Table] = []
        self.revived: list[Table] = []  # lost or outdated, and to be made again as they were
        self.missing: list[Table] = []  # what no stored table holds, not yet split to a good length

    def cover(self) -> None:
        """Cover the layouts of each step in turn, and then the checks of the tables that serve them."""
        to_check = []
        for step, layouts in groupby(self._requested, key=lambda layout: layout.step):
            self._drop_outdated(step)
            for layout in layouts:
                serving = self._cover_layout(layout, self._points)
                if step in self._registry.checked_steps:
                    to_check += [_at_items_of(layout, table) for table in serving]

        self._drop_outdated(CHECKS)
        every_unit: set[str] = set()
        for units, points in points_by_units(to_check, self._points).items():
            self._cover_layout(checks_layout(self._registry, self._family, units), points)
            every_unit.update(units)
        checks = checks_layout(self._registry, self._family, every_unit)
        self._plan.layouts[checks.id] = checks
        self._plan.requested.append(checks)

    def _drop_outdated(self, step: str) -> None:
        """The steps that `step` reads are covered by now, so it is known which of its sources will change."""
        planned = self.revived + self.missing
        self._plan.outdated_tables += self._stored.drop_outdated(step, self._family, self.existing, planned)

    def _cover_layout(self, layout: Layout, points: Points) -> list[Table]:
        """Return the tables that will serve `layout` at `points`, whether they exist or not."""
        stored = self._stored
        stored.layouts[layout.id] = layout
        present = stored.present[layout.step, self._family]
        lost = stored.lost[layout.step, self._family]
        found = cover(layout, points, present=present, lost=lost, layouts=stored.layouts)
        self.existing += found.existing
        self.revived += found.revived
        serving = found.existing + found.revived
        for table in serving:
            self._plan.layouts.setdefault(table.layout, stored.layouts[table.layout])

        for (variables, items), lacking_points in found.missing.items():
            lacking = layout
            if variables != layout.variables:
                lacking = self._registry.table_steps[layout.step].narrowed(layout, variables)
            self._plan.layouts.setdefault(lacking.id, lacking)
            table = Table(layout.step, lacking.id, lacking_points, items, layout.model)
            self.missing.append(table)
            serving.append(table)
        return serving

    def table_count(self, whole: Table, seconds: float) -> int:
        """Into how many tables of about `seconds` one of `missing` is split."""
        return math.ceil(len(whole.points) / self.costs.most_points(whole, seconds))

    def pending_tables(self, seconds: float) -> dict[Table, Cost]:
        """The tables to make, with the cost of each."""
        tables = list(self.revived)
        split = cache(_split)  # so the steps share their lists of points, and each list is packed and hashed once
        for whole in self.missing:
            tables += [replace(whole, points=part) for part in split(whole.points, self.table_count(whole, seconds))]
        return {table: self.costs.of_table(table) for table in tables}


def _split(points: Points, count: int) -> list[Points]:
    """So many parts, of nearly equal length.

    They come in an order that jumps about, so that each job gets its share of a phase that is slow to compute.
    """
    edges = [number * len(points) // count for number in range(count + 1)]
    order = sorted(range(count), key=lambda number: number * _GOLDEN_RATIO % 1)
    return [points.take(slice(edges[number], edges[number + 1])) for number in order]


def _at_items_of(layout: Layout, table: Table) -> Table:
    """`table` without the items that the study has dropped."""
    return replace(table, items=tuple(item for item in table.items if item in layout.items))


def make_plan(
    study: Study, registry: Registry, workers: Workers | None = None, replayed: Replayed | None = None
) -> Plan:
    """Plan `study` against what its results folder holds now. None of the user's code is run."""
    _require_usable_folder(study.results)
    if study.config.model and not study.config.model.found:
        raise InputError("model: a job can only load a function from a file. Save it, and name it as FILE.py:FUNCTION.")
    records, unreadable = table_records(study.results)
    replayed = replayed or Replayed()
    study = with_revisions(study, records, replayed)
    require_possible(study, registry)
    plan = Plan(study, registry, workers or Workers(), replayed.wrong_tables, unreadable=unreadable)
    with advice_if_too_large(plan):
        _plan_tables(plan, records)
        plan.jobs = pack_into_jobs(plan)
    for step in derived_steps(registry).values():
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
    if sum(planner.table_count(whole, seconds) for planner in planners for whole in planner.missing) > _QUICK_TO_LIST:
        _refuse_before_listing(plan, planners)
    for planner in planners:
        plan.existing += dict.fromkeys(planner.existing)  # once each, since a table may serve several layouts
        plan.pending |= planner.pending_tables(seconds)


def _seconds_by_step(planners: list[FamilyPlanner]) -> dict[str, float]:
    """The time that the missing points of each step take."""
    by_step: dict[str, float] = defaultdict(float)
    for planner in planners:
        for table in planner.missing:
            by_step[table.step] += planner.costs.of_point(table).seconds * len(table.points)
    return by_step


def _table_seconds(plan: Plan, planners: list[FamilyPlanner]) -> float:
    """How long a new table may take: as long as a job of the step that has the most to do."""
    return job_seconds(plan, max(_seconds_by_step(planners).values(), default=0.0))


def _refuse_before_listing(plan: Plan, planners: list[FamilyPlanner]) -> None:
    """Refuse what is too large in any case. To list its tables first could take minutes."""
    costs = [(whole, planner.costs.of_table(whole)) for planner in planners for whole in planner.missing]
    seconds_by_step = _seconds_by_step(planners)
    jobs = 0.0
    for whole, cost in costs:
        of_point = cost.seconds / len(whole.points)
        jobs += cost.seconds / max(of_point, job_seconds(plan, seconds_by_step[whole.step]))
    require_few_jobs(round(jobs))
    require_disk(plan, costs, sum(cost.disk for _, cost in costs))


def _sort_table_records(plan: Plan, records: list[TableRecord]) -> None:
    existing = set(plan.existing)
    for record in records:
        if record.table in existing:
            plan.in_use.append(record)
        elif record.table not in plan.pending:
            plan.unused.append(record)
    plan.recorded_j_crit = critical_couplings_in(records)
