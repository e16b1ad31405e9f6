"""The part of a study that the page holds, and its scalars there.

It is halved along its longest side until it fits, and keeps the peaks of the scalars.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pqcore.drawing.thinning import turning_points
from pqcore.engine.figures import plane_through, shown_coupling, shown_line
from pqcore.model.points import ABSENT, Place, Points
from pqcore.physics.lattice import Floats, Integers
from pqcore.report.explorer.quantities import Quantity, read_quantities
from pqcore.store.reading.index import StudyIndex

_CELLS_FOR_A_STAGE = 4  # a curve needs finer steps than a slider
_FEWEST_STAGES = 9
_FEWEST_CELLS = 129

_MOST_LINES = 1024  # each is read on its own, and has an entry in the page
_FEWEST_TURNS = 12  # that a curve may keep, however coarse the grid


def even_positions(count: int, most: int) -> Integers:
    """Up to `most` of `count` positions, with both ends. Their step is a power of 2, so fewer are among more."""
    step = 1
    while count - 1 > step * max(1, most - 1):
        step *= 2
    return np.union1d(np.arange(0, count, step), count - 1)


def _halved(count: int) -> int:
    return count // 2 + 1 if count > 2 else 1


@dataclass(frozen=True, kw_only=True)
class Grid:
    """Some lines, and limits on what the page holds of each."""

    points: Points  # all those of its lines
    initial: Place  # that of the line that is shown first. It always stays
    peaks: Mapping[str, set[float]]  # the labels of N0 and of each parameter at which a scalar turns
    couplings: int  # of one line
    stages: int = 1
    cells: int = 1  # of one curve

    def labels(self, dim: str) -> list[float]:
        """The ascending labels of N0 or of a parameter."""
        return self.points.labels(dim).tolist()

    @property
    def line_count(self) -> int:
        """The number of its lines."""
        return len(self.points.line_lengths)

    def _with_fewer_labels(self, dim: str) -> Self:
        labels = self.labels(dim)
        initial = self.initial[dim]
        kept = {*labels[::2], labels[-1], initial, *self.peaks.get(dim, ())}
        if kept.issuperset(labels):  # only notable ones are left, so one of the ends has to go
            kept.remove(labels[0] if labels[0] != initial else labels[-1])
        return replace(self, points=self.points.among(dim, list(kept)))

    def with_fewer_lines(self) -> Self | None:
        """The same grid with half the labels of N0 or of a parameter, whichever has most. None if one line is left."""
        longest = max(self.initial, key=lambda dim: len(self.points.labels(dim)))
        return self._with_fewer_labels(longest) if self.line_count > 1 else None

    def with_fewer_points(self) -> Self | None:
        """The same grid with its longest side halved, which may be j. None if one point is left."""
        most_labels = max(len(self.points.labels(dim)) for dim in self.initial)
        if self.couplings > 1 and self.couplings >= most_labels:
            return replace(self, couplings=_halved(self.couplings))
        return self.with_fewer_lines()

    def with_fewer_stages(self) -> Self | None:
        """The same grid with half the stages. None if it has as few as a slider needs."""
        if self.stages <= _FEWEST_STAGES:
            return None
        return replace(self, stages=max(_FEWEST_STAGES, _halved(self.stages)))

    def with_fewer_cells(self) -> Self | None:
        """The same grid with half the stages, or half the cells of a curve. None if both are least."""
        has_many_cells = self.cells > _CELLS_FOR_A_STAGE * self.stages or self.stages <= _FEWEST_STAGES
        if has_many_cells and self.cells > _FEWEST_CELLS:
            return replace(self, cells=max(_FEWEST_CELLS, _halved(self.cells)))
        return self.with_fewer_stages()

    def within(self, limit: float, cost: Callable[[Self], float], *ways: Callable[[Self], Self | None]) -> Self:
        """This grid, made coarser until its cost is within the limit. Each of the `ways` is used up before the next."""
        grid = self
        for way in ways:
            while cost(grid) > limit and (coarser := way(grid)):
                grid = coarser
        return grid


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """Some couplings of one line, and the scalars there. Positions count all couplings of the line."""

    line: Points
    positions: Integers
    values: Floats  # over (scalar, j)
    initial: int  # the position of the coupling that is nearest to the one shown first
    notable: Integers  # the positions of that, of the critical couplings, and of each scalar's maximum

    def spread(self, most: int) -> Integers:
        """The positions of about `most` of the couplings that it holds."""
        if most == 1:
            return np.array([self.initial])
        return np.intersect1d(self.positions, np.union1d(even_positions(len(self.line), most), self.notable))


@dataclass(frozen=True)
class InitialPoint:
    """The point of a study that the explorer shows first."""

    index: StudyIndex
    line: Points
    j: float

    @classmethod
    def of(
        cls,
        index: StudyIndex,
        N0: int | None = None,
        j: float | str | None = None,
        parameters: Mapping[str, float] | None = None,
    ) -> Self:
        """The point that the config's `report` chooses."""
        manifest = index.manifest
        line = shown_line(index.points, N0, parameters)
        chosen = manifest.named_couplings(line.place).get(j) if isinstance(j, str) else j
        return cls(index, line, shown_coupling(line["j"], chosen, manifest.j_crit.of(line.place)))


