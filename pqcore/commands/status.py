"""pqcore status."""

from argparse import Namespace
from collections import defaultdict

from pqcore.commands.arguments import plan_from
from pqcore.errors import StudyError
from pqcore.planning.advice import ways_to_shrink
from pqcore.planning.plan import Plan
from pqcore.planning.preflight import damage, disk_free, disk_needed
from pqcore.steps.report.catalogue import GROUPS
from pqcore.store.format.integrity import listing
from pqcore.units import counted, readable_bytes, readable_seconds

_SNAKEMAKE_SECONDS = 2.0
_LARGE_BYTES, _LARGE_SECONDS = 1e9, 1800


def _row(*cells: object) -> str:
    return "".join(
        format(str(cell), style) for cell, style in zip(cells, ("<18", ">10", ">10", ">8", ">12", ">10"), strict=True)
    )


def _step_table(plan: Plan) -> list[str]:
    sizes = defaultdict(set)
    for layout in plan.layouts.values():
        sizes[layout.step].add(layout.N0)
    lines = [_row("step", "done", "missing", "jobs", "core time", "disk")]
    for step in sizes:
        jobs = [job for job in plan.jobs if job.step == step]
        missing = len({(batch.N0, key) for job in jobs for batch in job.tables for key in batch.keys})
        done = sum(len(plan.study.points[N0]) for N0 in sizes[step]) - missing
        seconds, disk = sum(job.seconds for job in jobs), sum(cost.disk for job in jobs for cost in job.tables.values())
        lines.append(
            _row(step, f"{done:,}", f"{missing:,}", f"{len(jobs):,}", readable_seconds(seconds), readable_bytes(disk))
        )
    stale = {name: plan.products[name].seconds for name in plan.stale - {"archive"}}
    parts = {
        "scaling": [stale.pop(name) for name in list(stale) if name in ("scaling_data", "scaling")],
        "report": [stale.pop(name) for name in list(stale) if name == "report" or name in GROUPS],
        "summary and index": list(stale.values()),
    }
    lines += [
        _row(name, "", "", len(each), readable_seconds(sum(each)), "").rstrip() for name, each in parts.items() if each
    ]
    if total := sum(job.seconds for job in plan.jobs) + sum(map(sum, parts.values())):
        longest = max((job.seconds for job in plan.jobs), default=0.0)
        wall = _SNAKEMAKE_SECONDS + max(total / plan.workers.count, longest)
        lines.append(f"Time: about {readable_seconds(wall)} on {counted(plan.workers.count, 'core')}")
    return lines


def execute(arguments: Namespace) -> None:
    """Print what a run would do, and change nothing."""
    plan = plan_from(arguments.config_file, arguments.config)
    points = plan.study.points
    print(f"{plan.results}: {counted(plan.outline.point_count, 'point')} at {counted(len(points), 'size')}")
    print(*_step_table(plan), sep="\n")
    stale = [
        product.files[0]
        for name, product in plan.products.items()
        if name in plan.stale - {"archive"} and len(product.files) == 1
    ]
    if stale:
        print(f"To make: {', '.join(stale)}")
    if plan.pending:
        needed, free = disk_needed(plan), disk_free(plan)
        verdict = "" if needed <= free else ": too little, so a run would be refused"
        print(f"Disk: about {readable_bytes(needed)} needed, {readable_bytes(free)} free{verdict}")
        print(f"Memory: up to {readable_bytes(max(cost.memory for cost in plan.pending.values()))} a job")
        is_large = needed > min(free, _LARGE_BYTES) or sum(job.seconds for job in plan.jobs) > _LARGE_SECONDS
        if is_large and (ways := ways_to_shrink(plan.study)):
            print("To shrink the study:", *ways, sep="\n  ")
    elif not stale:
        print("The checks have not passed." if "verdict" in plan.stale else "Nothing to compute.")
    if plan.unused:
        print("Some files are no longer used: `pqcore prune` lists them.")
    if problems := damage(plan):
        raise StudyError(listing(problems))
