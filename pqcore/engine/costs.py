"""The pieces from which a step estimates its time, disk and memory.

The timings were measured on the machine of docs/performance.md. They size jobs and resource requests, and never
change a value.
"""

from dataclasses import dataclass

from pqcore.engine.routes import quadrature_count, streams, sum_of, uses_rows
from pqcore.store.format.layout import Labels, Layout

_SECONDS_PER_RECURSION_CELL = 4.5e-10
_SECONDS_PER_QUADRATURE = 7e-6
_SECONDS_PER_ROW_CELL = 1.2e-8
_SECONDS_PER_STORED_CELL = 4e-8
_BYTES_PER_STORED_CELL = 6.0


@dataclass(frozen=True, kw_only=True)
class Cost:
    """An estimate, for one point or one table. Disk and memory are in bytes."""

    seconds: float
    disk: float
    memory: float


def estimate(seconds: float, *, stored_cells: float, cells_in_memory: float) -> Cost:
    """The cost of computing for `seconds`, then compressing and writing `stored_cells`."""
    return Cost(
        seconds=1e-4 + seconds + _SECONDS_PER_STORED_CELL * stored_cells,
        disk=100 + _BYTES_PER_STORED_CELL * stored_cells,
        memory=8.0 * cells_in_memory,
    )


def sweep_seconds(N0: int, sweeps: float) -> float:
    """The time of some passes over the whole triangle. One pass is the bare recursion."""
    return sweeps * _SECONDS_PER_RECURSION_CELL * N0**2 / 4


def q_seconds(N0: int, stages: Labels) -> float:
    """The time of q at the kept stages, by the route that they take."""
    if uses_rows(N0, stages):
        return quadrature_count(N0, stages) * _SECONDS_PER_QUADRATURE + sum_of(stages) * _SECONDS_PER_ROW_CELL
    return sweep_seconds(N0, 1)


def lattice_cells(layout: Layout) -> int:
    """The number of cells (T, M) that exist at the stored stages."""
    return sum_of(layout.axes["T"]) + len(layout.axes["T"])


def half_table_cells(layout: Layout) -> int:
    """The number of cells that a table of half rows takes in memory."""
    return len(layout.axes["T"]) * (layout.N0 // 2 + 1)


def cells_held(layout: Layout, variables: int) -> int:
    """The cells in memory while a core step computes so many variables over (T, M), with q and its working rows."""
    if streams(layout.N0, layout.axes["T"]):
        return (variables + 22) * layout.N0 // 2
    return (variables + 4) * half_table_cells(layout) + 100 * layout.N0
