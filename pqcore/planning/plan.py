"""Compare a study with its results folder, and decide what is left to compute. Planning writes nothing."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from pqcore.config import limits
from pqcore.config.loading import Study
from pqcore.config.points import critical_key
from pqcore.errors import InputError, StudyError
from pqcore.planning.costs import SizeCosts, Workers
from pqcore.planning.jobs import Job, pack, sources_of
from pqcore.planning.products import plan_products
from pqcore.steps.checks.tables import checks_layout
from pqcore.steps.derived import Outline, Product
from pqcore.steps.propagator import require_origins_fit
from pqcore.steps.registry import STEPS
from pqcore.steps.step import Cost
from pqcore.store.batches import Batch, cover, split
from pqcore.store.files import nearest_existing
from pqcore.store.layout import Layout
from pqcore.store.manifest import MANIFEST
from pqcore.store.records import Record, product_records, read_sealed, table_records


@dataclass
class Plan:
    """The tables and products of a study, and which of them exist."""

    study: Study
    workers: Workers
    layouts: dict[str, Layout] = field(default_factory=dict)
    existing: list[Batch] = field(default_factory=list)
    pending: dict[Batch, Cost] = field(default_factory=dict)
    jobs: list[Job] = field(default_factory=list)
    outline: Outline = field(init=False)
    stale: set[str] = field(default_factory=set)  # names of products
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

    @cached_property
    def sources(self) -> dict[Batch, list[Batch]]:
        """The tables that each pending one reads."""
        return sources_of(list(self.pending), self.existing)


def _layouts_by_size(study: Study) -> dict[int, list[Layout]]:
    config, largest = study.config, max(study.points)
    require_origins_fit(config, largest)
    if isinstance(config.stages, tuple) and config.stages[-1] > largest:
        raise InputError(f"stages: T = {config.stages[-1]} is above the largest size, {largest}. Remove it.")
    for name, step in STEPS.items():
        if step.optional and (T := getattr(getattr(config, name), "T", None)) and largest < T:
            raise InputError(f"{name}.T: {T} is above the largest size, {largest}. Lower it, or add a size.")
    layouts = {}
    for N0 in study.points:
        computed = [layout for step in STEPS.values() for layout in step.layouts(config, N0)]
        layouts[N0] = [*computed, checks_layout(N0, computed)]
    return layouts


def _require_usable_folder(results: Path) -> None:
    nearest = nearest_existing(results)
    if not nearest.is_dir():
        raise InputError(f"results: {nearest} is a file. Name a folder.")
    with suppress(FileNotFoundError, StudyError):  # only a newer format must stop us here
        read_sealed(results / MANIFEST)


def _plan_tables(plan: Plan, layouts: dict[int, list[Layout]], records: Iterable[tuple[Batch, Record]]) -> None:
    present: dict[str, list[Batch]] = defaultdict(list)
    lost: dict[str, list[Batch]] = defaultdict(list)
    for batch, _ in records:
        (present if (plan.results / batch.path).exists() else lost)[batch.layout].append(batch)
    wanted: list[tuple[SizeCosts, Layout, tuple[Any, ...], Sequence[str]]] = []
    for N0, of_size in plan.study.points.items():
        covers = [(layout, cover(layout, of_size, present[layout.id], lost[layout.id])) for layout in layouts[N0]]
        plan.existing += [batch for _, found in covers for batch in found.existing]
        if any(found.revived or found.missing for _, found in covers):
            costs = SizeCosts(layouts[N0])
            plan.pending |= {batch: costs.table(batch) for _, found in covers for batch in found.revived}
            wanted += [(costs, layout, *group) for layout, found in covers for group in found.missing.items()]

    seconds = plan.study.config.batch_seconds
    if seconds is None:
        by_step: dict[str, float] = defaultdict(float)
        for costs, layout, items, keys in wanted:
            by_step[layout.step] += costs.point(layout.id, items).seconds * len(keys)
        seconds = plan.workers.job_seconds(max(by_step.values(), default=0.0))
    lengths = [costs.most_points(layout.id, items, seconds) for costs, layout, items, _ in wanted]
    if seconds == 0:  # refuse before listing a job for every point
        _require_few_jobs(sum(len(keys) for *_, keys in wanted))
    for (costs, layout, items, keys), most in zip(wanted, lengths, strict=True):
        plan.pending |= {batch: costs.table(batch) for batch in split(layout, keys, items, most)}
    plan.jobs = pack(plan.pending, plan.workers, plan.study.config.batch_seconds)
    _require_few_jobs(len(plan.jobs))


def _require_few_jobs(jobs: int) -> None:
    if jobs > limits.MAX_JOBS:
        raise InputError(
            f"the study needs {jobs:,} jobs, and the limit is {limits.MAX_JOBS:,}. "
            "Lower stages, sizes or couplings, raise batch_seconds, or run the study in parts."
        )


def _sort_product_records(plan: Plan) -> None:
    current = {product.record: name for name, product in plan.products.items()}
    plan.stale = set(plan.products)
    records, unreadable = product_records(plan.results)
    plan.unreadable += unreadable
    for record in records:
        if record.path in current and all((plan.results / name).exists() for name in record.files):
            plan.in_use.append(record)
            plan.stale.remove(current[record.path])
        elif Path(record.path).name.rpartition("-")[0] not in plan.products:
            plan.unused.append(record)
    if any(job.step == "checks" for job in plan.jobs):
        plan.stale |= {"collect_checks", "verdict", "report"} & plan.products.keys()


def make_plan(study: Study, workers: Workers | None = None) -> Plan:
    """Plan `study` against what its results folder holds now."""
    layouts = _layouts_by_size(study)
    _require_usable_folder(study.results)
    plan = Plan(study, workers or Workers(), {layout.id: layout for of_size in layouts.values() for layout in of_size})
    records, plan.unreadable = table_records(study.results)
    _plan_tables(plan, layouts, records)

    existing, key, recorded_j_crit = set(plan.existing), critical_key(study.config.critical), {}
    for batch, record in records:
        if batch in existing:
            plan.in_use.append(record)
        elif batch not in plan.pending:
            plan.unused.append(record)
        if key in record.content["critical"]:
            recorded_j_crit[batch.N0] = record.content["critical"][key]
    plan.outline = Outline(study, plan.layouts, [*plan.existing, *plan.pending], recorded_j_crit)
    plan_products(plan.outline)
    _sort_product_records(plan)
    return plan
