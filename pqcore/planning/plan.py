"""Compare a study with its results folder, and decide what is left to compute. Planning writes nothing."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

from pqcore.config import limits
from pqcore.config.loading import Study
from pqcore.config.user_code import UserCode
from pqcore.engine.checks.tables import TABLE_STEPS, checks_layout, keys_by_units
from pqcore.engine.derived_step import Outline, Product
from pqcore.engine.step import Cost, StudyConfig
from pqcore.errors import InputError, StudyError, TooLargeError
from pqcore.planning.advice import advice_if_too_large
from pqcore.planning.costs import SizeCosts, Workers
from pqcore.planning.cover import cover
from pqcore.planning.jobs import Job, pack, sources_of
from pqcore.planning.outdated_products import ProductState, product_state
from pqcore.planning.outdated_tables import TableHistory
from pqcore.planning.products import plan_products
from pqcore.planning.requested import requested_layouts
from pqcore.planning.stored_layouts import stored_layout
from pqcore.steps.registry import STEPS
from pqcore.steps.report import require_shown_point
from pqcore.store.disk import nearest_existing
from pqcore.store.format.layout import Layout
from pqcore.store.format.manifest import MANIFEST, OBSERVABLES
from pqcore.store.format.records import Record, product_records, read_sealed, table_records
from pqcore.store.format.table import Table, split


@dataclass
class Plan:
    """The tables and products of a study, and which of them exist."""

    study: Study
    workers: Workers
    layouts: dict[str, Layout]  # by id: those that the study asks for, and those of the tables that serve them
    requested: list[str]  # the ids of the former
    existing: list[Table] = field(default_factory=list)
    pending: dict[Table, Cost] = field(default_factory=dict)
    jobs: list[Job] = field(default_factory=list)
    outline: Outline = field(init=False)
    outdated_tables: list[Table] = field(default_factory=list)  # on disk, but made from a table that has changed
    product_state: ProductState = field(init=False)
    in_use: list[Record] = field(default_factory=list)
    unused: list[Record] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)  # a message for each damaged record

    @property
    def results(self) -> Path:
        """The results folder."""
        return self.study.results

    @property
    def products(self) -> dict[str, Product]:
        """The derived steps that the study has, by name."""
        return self.outline.products

    @property
    def stale(self) -> set[str]:
        """The names of the derived steps that are to be made."""
        return self.product_state.stale

    @cached_property
    def sources(self) -> dict[Table, list[Table]]:
        """The tables that each pending one reads."""
        return sources_of(list(self.pending), self.existing)

    def code_of(self, table: Table) -> UserCode | None:
        """The user's code that computes a table, if any does."""
        if table.step != OBSERVABLES:
            return None
        config: StudyConfig = self.study.config
        function = self.layouts[table.layout].settings["function"]
        return next(each.code for each in config.observables if each.function == function)


def _require_usable_folder(results: Path) -> None:
    nearest = nearest_existing(results)
    if not nearest.is_dir():
        raise InputError(f"results: {nearest} is a file. Name a folder.")
    with suppress(FileNotFoundError, StudyError):  # only a newer format must stop us here
        read_sealed(results / MANIFEST)


