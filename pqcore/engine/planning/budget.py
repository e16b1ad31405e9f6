"""What a study will cost: how long its tables and jobs should be, whether they are within the limits, and
which setting would shrink it.
"""

import math
import shutil
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from pqcore.common import caps
from pqcore.common.errors import InputError, Resource, TooLargeError
from pqcore.common.identity import Json
from pqcore.common.phrases import readable_bytes, readable_seconds
from pqcore.engine.checks.tables import checks_cost, layout_id_in, unit_cost
from pqcore.engine.costs import Cost, q_seconds
from pqcore.engine.plan import Job, Plan
from pqcore.engine.planning.requested import requested_layouts
from pqcore.store.disk import nearest_existing
from pqcore.store.format.layout import Item, Layout, variables_in
from pqcore.store.format.table import CHECKS, Table

BASE_MEMORY = 500e6  # Python, numba's compiler on first use, and chunk buffers
TABLE_BYTES = 30e3  # of a file without its values
_TABLE_SECONDS = 0.015
_BYTES_OF_A_SCATTERED_VALUE = 50  # it does not compress, and stands in a table, its record, the manifest and more
_MOST_POINTS_IN_A_TABLE = 4096
_MOST_BYTES_IN_A_TABLE = 10**9

# These bound a job's description, and with it the job's own overhead.
_MOST_TABLES_IN_A_JOB = 1000
_MOST_POINTS_IN_A_JOB = 100_000

_ALTERNATIVES: dict[str, Json] = {
    "stages: 9": {"stages": 9},
    "stages: final": {"stages": "final"},
    "variables: [P]": {"variables": ("P",)},
    "variables: scalars": {"variables": "scalars"},
}


def job_memory(point: Cost) -> float:
    """The bytes of a job that computes such points."""
    return BASE_MEMORY + 1.2 * point.memory


def is_within_limits(point: Cost) -> bool:
    """Whether one job may take on such a point."""
    return job_memory(point) <= caps.MAX_JOB_BYTES and point.seconds <= caps.MAX_POINT_SECONDS


class FamilyCosts:
    """The costs of the tables of one family, which has the `requested` layouts."""

    def __init__(self, plan: Plan, requested: Iterable[Layout]) -> None:
        self._registry = plan.registry
        self._layouts = plan.layouts
        self._core = [layout for layout in requested if layout.step in plan.registry.core_steps]
        self._stores_q = not {"q", "spin_chances"}.isdisjoint(variables_in(self._core))
        points = plan.study.points
        scattered = [name for name in points.parameters if len(points.labels(name)) > len(points) / 2]
        self._bytes_of_labels = _BYTES_OF_A_SCATTERED_VALUE * len(scattered)
        self._known: dict[tuple[str, tuple[Item, ...]], Cost] = {}

    def _estimate(self, layout: Layout, items: tuple[Item, ...]) -> Cost:
        if layout.step == CHECKS:
            return checks_cost(self._registry, [self._layouts[layout_id_in(unit)] for unit in items])
        cost = self._registry.table_steps[layout.step].cost_of(layout, len(items))
        if "T" in layout.axes and not self._stores_q:  # then the job computes q for itself
            cost = replace(cost, seconds=cost.seconds + q_seconds(layout))
        return cost

    def _at(self, layout_id: str, items: tuple[Item, ...]) -> Cost:
        if (layout_id, items) not in self._known:
            self._known[layout_id, items] = self._estimate(self._layouts[layout_id], items)
        return self._known[layout_id, items]

    def of_point(self, table: Table) -> Cost:
        """The cost of one point of a table."""
        return self._at(table.layout, table.items)

    def most_points(self, table: Table, seconds: float) -> int:
        """How many points a part of `table` may have, if it is to take `seconds`.

        The core steps count for every table. So all steps split a family alike, and a table reads few others.
        """
        costs = [self.of_point(table)]
        costs += [self._at(layout.id, tuple(layout.items)) for layout in self._core]
        if self._core and not table.model.is_canonical:
            # Its checks take far longer than any step. Left out here, they would leave each step with one long table.
            costs.append(checks_cost(self._registry, self._core))
        by_time = math.ceil(seconds / max(cost.seconds for cost in costs))
        by_disk = int(_MOST_BYTES_IN_A_TABLE / max(cost.disk for cost in costs))
        return max(1, min(by_time, by_disk, _MOST_POINTS_IN_A_TABLE))

    def of_table(self, table: Table) -> Cost:
        """The cost of a whole table. TooLargeError if it passes a limit."""
        point = self.of_point(table)
        memory = job_memory(point)
        if not is_within_limits(point):
            settings = self._registry.settings_to_lower(table.step)
            raise TooLargeError(
                f"one {table.step} point at N0 = {table.N0:,} would take {readable_bytes(memory)} of memory and "
                f"{readable_seconds(point.seconds)}. The limits are {readable_bytes(caps.MAX_JOB_BYTES)} and "
                f"{readable_seconds(caps.MAX_POINT_SECONDS)}. Lower {settings}.",
                excess="memory" if memory > caps.MAX_JOB_BYTES else "seconds",
            )
        count = len(table.points)
        return Cost(
            seconds=_TABLE_SECONDS + count * point.seconds,
            disk=TABLE_BYTES + count * (point.disk + self._bytes_of_labels),
            memory=memory,
        )


