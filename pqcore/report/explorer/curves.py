"""The curves that the page holds: rows against M and histories against T, for as many points as fit."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from pqcore.drawing.thinning import outline, outline_of_row
from pqcore.model.points import Points
from pqcore.physics.lattice import Floats, Integers, magnetisations
from pqcore.report.explorer.grid import Grid, Sweep, even_positions, sweeps_in
from pqcore.report.explorer.quantities import Quantities, Quantity, read_quantities
from pqcore.store.reading.index import StudyIndex

# The labels along a curve, and its values.
Curve = tuple[Integers, Floats]

_MOST_STAGES = 1025
_MOST_CELLS = 1025
# These limit the time, which goes into opening files and inflating their chunks.
_MOST_POINTS_OF_A_WHOLE_STUDY = 10_000  # their chunks are read once for all. Those of a spread of points are not
_MOST_LINES = 256
_MOST_POINTS = 1200
_MOST_CELLS_INFLATED = 1.2e9
_CELLS_OF_A_CHUNK = 2**16
_CELLS_READ_AT_ONCE = 2**22
_ROUNDING = 1e-12  # neighbouring cells that differ by less than this, relatively, are equally high


def stages_held(index: StudyIndex, N0: int, most: int) -> Integers:
    """The stages of one size that the page holds."""
    stored = index.labels_at(N0, "T")
    return stored[even_positions(len(stored), most)]


def grid_of_curves(
    index: StudyIndex, of_scalars: Grid, sweeps: Sequence[Sweep], quantities: Quantities, most_cells: float
) -> Grid:
    """The part of the scalars' grid whose curves of `quantities` the page holds too.

    A point is given up only when its curves cannot be any coarser.
    """

    @cache
    def point_counts(couplings: int) -> list[int]:
        return [len(sweep.spread(couplings)) for sweep in sweeps]

    def points_by_size(grid: Grid) -> Counter[int]:
        by_size: Counter[int] = Counter()
        for sweep, count, is_in in zip(sweeps, point_counts(grid.couplings), sweeps_in(grid, sweeps), strict=True):
            if is_in:
                by_size[sweep.line.N0] += count
        return by_size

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
        return points_by_size(grid).total()

    def kept(grid: Grid) -> int:
        return sum(count * cells_kept(N0, grid.stages, grid.cells) for N0, count in points_by_size(grid).items())

    def inflated(grid: Grid) -> int:
        return sum(count * cells_inflated(N0, grid.stages) for N0, count in points_by_size(grid).items())

    most_stored = max(len(index.labels_at(N0, "T")) for N0 in of_scalars.points.sizes)
    grid = replace(of_scalars, stages=min(most_stored, _MOST_STAGES), cells=_MOST_CELLS)
    can_be_whole = points(grid) == len(index.points) <= _MOST_POINTS_OF_A_WHOLE_STUDY
    if not (quantities.is_the_distribution and can_be_whole):
        grid = grid.within(_MOST_LINES, lambda grid: grid.line_count, Grid.with_fewer_lines)
        grid = grid.within(_MOST_POINTS, points, Grid.with_fewer_points)
    grid = grid.within(_MOST_CELLS_INFLATED, inflated, Grid.with_fewer_stages, Grid.with_fewer_points)
    return grid.within(most_cells, kept, Grid.with_fewer_cells, Grid.with_fewer_points)


def _long_row(index: StudyIndex, quantity: Quantity, point: Points, T: int, cells: int) -> Curve:
    def read(M: Integers) -> Floats:
        (values,) = read_quantities(index, [quantity], point, {"T": [T], "M": M})
        return values[0, 0]

    return outline_of_row(read, T, cells)


def _rows_of(
    index: StudyIndex, quantity: Quantity, line: Points, stages: Integers, cells: int
) -> Iterator[list[Curve]]:
    """For each coupling, the outline of one quantity at each stage."""
    N0 = line.N0
    points_at_once = _CELLS_READ_AT_ONCE // (len(stages) * (2 * N0 + 1))
    if not points_at_once:
        for position in range(len(line)):
            yield [_long_row(index, quantity, line.take([position]), T, cells) for T in stages.tolist()]
        return
    every_M = np.arange(-N0, N0 + 1)
    lattice = [(magnetisations(T), slice(N0 - T, N0 + T + 1, 2)) for T in stages.tolist()]
    for first in range(0, len(line), points_at_once):
        points = line.take(slice(first, first + points_at_once))
        (tables,) = read_quantities(index, [quantity], points, {"T": stages, "M": every_M})
        for table in tables:
            rows = []
            for dense, (M, on_lattice) in zip(table, lattice, strict=True):
                values = dense[on_lattice]
                kept = outline(values, cells)
                rows.append((M[kept], values[kept]))
            yield rows


def read_curves(index: StudyIndex, quantities: Quantities, line: Points, grid: Grid) -> list[Curve]:
    """The curves of one line, in the order in which scripts/study.js looks for them.

    First come the rows, by stage, coupling and quantity. That puts equal rows, such as P and P_rq, close together,
    where the compressor finds them. Then come the histories, by coupling and quantity.
    """
    stages = stages_held(index, line.N0, grid.stages)
    rows = [list(_rows_of(index, quantity, line, stages, grid.cells)) for quantity in quantities.rows]
    curves = []
    for stage in range(len(stages)):
        for point in range(len(line)):
            curves += [of_quantity[point][stage] for of_quantity in rows]

    every_T = index.labels_at(line.N0, "T")
    points_at_once = max(1, _CELLS_READ_AT_ONCE // (len(every_T) * max(1, len(quantities.histories))))
    for first in range(0, len(line), points_at_once):
        points = line.take(slice(first, first + points_at_once))
        histories = read_quantities(index, quantities.histories, points, {"T": every_T})
        for of_point in zip(*histories, strict=True):
            for values in of_point:
                kept = np.union1d(outline(values, grid.cells), every_T.searchsorted(stages))
                curves.append((every_T[kept], values[kept]))
    return curves


def maxima_among(values: Floats, lengths: Integers) -> Integers:
    """The positions of the maxima of some rows of P, which stand end to end. Six digits would not show a flat one."""
    ends = np.cumsum(lengths)
    before, after = np.roll(values, 1), np.roll(values, -1)
    before[ends - lengths], after[ends - 1] = values[ends - lengths], values[ends - 1]  # an end has one neighbour
    is_not_lower = values >= (1 - _ROUNDING) * np.maximum(before, after)
    is_higher = values > (1 + _ROUNDING) * np.minimum(before, after)
    return np.flatnonzero(is_not_lower & is_higher)
