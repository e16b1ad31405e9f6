"""The part of a study that the page holds, and its scalars there.

It is halved along its longest side until it fits, and keeps the peaks of the scalars.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pqcore.engine.figures import line_through, shown_coupling, shown_system
from pqcore.model.points import System
from pqcore.physics.lattice import Floats, Integers
from pqcore.report.drawing.thinning import turning_points
from pqcore.report.explorer.quantities import Quantity, read_quantities
from pqcore.store.reading.index import StudyIndex

# A slider through the stages needs finer steps than one through the points, and a curve needs finer ones still.
_STAGES_FOR_A_LABEL = 2
_CELLS_FOR_A_LABEL = 8
_FEWEST_CELLS = 129

_MOST_SYSTEMS = 1024  # each has files of its own to open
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
    """Some systems, and limits on what the page holds of each."""

    systems: list[System]
    opening: System  # the one that is shown first. It always stays
    peaks: Mapping[str, set[float]]  # the labels of N0 and of each parameter at which a scalar turns
    couplings: int  # of one system
    stages: int = 1
    cells: int = 1  # of one curve

    def labels(self, dim: str) -> list[float]:
        """The ascending labels of N0 or of a parameter."""
        return sorted({system.labels[dim] for system in self.systems})

    def _with_fewer_labels(self, dim: str) -> Self:
        labels = self.labels(dim)
        opening = self.opening.labels[dim]
        kept = {*labels[::2], labels[-1], opening, *self.peaks.get(dim, ())}
        if kept.issuperset(labels):  # only notable ones are left, so one of the ends has to go
            kept.remove(labels[0] if labels[0] != opening else labels[-1])
        return replace(self, systems=[system for system in self.systems if system.labels[dim] in kept])

    def coarser(self, *, couplings: bool = False, stages: bool = False, cells: bool = False) -> Self | None:
        """The same grid with its longest side halved: N0, a parameter, or one that is named. None if all are least."""
        sides: list[tuple[float, Callable[[], Self]]] = []
        if cells and self.cells > _FEWEST_CELLS:
            fewer_cells = max(_FEWEST_CELLS, _halved(self.cells))
            sides.append((self.cells / _CELLS_FOR_A_LABEL, lambda: replace(self, cells=fewer_cells)))
        if stages and self.stages > 2:
            sides.append((self.stages / _STAGES_FOR_A_LABEL, lambda: replace(self, stages=_halved(self.stages))))
        if couplings and self.couplings > 1:
            sides.append((self.couplings, lambda: replace(self, couplings=_halved(self.couplings))))
        counts = {dim: len(self.labels(dim)) for dim in self.opening.labels}
        longest = max(counts, key=counts.__getitem__)
        if counts[longest] > 1:
            sides.append((counts[longest], lambda: self._with_fewer_labels(longest)))
        if not sides:
            return None
        _, halve = max(sides, key=lambda side: side[0])
        return halve()

    def within(self, limit: float, cost: Callable[[Self], float], **sides: bool) -> Self:
        """This grid, made coarser until its cost is within the limit. `sides` are those of `coarser`."""
        grid = self
        while cost(grid) > limit and (coarser := grid.coarser(**sides)):
            grid = coarser
        return grid


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """Some couplings of one system, and the scalars there. Positions count all couplings of the system."""

    count: int  # of all its couplings
    positions: Integers
    couplings: Floats
    values: Floats  # over (scalar, j)
    opening: int  # the position of the coupling that is nearest to the one shown first
    notable: Integers  # the positions of that, of the critical couplings, and of each scalar's maximum

    def spread(self, most: int) -> Integers:
        """The positions of about `most` of the couplings that it holds."""
        if most == 1:
            return np.array([self.opening])
        return np.intersect1d(self.positions, np.union1d(even_positions(self.count, most), self.notable))


@dataclass(frozen=True)
class Opening:
    """The point of a study that the explorer shows first."""

    index: StudyIndex
    system: System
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
        system = shown_system(manifest.points, N0, parameters)
        chosen = manifest.named_couplings(system)[j] if isinstance(j, str) else j
        j_crit = manifest.j_crit[system.N0] if manifest.has_j_crit else None
        return cls(index, system, shown_coupling(index.couplings(system), chosen, j_crit))


def _read_scalars(index: StudyIndex, scalars: list[Quantity], system: System, couplings: Floats) -> Floats:
    return np.array(read_quantities(index, scalars, system, {"j": couplings}))


def _nearest_coupling(opening: Opening, system: System) -> int:
    """The position of the coupling of a system that stands for that of the opening point."""
    j_crit = opening.index.manifest.j_crit
    is_critical = opening.j == j_crit[opening.system.N0]
    j = j_crit[system.N0] if is_critical and np.isfinite(j_crit[system.N0]) else opening.j
    return int(np.abs(opening.index.couplings(system) - j).argmin())


def _peaks_along(opening: Opening, scalars: list[Quantity], dim: str) -> set[float]:
    """The labels of N0 or a parameter at which a scalar turns, on the line through the opening point."""
    index = opening.index
    line = line_through(opening.system, dim, index.manifest.points)
    columns = []
    for system in line:
        couplings = index.couplings(system)[[_nearest_coupling(opening, system)]]
        columns.append(_read_scalars(index, scalars, system, couplings))
    peaks: set[float] = set()
    for curve in np.hstack(columns):
        peaks.update(line[position].labels[dim] for position in turning_points(curve, _FEWEST_TURNS))
    return peaks


def grid_of_scalars(opening: Opening, scalars: list[Quantity], most_values: float) -> Grid:
    """The systems and the number of couplings whose scalars the page holds."""
    index = opening.index
    systems = sorted(index.manifest.points)
    longest = max(len(index.couplings(system)) for system in systems)
    whole = Grid(systems=systems, opening=opening.system, peaks={}, couplings=longest)

    def values_in(grid: Grid) -> int:
        return len(scalars) * sum(min(len(index.couplings(system)), grid.couplings) for system in grid.systems)

    def thinned(grid: Grid) -> Grid:
        grid = grid.within(_MOST_SYSTEMS, lambda grid: len(grid.systems))
        return grid.within(most_values, values_in, couplings=True)

    trial = thinned(whole)
    cut = [dim for dim in opening.system.labels if trial.labels(dim) != whole.labels(dim)]
    if not cut:
        return trial
    return thinned(replace(whole, peaks={dim: _peaks_along(opening, scalars, dim) for dim in cut}))


def read_sweep(opening: Opening, scalars: list[Quantity], system: System, most: int) -> Sweep:
    """Read the scalars of one system. Keep about `most` couplings, and those at which a scalar turns."""
    index = opening.index
    couplings = index.couplings(system)
    values = _read_scalars(index, scalars, system, couplings)
    nearest = _nearest_coupling(opening, system)
    critical = couplings.searchsorted(list(index.manifest.named_couplings(system).values()))
    maxima = np.where(np.isfinite(values), values, -np.inf).argmax(axis=1)
    notable = np.unique(np.concatenate([[nearest], critical, maxima]))
    positions = np.union1d(even_positions(len(couplings), most), notable)
    if len(positions) < len(couplings):
        turns = [turning_points(curve, max(_FEWEST_TURNS, most // 4)) for curve in values]
        positions = np.unique(np.concatenate([positions, *turns]))
    return Sweep(
        count=len(couplings),
        positions=positions,
        couplings=couplings[positions],
        values=values[:, positions],
        opening=nearest,
        notable=notable,
    )
