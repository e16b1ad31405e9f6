"""Compare a study with its results folder, and decide what is left to compute. Planning writes nothing."""

from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from pqcore.config.loading import Study
from pqcore.engine.plan import Plan, Workers
from pqcore.errors import InputError, StudyError
from pqcore.planning.advice import advice_if_too_large
from pqcore.planning.family_planner import FamilyPlanner
from pqcore.planning.fit_requirements import require_fittable
from pqcore.planning.jobs import pack_into_jobs, require_few_jobs
from pqcore.planning.possible import require_possible
from pqcore.planning.products import plan_products, sort_product_records
from pqcore.planning.requested import requested_layouts
from pqcore.planning.stored_tables import StoredTables
from pqcore.steps.registry import REGISTRY
from pqcore.steps.report import require_shown_point
from pqcore.store.disk import nearest_existing
from pqcore.store.format.manifest import MANIFEST
from pqcore.store.format.records import TableRecord
from pqcore.store.format.sealed import read_sealed
from pqcore.store.format.stored_records import table_records


def make_plan(study: Study, workers: Workers | None = None) -> Plan:
    """Plan `study` against what its results folder holds now."""
    _require_usable_folder(study.results)
    if study.config.model and not study.config.model.found:
        raise InputError("model: a job can only load a function from a file. Save it, and name it as FILE.py:FUNCTION.")
    require_possible(study)
    require_shown_point(study)
    plan = Plan(study, REGISTRY, workers or Workers())
    records, plan.unreadable = table_records(study.results)
    with advice_if_too_large(study):
        _plan_tables(plan, records)
        plan.jobs = pack_into_jobs(plan)
    require_fittable(plan)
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
    requested = requested_layouts(plan.study.config, plan.study.families)
    for of_family in requested.values():
        plan.requested += of_family
    plan.layouts = {layout.id: layout for layout in plan.requested}
    stored = StoredTables(records, plan.requested, plan.study)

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
