"""What a study will cost, how long its batches should be, and whether it is within the limits."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from pqcore.config import limits
from pqcore.engine.checks.tables import TABLE_STEPS, check_cost
from pqcore.engine.routes import q_seconds
from pqcore.engine.step import Cost
from pqcore.errors import TooLargeError
from pqcore.steps.registry import CORE_STEP_NAMES
from pqcore.store.format.layout import Layout
from pqcore.store.format.table import Table
from pqcore.units import readable_bytes, readable_seconds

# Python, numba's compiler on first use, and chunk buffers.
BASE_MEMORY = 500e6
TABLE_BYTES = 30e3  # of a file without its values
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
    """The costs of the tables of one size."""

    def __init__(self, layouts: Mapping[str, Layout], requested: Iterable[Layout]) -> None:
        self._layouts, self._core = layouts, [layout for layout in requested if layout.step in CORE_STEP_NAMES]
        self._points: dict[tuple[str, tuple[Any, ...]], Cost] = {}

    def point(self, layout: Layout, items: tuple[Any, ...]) -> Cost:
        """One point of a layout at some of its items."""
        if (layout.id, items) not in self._points:
            cost = TABLE_STEPS[layout.step].cost(layout, len(items))
            if layout.step == "checks":
                parts = [check_cost(self._layouts[unit.partition(":")[0]]) for unit in items]
                cost = Cost(
                    cost.seconds + sum(part.seconds for part in parts), cost.disk, max(part.memory for part in parts)
                )
            elif layout.step != "meq" and "T" in layout.axes and all(each.step != "meq" for each in self._core):
                cost = Cost(cost.seconds + q_seconds(layout.N0, layout.axes["T"]), cost.disk, cost.memory)
            self._points[layout.id, items] = cost
        return self._points[layout.id, items]

    def most_points(self, layout: Layout, items: tuple[Any, ...], seconds: float) -> int:
        """The length of a batch. The core steps share theirs, so that each table is computed from one other."""
        costs = [self.point(layout, items), *(self.point(each, tuple(each.items)) for each in self._core)]
        by_time = math.ceil(seconds / max(cost.seconds for cost in costs))
        by_disk = int(_MOST_BYTES / max(cost.disk for cost in costs))
        return max(1, min(by_time, by_disk, _MOST_POINTS))

    def table(self, layout: Layout, batch: Table) -> Cost:
        """One table; TooLargeError if it passes a limit."""
        cost, count = self.point(layout, batch.items), len(batch.keys)
        memory = BASE_MEMORY + 1.2 * cost.memory
        if memory > limits.MAX_JOB_BYTES or cost.seconds > limits.MAX_POINT_SECONDS:
            raise TooLargeError(
                f"one {batch.step} point at N0 = {batch.N0:,} would take {readable_bytes(memory)} of memory and "
                f"{readable_seconds(cost.seconds)}. The limits are {readable_bytes(limits.MAX_JOB_BYTES)} and "
                f"{readable_seconds(limits.MAX_POINT_SECONDS)}. Lower {TABLE_STEPS[batch.step].settings_to_lower}."
            )
        return Cost(_TABLE_SECONDS + count * cost.seconds, TABLE_BYTES + count * cost.disk, memory)
