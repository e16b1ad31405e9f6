"""pqcore status."""

import math
from argparse import Namespace
from collections import defaultdict

from pqcore.commands.arguments import plan_from
from pqcore.commands.closing import critical_note, single_files
from pqcore.engine.plan import Plan
from pqcore.errors import Resource, StudyError
from pqcore.planning.advice import ways_to_shrink
from pqcore.planning.preflight import damage, disk_free, disk_needed
from pqcore.steps.report.catalogue import figure_groups
from pqcore.store.format.completeness import Completeness
from pqcore.store.format.records import TableRecord
from pqcore.store.format.table import count_points
from pqcore.units import counted, listing, readable_bytes, readable_seconds

_SNAKEMAKE_SECONDS = 2.0
_MOST_SIZE_ROWS = 16
# From here on, a study is told how it could shrink.
_LARGE_BYTES = 1e9
_LARGE_SECONDS = 1800


def _row(step: str, *, done: str = "", missing: str = "", jobs: str, time: str, disk: str = "") -> str:
    return f"{step:<18}{done:>10}{missing:>10}{jobs:>8}{time:>12}{disk:>10}".rstrip()


def _size_rows(plan: Plan) -> list[str]:
    """A header, and the state of the points of each size. Many sizes share a row."""
    in_use = [record for record in plan.in_use if isinstance(record, TableRecord)]
    completeness = Completeness(plan.study.points, plan.pending, in_use)
    sizes = plan.study.config.sizes
    per_row = math.ceil(len(sizes) / _MOST_SIZE_ROWS)
    rows = {}
    for first in range(0, len(sizes), per_row):
        smallest, largest = sizes[first], sizes[min(first + per_row, len(sizes)) - 1]
        counts = completeness.counts(system for system in plan.study.points if smallest <= system.N0 <= largest)
        label = f"{smallest:,}" if smallest == largest else f"{smallest:,} to {largest:,}"
        rows[label] = counts
    width = max(18, *map(len, rows))
    lines = [f"{'N0':<{width}}{'done':>10}{'missing':>10}{'unchecked':>12}{'failed':>8}"]
    for label, each in rows.items():
        lines.append(f"{label:<{width}}{each.checked:>10,}{each.missing:>10,}{each.unchecked:>12,}{each.failed:>8,}")
    return lines


def _table_step_rows(plan: Plan) -> list[str]:
    families_of = defaultdict(set)
    for layout in plan.layouts.values():
        families_of[layout.step].add(layout.family)
    rows = []
    for step, families in families_of.items():
        jobs = [job for job in plan.jobs if job.step == step]
        pending = [table for table in plan.pending if table.step == step]
        missing = count_points(pending)
        points = sum(len(plan.study.families[family]) for family in families)
        row = _row(
            step,
            done=f"{points - missing:,}",
            missing=f"{missing:,}",
            jobs=f"{len(jobs):,}",
            time=readable_seconds(sum(job.seconds for job in jobs)),
            disk=readable_bytes(sum(plan.pending[table].disk for table in pending)),
        )
        rows.append(row)
    return rows


def _product_rows(plan: Plan, stale: set[str]) -> list[str]:
    """The stale products, in four rows at the most."""
    report = {"report"}.union(group.name for group in figure_groups(plan.registry))
    scaling = {"scaling_data", "scaling"}
    kinds = {"scaling": stale & scaling, "fits": stale & {"fits"}, "report": stale & report}
    kinds["summary and index"] = stale.difference(*kinds.values())
    rows = []
    for kind, names in kinds.items():
        if names:
            seconds = sum(plan.products[name].seconds for name in names)
            rows.append(_row(kind, jobs=str(len(names)), time=readable_seconds(seconds)))
    return rows


def _print_time(plan: Plan, stale: set[str]) -> None:
    job_seconds = [job.seconds for job in plan.jobs]
    total = sum(job_seconds) + sum(plan.products[name].seconds for name in stale)
    if total:
        wall = _SNAKEMAKE_SECONDS + max([total / plan.workers.count, *job_seconds])
        print(f"Time: about {readable_seconds(wall)} on {counted(plan.workers.count, 'core')}")


def _print_disk_and_memory(plan: Plan) -> None:
    needed, free = disk_needed(plan), disk_free(plan)
    verdict = "" if needed <= free else ": too little, so a run would be refused"
    print(f"Disk: about {readable_bytes(needed)} needed, {readable_bytes(free)} free{verdict}")
    print(f"Memory: up to {readable_bytes(max(cost.memory for cost in plan.pending.values()))} a job")
    excesses: list[Resource] = []
    if needed > min(free, _LARGE_BYTES):
        excesses.append("disk")
    if sum(job.seconds for job in plan.jobs) > _LARGE_SECONDS:
        excesses.append("seconds")
    if excesses and (ways := ways_to_shrink(plan.study, excesses)):
        print("To shrink the study:", *ways, sep="\n  ")


def _headline(plan: Plan) -> str:
    study = plan.study
    text = f"{plan.results}: {counted(study.point_count, 'point')} at {counted(len(study.config.sizes), 'size')}"
    for name in study.config.parameters:
        values = {system.labels[name] for system in study.points}
        text += f", {counted(len(values), 'value')} of {name}"
    if model := study.config.model:
        text += f", for the {model.kind.replace('_', ' ')} {model.name}"
    return text


def print_status(plan: Plan) -> None:
    """Print what is done, and what a run would do."""
    stale = plan.stale - {"archive"}  # a run makes that only when asked
    print(_headline(plan))
    print(*_size_rows(plan), sep="\n", end="\n\n")
    print(_row("step", done="done", missing="missing", jobs="jobs", time="core time", disk="disk"))
    for row in _table_step_rows(plan) + _product_rows(plan, stale):
        print(row)
    _print_time(plan, stale)
    files = single_files(plan, stale)
    if files:
        print(f"To make: {', '.join(files)}")
    if plan.pending:
        _print_disk_and_memory(plan)
    elif not files:
        print("The checks have not passed." if "verdict" in stale else "Nothing to compute.")
    if note := critical_note(plan.study):
        print(note)
    if plan.unused:
        print("Some files are no longer used: `pqcore prune` lists them.")
    if problems := damage(plan):
        raise StudyError(listing(problems))


def execute(arguments: Namespace) -> None:
    """Print the status, and change nothing."""
    print_status(plan_from(arguments.config_file, arguments.config))
