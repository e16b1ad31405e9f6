"""What a study will cost, how long its batches should be, and whether it is within the limits."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from pqcore.errors import InputError
from pqcore.stages.registry import CORE_STAGE_NAMES, STAGES
from pqcore.stages.verification import CHECK_TABLES, check_cost, units_of
from pqcore.study import limits
from pqcore.study.batches import Batch
from pqcore.study.layout import Layout
from pqcore.study.stage import Cost
from pqcore.units import readable_bytes, readable_seconds

# Python, numba's compiler on first use, chunk buffers, and the two Snakemake processes of a cluster job.
BASE_MEMORY = 900e6
JOB_START_SECONDS = 0.8
_MOST_POINTS = 4096
_MOST_BYTES = 10**9


def batch_seconds(study_seconds: float) -> float:
    """Long enough to dwarf a job's start, and short enough to keep a laptop's or a cluster's cores busy."""
    return min(900.0, max(study_seconds / 200, min(30.0, study_seconds / 7), 2.0))


@dataclass(frozen=True)
class JobCost:
    """Estimates for one job."""

    seconds: float
    disk: float
    memory: float

    @property
    def mem_mb(self) -> int:
        """The request of a first attempt."""
        return math.ceil(self.memory / 1e6)

    @property
    def runtime_minutes(self) -> int:
        """The request of a first attempt, with room for compilation and a slower node."""
        return 5 + math.ceil(4 * self.seconds / 60)


class SizeCosts:
    """The costs of the layouts of one size."""

    def __init__(self, layouts: Iterable[Layout]) -> None:
        self._layouts: Mapping[str, Layout] = {layout.id: layout for layout in layouts}
        computed = [layout for layout in self._layouts.values() if layout.stage in STAGES]
        self._check_costs = {layout.id: check_cost(layout) for layout in computed}
        self._units = units_of(computed)
        self.point = cache(self._point)
        core = [layout for layout in computed if layout.stage in CORE_STAGE_NAMES]
        self._core = [self.point(layout.id, tuple(layout.items)) for layout in core]
        # The stored rows of q and the library's copy of them, then the recursion's checkpoints and some rows.
        self._q_memory = 8 * (2 * len(core[0].axes["T_q"]) + 200) * (core[0].N0 // 2 + 1)

    def _point(self, layout_id: str, items: tuple[Any, ...]) -> Cost:
        """One point of a layout at some of its items."""
        layout = self._layouts[layout_id]
        if layout.stage in STAGES:
            return STAGES[layout.stage].cost(layout, len(items))
        own = CHECK_TABLES.cost(layout, len(items))
        parts = [self._check_costs[self._units[unit][0].id] for unit in items]
        return Cost(own.seconds + sum(part.seconds for part in parts), own.disk, max(part.memory for part in parts))

    def most_points(self, layout_id: str, items: tuple[Any, ...], seconds: float) -> int:
        """The length of a batch. The core stages share theirs, so that each job reads one table."""
        costs = [self.point(layout_id, items), *self._core]
        by_time = seconds / max(cost.seconds for cost in costs)
        return max(1, int(min(by_time, _MOST_BYTES / max(cost.disk for cost in costs), _MOST_POINTS)))

    def job(self, batch: Batch) -> JobCost:
        """One job; InputError if it passes a limit."""
        cost, count = self.point(batch.layout, batch.items), len(batch.keys)
        memory = BASE_MEMORY + 1.2 * (cost.memory + self._q_memory)
        if memory > limits.MAX_JOB_BYTES or cost.seconds > limits.MAX_POINT_SECONDS:
            raise InputError(
                f"one {batch.stage} point at N0 = {batch.N0:,} would take {readable_bytes(memory)} of memory and "
                f"{readable_seconds(cost.seconds)}. The limits are {readable_bytes(limits.MAX_JOB_BYTES)} and "
                f"{readable_seconds(limits.MAX_POINT_SECONDS)}. "
                f"Lower {STAGES.get(batch.stage, CHECK_TABLES).settings_to_lower}."
            )
        return JobCost(JOB_START_SECONDS + count * cost.seconds, 30e3 + count * cost.disk, memory)