def require_few_jobs(jobs: int) -> None:
    """Refuse more jobs than the limit."""
    if jobs > caps.MAX_JOBS:
        raise TooLargeError(
            f"the study needs {jobs:,} jobs, and the limit is {caps.MAX_JOBS:,}. "
            "Lower stages, use fewer points, raise batch_seconds, or run the study in parts.",
            excess="seconds",
        )


def disk_free(plan: Plan) -> int:
    """The bytes free where the results go."""
    return shutil.disk_usage(nearest_existing(plan.results)).free


def require_disk(plan: Plan, tables: Iterable[tuple[Table, Cost]], needed: float) -> None:
    """Refuse a study that needs more bytes than are free. The largest of its new `tables` decides the advice."""
    free = disk_free(plan)
    if needed > free:
        _, step = max(((cost.disk, table.step) for table, cost in tables), default=(0.0, CHECKS))
        settings = plan.registry.settings_to_lower(step)
        raise TooLargeError(
            f"the study needs about {readable_bytes(needed)} more disk, and {plan.results} has "
            f"{readable_bytes(free)} free. Free some space, set `results` to a larger disk, use fewer "
            f"points, or lower {settings}.",
            excess="disk",
        )


def job_seconds(plan: Plan, step_seconds: float) -> float:
    """How long a job of a step should last: the config's batch_seconds, or else as suits the workers."""
    chosen = plan.study.config.batch_seconds
    return plan.workers.job_seconds(step_seconds) if chosen == "auto" else chosen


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
        is_full = len(members) == _MOST_TABLES_IN_A_JOB or points > _MOST_POINTS_IN_A_JOB
        if members and (is_mostly_late or is_full):
            yield Job(step, members)
            members = {}
            points = 0
            job_ends = max(job_ends + length, elapsed + length / 2)
        members[table] = cost
        points += len(table.points)
        elapsed += cost.seconds
    yield Job(step, members)


def pack_into_jobs(plan: Plan) -> list[Job]:
    """The jobs, the largest sizes first.

    A job has one step and at most one file of the user's, so that no two files share their imports.
    """
    by_kind: dict[tuple[str, str], dict[Table, Cost]] = defaultdict(dict)
    for table in sorted(plan.pending, key=lambda table: -table.N0):
        by_kind[table.step, plan.file_of(table)][table] = plan.pending[table]
    jobs: list[Job] = []
    for (step, _), tables in by_kind.items():
        jobs += _cut_into_jobs(step, tables, job_seconds(plan, sum(cost.seconds for cost in tables.values())))
    require_few_jobs(len(jobs))
    return jobs


def _whole_cost(plan: Plan, changes: Json) -> Cost | None:
    """What the study would take from scratch, with `changes` to its config. None if it would pass a limit."""
    study, registry = plan.study, plan.registry
    config = study.config.model_copy(update=changes)
    try:
        requested = requested_layouts(config, study.families, registry)
    except InputError:
        return None
    disk = seconds = memory = 0.0
    for family, layouts in requested.items():
        points = len(study.families[family])
        for layout in layouts:
            items = len(layout.items)
            disk += TABLE_BYTES
            parts = [(registry.table_steps[layout.step].cost_of(layout, items), points)]
            if layout.step in registry.checked_steps:
                parts.append((unit_cost(registry, layout), points * items))
            for cost, count in parts:
                if not is_within_limits(cost):
                    return None
                disk += count * cost.disk
                seconds += count * cost.seconds
                memory = max(memory, cost.memory)
    return Cost(seconds=seconds, disk=disk, memory=memory)


def ways_to_shrink(plan: Plan, excesses: Collection[Resource]) -> list[str]:
    """Each setting that would at least halve one of `excesses`, with what the study would then take."""
    now = _whole_cost(plan, {})
    ways = []
    for setting, changes in _ALTERNATIVES.items():
        then = _whole_cost(plan, changes)
        if then is None:
            continue
        # Past a limit, anything that works is better.
        if now is None or any(2 * getattr(then, name) <= getattr(now, name) for name in excesses):
            disk_text = readable_bytes(then.disk)
            if now and 2 * then.disk <= now.disk:
                disk_text += f" ({now.disk / then.disk:,.0f} times less)"
            ways.append(f"`{setting}` would take {disk_text} and {readable_seconds(then.seconds)} of core time")
    return ways


@contextmanager
def advice_if_too_large(plan: Plan) -> Iterator[None]:
    """Add the ways to shrink the study to a refusal."""
    try:
        yield
    except TooLargeError as error:
        ways = "; ".join(ways_to_shrink(plan, [error.excess]))
        raise InputError(f"{error} {ways}." if ways else str(error)) from None
