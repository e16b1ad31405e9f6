"""What the tables of a study will cost, how long they should be, and whether they are within the limits."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from pqcore.config import limits
from pqcore.engine.checks.tables import checks_cost, layout_id_in
from pqcore.engine.costs import Cost, q_seconds
from pqcore.errors import TooLargeError
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.layout import Item, Layout, variables_in
from pqcore.store.format.table import CHECKS, Table
from pqcore.units import readable_bytes, readable_seconds

BASE_MEMORY = 500e6  # Python, numba's compiler on first use, and chunk buffers
TABLE_BYTES = 30e3  # of a file without its values
_TABLE_SECONDS = 0.015
_MOST_POINTS = 4096
_MOST_BYTES = 10**9


def job_memory(point: Cost) -> float:
    """The bytes of a job that computes such points."""
    return BASE_MEMORY + 1.2 * point.memory


def is_within_limits(point: Cost) -> bool:
    """Whether one job may take on such a point."""
    return job_memory(point) <= limits.MAX_JOB_BYTES and point.seconds <= limits.MAX_POINT_SECONDS


class FamilyCosts:
    """The costs of the tables of one family. `layouts` has theirs, by id."""

    def __init__(self, layouts: Mapping[str, Layout], requested: Iterable[Layout]) -> None:
        self._layouts = layouts
        self._core = [layout for layout in requested if layout.step in REGISTRY.core_steps]
        self._stores_q = "m_eq" in variables_in(self._core)
        self._known: dict[tuple[str, tuple[Item, ...]], Cost] = {}

    def _estimate(self, layout: Layout, items: tuple[Item, ...]) -> Cost:
        if layout.step == CHECKS:
            return checks_cost(REGISTRY, [self._layouts[layout_id_in(unit)] for unit in items])
        cost = REGISTRY.table_steps[layout.step].cost(layout, len(items))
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
        by_time = math.ceil(seconds / max(cost.seconds for cost in costs))
        by_disk = int(_MOST_BYTES / max(cost.disk for cost in costs))
        return max(1, min(by_time, by_disk, _MOST_POINTS))

    def of_table(self, table: Table) -> Cost:
        """The cost of a whole table. TooLargeError if it passes a limit."""
        point = self.of_point(table)
        memory = job_memory(point)
        if not is_within_limits(point):
            raise TooLargeError(
                f"one {table.step} point at N0 = {table.N0:,} would take {readable_bytes(memory)} of memory and "
                f"{readable_seconds(point.seconds)}. The limits are {readable_bytes(limits.MAX_JOB_BYTES)} and "
                f"{readable_seconds(limits.MAX_POINT_SECONDS)}. Lower {REGISTRY.settings_to_lower(table.step)}.",
                excess="memory" if memory > limits.MAX_JOB_BYTES else "seconds",
            )
        count = len(table.keys)
        return Cost(
            seconds=_TABLE_SECONDS + count * point.seconds, disk=TABLE_BYTES + count * point.disk, memory=memory
        )
