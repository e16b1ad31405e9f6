"""Pack the pending tables into jobs. A job writes as many tables, of as many sizes, as fill its time."""

import math
from collections import defaultdict
from collections.abc import Iterator

from pqcore.config import limits
from pqcore.config.user_code import UserCode
from pqcore.engine.costs import Cost
from pqcore.engine.plan import Job, Plan
from pqcore.errors import TooLargeError
from pqcore.store.format.table import Table

# These bound a job's description, and with it the job's own overhead.
_MOST_TABLES = 1000
_MOST_POINTS = 100_000


def require_few_jobs(jobs: int) -> None:
    """Refuse more jobs than the limit."""
    if jobs > limits.MAX_JOBS:
        raise TooLargeError(
            f"the study needs {jobs:,} jobs, and the limit is {limits.MAX_JOBS:,}. "
            "Lower stages, sizes or couplings, raise batch_seconds, or run the study in parts.",
            excess="seconds",
        )


def _cut_into_jobs(step: str, tables: dict[Table, Cost], seconds: float) -> Iterator[Job]:
    """Cut the list into jobs of nearly equal length. Every step keeps the same order, so each job reads few others."""
    total = sum(cost.seconds for cost in tables.values())
    length = total / math.ceil(total / seconds - 1e-9) if seconds else 0.0
    members: dict[Table, Cost] = {}
    points = 0
    elapsed = 0.0
    job_ends = length
    for table, cost in tables.items():
        is_mostly_late = elapsed + cost.seconds / 2 > job_ends
        is_full = len(members) == _MOST_TABLES or points > _MOST_POINTS
        if members and (is_mostly_late or is_full):
            yield Job(step, members)
            members = {}
            points = 0
            job_ends = max(job_ends + length, elapsed + length / 2)
        members[table] = cost
        points += len(table.keys)
        elapsed += cost.seconds
    yield Job(step, members)


def pack_into_jobs(plan: Plan) -> list[Job]:
    """The jobs, the largest sizes first. Each lasts about the config's batch_seconds, or else as suits the workers.

    A job has one step and at most one file of the user's, so that no two files share their imports.
    """
    by_kind: dict[tuple[str, UserCode | None], dict[Table, Cost]] = defaultdict(dict)
    for table in sorted(plan.pending, key=lambda table: -table.N0):
        by_kind[table.step, plan.code_of(table)][table] = plan.pending[table]
    jobs: list[Job] = []
    for (step, _), tables in by_kind.items():
        seconds = plan.study.config.batch_seconds
        if seconds is None:
            seconds = plan.workers.job_seconds(sum(cost.seconds for cost in tables.values()))
        jobs += _cut_into_jobs(step, tables, seconds)
    require_few_jobs(len(jobs))
    return jobs
