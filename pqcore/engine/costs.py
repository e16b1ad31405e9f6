"""The pieces from which a step estimates its time, disk and memory.

The timings were measured on the machine of docs/performance.md. They size jobs and resource requests, and never
change a value.
"""

from dataclasses import dataclass, replace

from pqcore.model.routes import kept_stages, quadrature_count, streams, sum_of, uses_rows
from pqcore.store.format.layout import Layout

_SECONDS_PER_RECURSION_CELL = 4.5e-10
_SECONDS_PER_SPIN_CELL = 2e-9  # a guess for a short function of the user's
_SECONDS_PER_SPIN_CALL = 1.5e-5
_SECONDS_PER_PROTOCOL_CELL = 4.5e-10
_SECONDS_PER_PROTOCOL_STAGE = 1e-4
_SECONDS_PER_QUADRATURE = 7e-6
_SECONDS_PER_ROW_CELL = 1.2e-8
_SECONDS_PER_STORED_CELL = 4e-8
_BYTES_PER_STORED_CELL = 6.0
_WITHOUT_SYMMETRY = 1.6  # a row that is not even in M compresses less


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


def with_energies_of_a_protocol(cost: Cost, N0: int) -> Cost:
    """`cost`, and that of the energies of every stage. They stay in memory, and so do the chances."""
    seconds = _SECONDS_PER_PROTOCOL_STAGE * N0 + 4 * _SECONDS_PER_SPIN_CELL * N0**2
    return replace(cost, seconds=cost.seconds + seconds, memory=cost.memory + 2 * 8.0 * N0**2)


def protocol_seconds(N0: int, rows: int) -> float:
    """The time of some rows of a protocol's chances. Only a job can see a kick, so this is the time of a ramp."""
    return _SECONDS_PER_PROTOCOL_CELL * rows * N0**2 / 3


def halves(layout: Layout) -> int:
    """How many halves of each row are computed: one for the even model, and otherwise both."""
    return 1 if layout.model.is_even else 2


def sweep_seconds(layout: Layout, sweeps: float) -> float:
    """The time of some passes over the whole triangle. One pass is the bare recursion, or one call of a mean spin."""
    cells = halves(layout) * layout.N0**2 / 4
    if layout.model.is_canonical:
        return sweeps * _SECONDS_PER_RECURSION_CELL * cells
    passes = sweeps * (_SECONDS_PER_SPIN_CELL * cells + _SECONDS_PER_SPIN_CALL * layout.N0)
    return passes + protocol_seconds(layout.N0, layout.N0) if layout.model.is_protocol else passes


def row_seconds(layout: Layout) -> float:
    """The time of one row of chances that no table holds."""
    if layout.model.is_protocol:
        return protocol_seconds(layout.N0, 1)
    return sweep_seconds(layout, 1) if layout.model.is_canonical else _SECONDS_PER_SPIN_CALL


def q_seconds(layout: Layout) -> float:
    """The time of q at the kept stages, by the route that they take."""
    stages = layout.axes["T"]
    if layout.model.is_protocol:
        return protocol_seconds(layout.N0, len(kept_stages(layout.N0, stages)))
    if not layout.model.is_canonical:
        return 2 * (_SECONDS_PER_SPIN_CELL * sum_of(stages) + _SECONDS_PER_SPIN_CALL * len(stages))
    if is_by_rows(layout):
        integrals = quadrature_count(layout.N0, stages) * _SECONDS_PER_QUADRATURE
        return halves(layout) * (integrals + sum_of(stages) * _SECONDS_PER_ROW_CELL)
    return sweep_seconds(layout, 1)


def lattice_cells(layout: Layout) -> int:
    """The number of cells (T, M) that exist at the stored stages."""
    return sum_of(layout.axes["T"]) + len(layout.axes["T"])


def stored_lattice(layout: Layout) -> float:
    """What one variable over (T, M) takes to store, in cells of an even model."""
    return lattice_cells(layout) * (1.0 if layout.model.is_even else _WITHOUT_SYMMETRY)


def table_cells(layout: Layout) -> int:
    """The number of cells that a table of packed rows takes in memory."""
    return halves(layout) * len(layout.axes["T"]) * (layout.N0 // 2 + 1)


def cells_held(layout: Layout, variables: int) -> int:
    """The cells in memory while a core step computes so many variables over (T, M), with q and its working rows."""
    if streams(layout.N0, layout.axes["T"], layout.model):
        return halves(layout) * (variables + 22) * layout.N0 // 2
    # A general model has two chances in each cell.
    return (variables + 4 * halves(layout)) * table_cells(layout) + 100 * halves(layout) ** 2 * layout.N0


def is_by_rows(layout: Layout) -> bool:
    """Whether the stored stages of a layout take the route by rows."""
    return uses_rows(layout.N0, layout.axes["T"], layout.model)
