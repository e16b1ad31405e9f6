"""The curves that the page holds: rows against M and histories against T, for as many points as fit."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from pqcore.model.points import System
from pqcore.physics.lattice import Floats, Integers, magnetisations
from pqcore.report.drawing.thinning import outline, outline_of_row
from pqcore.report.explorer.grid import Grid, Sweep, even_positions
from pqcore.report.explorer.quantities import Quantities, Quantity, read_quantities
from pqcore.store.reading.index import StudyIndex

# The labels along a curve, and its values.
Curve = tuple[Integers, Floats]

_MOST_STAGES = 1025
_MOST_CELLS = 1025
# These three limit the time, which goes into opening files and inflating their chunks.
_MOST_SYSTEMS = 256
_MOST_POINTS = 1200
_MOST_CELLS_INFLATED = 1.2e9
_CELLS_OF_A_CHUNK = 2**16
_CELLS_READ_AT_ONCE = 2**22


def stages_held(index: StudyIndex, N0: int, most: int) -> Integers:
    """The stages of one size that the page holds."""
    stored = index.labels_at(N0, "T")
    return stored[even_positions(len(stored), most)]


def grid_of_curves(
    index: StudyIndex, of_scalars: Grid, sweeps: Mapping[System, Sweep], quantities: Quantities, most_cells: float
) -> Grid:
    """The part of the scalars' grid whose curves the page holds too."""

    @cache
    def point_count(system: System, couplings: int) -> int:
        return len(sweeps[system].spread(couplings))

    @cache
    def cells_kept(N0: int, stages: int, cells: int) -> int:
        held = stages_held(index, N0, stages)
        of_row = int(np.minimum(held + 1, cells).sum())
        of_history = min(len(index.labels_at(N0, "T")), cells + len(held))
        return len(quantities.rows) * of_row + len(quantities.histories) * of_history

    def cells_inflated(N0: int, stages: int) -> int:
        stored = len(index.labels_at(N0, "T"))
        for_held_stages = min(stored, stages) * (N0 + _CELLS_OF_A_CHUNK)  # a stage spans N0 labels of M on average
        return len(quantities.rows) * min(stored * (2 * N0 + 1), for_held_stages)

    def points(grid: Grid) -> int:
        return sum(point_count(system, grid.couplings) for system in grid.systems)

    def kept(grid: Grid) -> int:
        return sum(
            point_count(system, grid.couplings) * cells_kept(system.N0, grid.stages, grid.cells)
            for system in grid.systems
        )

    def inflated(grid: Grid) -> int:
        return sum(
            point_count(system, grid.couplings) * cells_inflated(system.N0, grid.stages) for system in grid.systems
        )

    most_stored = max(len(index.labels_at(system.N0, "T")) for system in of_scalars.systems)
    grid = replace(of_scalars, stages=min(most_stored, _MOST_STAGES), cells=_MOST_CELLS)
    grid = grid.within(_MOST_SYSTEMS, lambda grid: len(grid.systems))
    grid = grid.within(_MOST_POINTS, points, couplings=True)
    grid = grid.within(_MOST_CELLS_INFLATED, inflated, couplings=True, stages=True)
    return grid.within(most_cells, kept, couplings=True, stages=True, cells=True)


def _long_row(index: StudyIndex, quantity: Quantity, system: System, j: float, T: int, cells: int) -> Curve:
    def read(M: Integers) -> Floats:
        (values,) = read_quantities(index, [quantity], system, {"j": [j], "T": [T], "M": M})
        return values[0, 0]

    return outline_of_row(read, T, cells)


def _rows_of(
    index: StudyIndex, quantity: Quantity, system: System, couplings: Floats, stages: Integers, cells: int
) -> Iterator[list[Curve]]:
    """For each coupling, the outline of one quantity at each stage."""
    N0 = system.N0
    points_at_once = _CELLS_READ_AT_ONCE // (len(stages) * (2 * N0 + 1))
    if not points_at_once:
        for j in couplings.tolist():
            yield [_long_row(index, quantity, system, j, T, cells) for T in stages.tolist()]
        return
    every_M = np.arange(-N0, N0 + 1)
    lattice = [(magnetisations(T), slice(N0 - T, N0 + T + 1, 2)) for T in stages.tolist()]
    for first in range(0, len(couplings), points_at_once):
        chosen = {"j": couplings[first : first + points_at_once], "T": stages, "M": every_M}
        (tables,) = read_quantities(index, [quantity], system, chosen)
        for table in tables:
            rows = []
            for dense, (M, on_lattice) in zip(table, lattice, strict=True):
                values = dense[on_lattice]
                kept = outline(values, cells)
                rows.append((M[kept], values[kept]))
            yield rows


def read_curves(
    index: StudyIndex, quantities: Quantities, system: System, couplings: Floats, grid: Grid
) -> list[Curve]:
    """The curves of one system, in the order in which scripts/study.js looks for them.

    First come the rows, by stage, coupling and quantity. That puts equal rows, such as P and P_rq, close together,
    where the compressor finds them. Then come the histories, by coupling and quantity.
    """
    stages = stages_held(index, system.N0, grid.stages)
    rows = [list(_rows_of(index, quantity, system, couplings, stages, grid.cells)) for quantity in quantities.rows]
    curves = []
    for stage in range(len(stages)):
        for point in range(len(couplings)):
            curves += [of_quantity[point][stage] for of_quantity in rows]

    every_T = index.labels_at(system.N0, "T")
    points_at_once = max(1, _CELLS_READ_AT_ONCE // (len(every_T) * max(1, len(quantities.histories))))
    for first in range(0, len(couplings), points_at_once):
        chosen = {"j": couplings[first : first + points_at_once], "T": every_T}
        histories = read_quantities(index, quantities.histories, system, chosen)
        for of_point in zip(*histories, strict=True):
            for values in of_point:
                kept = np.union1d(outline(values, grid.cells), every_T.searchsorted(stages))
                curves.append((every_T[kept], values[kept]))
    return curves
