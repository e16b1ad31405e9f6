"""What a study will cost, how long its batches should be, and whether it is within the limits."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from pqcore.config import limits
from pqcore.errors import InputError
from pqcore.steps.checks.tables import CHECK_TABLES, TABLE_STEPS, check_cost, units_of
from pqcore.steps.registry import CORE_STEP_NAMES, STEPS
from pqcore.steps.step import Cost
from pqcore.store.batches import Batch
from pqcore.store.layout import Layout
from pqcore.units import readable_bytes, readable_seconds

# Python, numba's compiler on first use, and chunk buffers.
BASE_MEMORY = 500e6
_TABLE_SECONDS = 0.015
_MOST_POINTS = 4096
_MOST_BYTES = 10**9


@dataclass(frozen=True)
class Workers:
    """How many jobs will run at once. This shapes the new batches, and never a value."""

    count: int = os.cpu_count() or 1
    queued: bool = False

    @classmethod
    def of(cls, cores: int | None, cluster_jobs: int | None) -> "Workers":
        """From Snakemake's --cores and, for a cluster, its --jobs."""
        return cls(min(cluster_jobs, 1000), queued=True) if cluster_jobs else cls(cores) if cores else cls()

    def job_seconds(self, step_seconds: float) -> float:
        """Whole rounds of jobs for one step: few, since each pays for a start, and short enough to lose."""
        longest = min(900.0, max(60.0, step_seconds / 200))
        rounds = max(1, math.ceil(step_seconds / (self.count * longest)))
        return max(step_seconds / (self.count * rounds), 60.0 if self.queued else 1.5)


class SizeCosts:
    """The costs of the layouts of one size."""

    def __init__(self, layouts: Iterable[Layout]) -> None:
        self._layouts: Mapping[str, Layout] = {layout.id: layout for layout in layouts}
        computed = [layout for layout in self._layouts.values() if layout.step in STEPS]
        self._check_costs = {layout.id: check_cost(layout) for layout in computed}
        self._units = units_of(computed)
        self.point = cache(self._point)
        core = [layout for layout in computed if layout.step in CORE_STEP_NAMES]
        self._core = [self.point(layout.id, tuple(layout.items)) for layout in core]
        # The stored rows of q and the library's copy of them, then the recursion's checkpoints and some rows.
        self._q_memory = 8 * (2 * len(core[0].axes["T_q"]) + 200) * (core[0].N0 // 2 + 1)

    def _point(self, layout_id: str, items: tuple[Any, ...]) -> Cost:
        """One point of a layout at some of its items."""
        layout = self._layouts[layout_id]
        if layout.step in STEPS:
            return STEPS[layout.step].cost(layout, len(items))
        own = CHECK_TABLES.cost(layout, len(items))
        parts = [self._check_costs[self._units[unit][0].id] for unit in items]
        return Cost(own.seconds + sum(part.seconds for part in parts), own.disk, max(part.memory for part in parts))

    def most_points(self, layout_id: str, items: tuple[Any, ...], seconds: float) -> int:
        """The length of a batch. The core steps share theirs, so that each table is computed from one other."""
        costs = [self.point(layout_id, items), *self._core]
        by_time = math.ceil(seconds / max(cost.seconds for cost in costs))
        by_disk = int(_MOST_BYTES / max(cost.disk for cost in costs))
        return max(1, min(by_time, by_disk, _MOST_POINTS))

    def table(self, batch: Batch) -> Cost:
        """One table; InputError if it passes a limit."""
        cost, count = self.point(batch.layout, batch.items), len(batch.keys)
        memory = BASE_MEMORY + 1.2 * (cost.memory + self._q_memory)
        if memory > limits.MAX_JOB_BYTES or cost.seconds > limits.MAX_POINT_SECONDS:
            raise InputError(
                f"one {batch.step} point at N0 = {batch.N0:,} would take {readable_bytes(memory)} of memory and "
                f"{readable_seconds(cost.seconds)}. The limits are {readable_bytes(limits.MAX_JOB_BYTES)} and "
                f"{readable_seconds(limits.MAX_POINT_SECONDS)}. "
                f"Lower {TABLE_STEPS[batch.step].settings_to_lower}."
            )
        return Cost(_TABLE_SECONDS + count * cost.seconds, 30e3 + count * cost.disk, memory)
