"""Compare a study with its results folder, and decide what is left to compute. Planning writes nothing."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pqcore.config import limits
from pqcore.config.loading import Study
from pqcore.config.points import critical_key
from pqcore.errors import InputError, StudyError
from pqcore.planning.costs import JobCost, SizeCosts, Workers
from pqcore.planning.products import Product, plan_products
from pqcore.steps.checks.tables import checks_layout
from pqcore.steps.propagator import require_origins_fit
from pqcore.steps.registry import STEPS
from pqcore.store.batches import Batch, cover, split
from pqcore.store.files import nearest_existing
from pqcore.store.layout import Layout
from pqcore.store.manifest import MANIFEST
from pqcore.store.records import Record, read_sealed, table_records


@dataclass
class Plan:
    """The tables and products of a study, and which of them exist."""

    study: Study
    workers: Workers
    layouts: dict[str, Layout] = field(default_factory=dict)
    existing: list[Batch] = field(default_factory=list)
    pending: dict[Batch, JobCost] = field(default_factory=dict)
    products: dict[str, Product] = field(default_factory=dict)
    stale: set[str] = field(default_factory=set)  # names of products
    in_use: list[Record] = field(default_factory=list)
    unused: list[Record] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)  # a message for each damaged record

    @property
    def results(self) -> Path:
        """The results folder."""
        return self.study.results

    def sources(self) -> dict[Batch, list[Batch]]:
        """The tables that each pending batch reads: meq for a step, and every step for the checks."""
        by_size = defaultdict(list)
        for batch in (*self.existing, *self.pending):
            by_size[batch.N0].append(batch)
        sources = {}
        for N0 in {batch.N0 for batch in self.pending}:
            tables, holders = by_size[N0], defaultdict(list)
            for number, table in enumerate(tables):
                if table.step != "checks":
                    for key in table.keys:
                        holders[key].append(number)
            for batch in filter(self.pending.__contains__, tables):
                sharing = [tables[number] for number in sorted({each for key in batch.keys for each in holders[key]})]
                sources[batch] = [
                    table for table in sharing if batch.step == "checks" or table.step == "meq" != batch.step
                ]
        return sources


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
            plan.pending |= {batch: costs.job(batch) for _, found in covers for batch in found.revived}
            wanted += [(costs, layout, *group) for layout, found in covers for group in found.missing.items()]

    seconds = plan.study.config.batch_seconds
    if seconds is None:
        by_step: dict[str, float] = defaultdict(float)
        for costs, layout, items, keys in wanted:
            by_step[layout.step] += costs.point(layout.id, items).seconds * len(keys)
        seconds = plan.workers.batch_seconds(max(by_step.values(), default=0.0))
    lengths = [costs.most_points(layout.id, items, seconds) for costs, layout, items, _ in wanted]
    jobs = sum(-(-len(keys) // most) for (*_, keys), most in zip(wanted, lengths, strict=True))
    if jobs > limits.MAX_JOBS:
        raise InputError(
            f"the study needs {jobs:,} jobs, and the limit is {limits.MAX_JOBS:,}. "
            "Lower stages, sizes or couplings, raise batch_seconds, or run the study in parts."
        )
    for (costs, layout, items, keys), most in zip(wanted, lengths, strict=True):
        plan.pending |= {batch: costs.job(batch) for batch in split(layout, keys, items, most)}


def _sort_product_records(plan: Plan) -> None:
    current = {product.record: name for name, product in plan.products.items()}
    plan.stale = set(plan.products)
    for path in sorted(plan.results.glob(f"records/*-{'[0-9a-f]' * 16}.json")):
        try:
            record = Record(plan.results, f"records/{path.name}")
        except StudyError as error:
            plan.unreadable.append(str(error))
        except FileNotFoundError:  # a live run is replacing it
            continue
        else:
            if record.path in current and all((plan.results / name).exists() for name in record.files):
                plan.in_use.append(record)
                plan.stale.remove(current[record.path])
            elif path.name.rpartition("-")[0] not in plan.products:
                plan.unused.append(record)
    if any(batch.step == "checks" for batch in plan.pending):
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
        # j_crit may differ in its last bit on another machine, so a value that tables hold is kept.
        if key in record.content["critical"]:
            recorded_j_crit[batch.N0] = record.content["critical"][key]
    plan.products = plan_products(study, plan.layouts, [*plan.existing, *plan.pending], recorded_j_crit)
    _sort_product_records(plan)
    return plan