class _TablePlanner:
    """Covers each size with its recorded tables, and batches what they lack."""

    def __init__(self, plan: Plan, records: list[tuple[Table, Record]]) -> None:
        self._plan, self._known = plan, dict(plan.layouts)
        self._recorded: dict[tuple[str, int, bool], list[Table]] = defaultdict(list)
        self._missing: list[tuple[Layout, tuple[Any, ...], Sequence[str]]] = []
        self._costs: dict[int, SizeCosts] = {}
        self._history = TableHistory(dict(records))
        # By size, as far as it has been covered: the tables in use, and what is still to be made.
        self._existing: dict[int, list[Table]] = defaultdict(list)
        self._planned: dict[int, list[Table]] = defaultdict(list)
        steps = {(layout.step, layout.N0) for layout in plan.layouts.values() if layout.step in STEPS}
        for batch, record in records:
            self._recorded[batch.step, batch.N0, (plan.results / batch.path).exists()].append(batch)
            is_unknown = batch.layout not in self._known and (batch.step, batch.N0) in steps
            if is_unknown and (layout := stored_layout(batch, record)):
                self._known[batch.layout] = layout

    def _drop_outdated(self, step: str, N0: int) -> None:
        """Treat the outdated tables of a step as lost. The steps that it reads are covered already."""
        present = self._recorded[step, N0, True]
        usable = present
        if step == "checks":  # those of another version serve nothing, and are left to prune
            layout = checks_layout(N0, ())
            usable = [table for table in present if table.layout == layout.id]
        if outdated := set(self._history.outdated(usable, self._existing[N0], self._planned[N0])):
            self._recorded[step, N0, True] = [table for table in present if table not in outdated]
            self._recorded[step, N0, False] += [table for table in present if table in outdated]
            self._plan.outdated_tables += outdated

    def _cover(self, layout: Layout, keys: Sequence[str]) -> list[tuple[Layout, Sequence[Any], Sequence[str]]]:
        """Return the layout, items and keys of everything that serves."""
        plan, known = self._plan, self._known
        known[layout.id] = layout
        present, lost = (self._recorded[layout.step, layout.N0, exists] for exists in (True, False))
        found = cover(layout, keys, present, lost, known)
        plan.existing += found.existing
        self._existing[layout.N0] += found.existing
        self._planned[layout.N0] += found.revived
        plan.pending |= {batch: self._costs[layout.N0].table(known[batch.layout], batch) for batch in found.revived}
        serving: list[Any] = [(known[each.layout], each.items, each.keys) for each in (*found.existing, *found.revived)]
        for (variables, items), lacking in found.missing.items():
            narrowed = TABLE_STEPS[layout.step].narrowed(layout, variables)
            self._missing.append((narrowed, items, lacking))
            self._planned[layout.N0].append(Table(layout.step, layout.N0, narrowed.id, tuple(lacking), items))
            serving.append(self._missing[-1])
        for each, *_ in serving:
            plan.layouts.setdefault(each.id, each)
        return [(each, [item for item in items if item in layout.items], members) for each, items, members in serving]

    def add_size(self, N0: int, requested: list[Layout]) -> None:
        """Cover the layouts of one size, then the checks of the tables that serve them."""
        plan, keys = self._plan, self._plan.study.points[N0]
        self._costs[N0] = SizeCosts(plan.layouts, requested)
        serving = []
        for step, layouts in groupby(requested, key=lambda layout: layout.step):
            self._drop_outdated(step, N0)
            for layout in layouts:
                serving += self._cover(layout, keys)
        self._drop_outdated("checks", N0)
        groups = keys_by_units((entry for entry in serving if entry[0].step in STEPS), keys)
        for units, members in groups.items():
            self._cover(checks_layout(N0, units), members)
        whole = checks_layout(N0, {unit for units in groups for unit in units})
        plan.layouts[whole.id] = whole
        plan.requested.append(whole.id)

    def finish(self) -> None:
        """Split what is missing into tables, and pack those into jobs."""
        plan, seconds = self._plan, self._plan.study.config.batch_seconds
        plan.existing = list(dict.fromkeys(plan.existing))
        if seconds is None:
            by_step: dict[str, float] = defaultdict(float)
            for layout, items, keys in self._missing:
                by_step[layout.step] += self._costs[layout.N0].point(layout, items).seconds * len(keys)
            seconds = plan.workers.job_seconds(max(by_step.values(), default=0.0))
        if seconds == 0:  # refuse before listing a job for every point
            _require_few_jobs(sum(len(keys) for *_, keys in self._missing))
        for layout, items, keys in self._missing:
            costs = self._costs[layout.N0]
            batches = split(layout, keys, items, costs.most_points(layout, items, seconds))
            plan.pending |= {batch: costs.table(layout, batch) for batch in batches}
        plan.jobs = pack(plan.pending, plan.workers, plan.study.config.batch_seconds, plan.code_of)
        _require_few_jobs(len(plan.jobs))


def _require_few_jobs(jobs: int) -> None:
    if jobs > limits.MAX_JOBS:
        raise TooLargeError(
            f"the study needs {jobs:,} jobs, and the limit is {limits.MAX_JOBS:,}. "
            "Lower stages, sizes or couplings, raise batch_seconds, or run the study in parts."
        )


def _sort_product_records(plan: Plan) -> None:
    records, unreadable = product_records(plan.results)
    plan.unreadable += unreadable
    plan.product_state = product_state(plan.outline, plan.in_use, records)
    plan.in_use += plan.product_state.current
    plan.unused += plan.product_state.switched_off


def make_plan(study: Study, workers: Workers | None = None) -> Plan:
    """Plan `study` against what its results folder holds now."""
    _require_usable_folder(study.results)
    require_shown_point(study)
    records, unreadable = table_records(study.results)
    with advice_if_too_large(study):
        requested = requested_layouts(study.config, list(study.points))
        layouts = {layout.id: layout for of_size in requested.values() for layout in of_size}
        plan = Plan(study, workers or Workers(), layouts, list(layouts), unreadable=unreadable)
        planner = _TablePlanner(plan, records)
        for N0, of_size in requested.items():
            planner.add_size(N0, of_size)
        planner.finish()

    existing, recorded_j_crit = set(plan.existing), []
    for batch, record in records:
        if batch in existing:
            plan.in_use.append(record)
        elif batch not in plan.pending:
            plan.unused.append(record)
        recorded_j_crit += [(key, batch.N0, j) for key, j in record.content["critical"].items()]
    plan.outline = Outline(study, plan.layouts, plan.requested, [*plan.existing, *plan.pending], recorded_j_crit)
    plan_products(plan.outline)
    _sort_product_records(plan)
    return plan