def _nearest_couplings(initial: InitialPoint, points: Points) -> Integers:
    """For each line of `points`, the position of the coupling that stands for that of the initial point."""
    j_crit = initial.index.manifest.j_crit
    wanted = np.full(len(points), initial.j)
    if initial.j == j_crit.of(initial.line.place):
        wanted = np.nan_to_num(j_crit.at(points.columns), nan=initial.j)
    line_numbers = np.repeat(np.arange(len(points.line_lengths)), points.line_lengths)
    nearest_first = np.lexsort((np.abs(points["j"] - wanted), line_numbers))
    return nearest_first[points.line_edges[:-1]]


def _peaks_along(initial: InitialPoint, scalars: list[Quantity], dim: str) -> set[float]:
    """The labels of N0 or a parameter at which a scalar turns, on the curve through the initial point."""
    plane = plane_through(initial.line.place, dim, initial.index.points)
    along = plane.take(_nearest_couplings(initial, plane))
    peaks: set[float] = set()
    for curve in read_quantities(initial.index, scalars, along):
        peaks.update(along[dim][turning_points(curve, _FEWEST_TURNS)].tolist())
    return peaks


def grid_of_scalars(initial: InitialPoint, scalars: list[Quantity], most_values: float) -> Grid:
    """The lines and the number of couplings whose scalars the page holds."""
    points = initial.index.points
    whole = Grid(points=points, initial=initial.line.place, peaks={}, couplings=int(points.line_lengths.max()))

    def values_in(grid: Grid) -> int:
        return len(scalars) * int(np.minimum(grid.points.line_lengths, grid.couplings).sum())

    def thinned(grid: Grid) -> Grid:
        grid = grid.within(_MOST_LINES, lambda grid: grid.line_count, Grid.with_fewer_lines)
        return grid.within(most_values, values_in, Grid.with_fewer_points)

    trial = thinned(whole)
    cut = [dim for dim in whole.initial if trial.labels(dim) != whole.labels(dim)]
    if not cut:
        return trial
    return thinned(replace(whole, peaks={dim: _peaks_along(initial, scalars, dim) for dim in cut}))


def read_sweep(initial: InitialPoint, scalars: list[Quantity], line: Points, most: int) -> Sweep:
    """Read the scalars of one line. Keep about `most` couplings, and those at which a scalar turns."""
    index = initial.index
    values = np.array(read_quantities(index, scalars, line))
    (nearest,) = _nearest_couplings(initial, line).tolist()
    critical = line["j"].searchsorted(list(index.manifest.named_couplings(line.place).values()))
    maxima = np.where(np.isfinite(values), values, -np.inf).argmax(axis=1)
    notable = np.unique(np.concatenate([[nearest], critical, maxima]))
    positions = np.union1d(even_positions(len(line), most), notable)
    if len(positions) < len(line):
        turns = [turning_points(curve, max(_FEWEST_TURNS, most // 4)) for curve in values]
        positions = np.unique(np.concatenate([positions, *turns]))
    return Sweep(line=line, positions=positions, values=values[:, positions], initial=nearest, notable=notable)


def sweeps_in(grid: Grid, sweeps: Sequence[Sweep]) -> list[bool]:
    """For each of some sweeps, whether a grid has its line."""
    firsts = {dim: np.array([sweep.line[dim][0] for sweep in sweeps]) for dim in grid.points.columns}
    return (grid.points.find(firsts) != ABSENT).tolist()
