"""pqcore status."""

from argparse import Namespace
from collections import defaultdict

from pqcore.commands.arguments import plan_from
from pqcore.errors import StudyError
from pqcore.planning.plan import Plan
from pqcore.planning.preflight import damage, disk_free, disk_needed
from pqcore.store.integrity import listing
from pqcore.units import readable_bytes, readable_seconds


def _step_table(plan: Plan) -> list[str]:
    sizes, jobs = defaultdict(set), defaultdict(list)
    missing: dict[str, set[tuple[int, str]]] = defaultdict(set)
    for layout in plan.layouts.values():
        sizes[layout.step].add(layout.N0)
    for batch, cost in plan.pending.items():
        missing[batch.step].update((batch.N0, key) for key in batch.keys)
        jobs[batch.step].append(cost)
    lines = [f"{'step':<14}{'done':>10}{'missing':>10}{'jobs':>8}{'core time':>12}{'disk':>10}"]
    for step, costs in ((step, jobs[step]) for step in sizes):
        done = sum(len(plan.study.points[N0]) for N0 in sizes[step]) - len(missing[step])
        time, disk = (
            readable_seconds(sum(cost.seconds for cost in costs)),
            readable_bytes(sum(cost.disk for cost in costs)),
        )
        lines.append(f"{step:<14}{done:>10,}{len(missing[step]):>10,}{len(costs):>8,}{time:>12}{disk:>10}")
    return lines


def execute(arguments: Namespace) -> None:
    """Print what a run would do, and change nothing."""
    plan = plan_from(arguments.config_file, arguments.config)
    points = plan.study.points
    print(f"{plan.results}: {sum(map(len, points.values())):,} points at {len(points):,} sizes")
    print(*_step_table(plan), sep="\n")
    stale = [
        product.files[0]
        for name, product in plan.products.items()
        if name in plan.stale - {"archive"} and product.files
    ]
    if stale:
        print(f"To make: {', '.join(stale)}")
    if plan.pending:
        needed, free = disk_needed(plan), disk_free(plan)
        verdict = "" if needed <= free else ": too little, so a run would be refused"
        print(f"Disk: about {readable_bytes(needed)} needed, {readable_bytes(free)} free{verdict}")
        print(f"Memory: up to {readable_bytes(max(cost.memory for cost in plan.pending.values()))} a job")
    elif not stale:
        print("The checks have not passed." if "verdict" in plan.stale else "Nothing to compute.")
    if plan.unused:
        print("Some files are no longer used: `pqcore prune` lists them.")
    if problems := damage(plan):
        raise StudyError(listing(problems))
