"""The scalars that the page holds: those of every point, or of an even spread and the peaks."""

from dataclasses import dataclass, replace

import numpy as np

from pqcore.config.points import System
from pqcore.physics.lattice import Floats, Integers
from pqcore.plotting.shown import line_through
from pqcore.plotting.thinning import turning_points
from pqcore.plotting.view import PointView
from pqcore.steps.report.explorer.grid import Grid, even_positions
from pqcore.steps.report.explorer.quantities import Quantity, read_quantities
from pqcore.store.reading.index import StudyIndex

_MOST_SYSTEMS = 1024  # each has files of its own to open
_FEWEST_TURNS = 12  # that a curve may keep, however coarse the grid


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


def _read_scalars(index: StudyIndex, scalars: list[Quantity], system: System, couplings: Floats) -> Floats:
    return np.array(read_quantities(index, scalars, system, {"j": couplings}))


def _nearest_coupling(opening: PointView, system: System) -> int:
    """The position of the coupling of a system that stands for that of the opening point."""
    j_crit = opening.index.manifest.j_crit[system.N0]
    j = j_crit if opening.is_critical and np.isfinite(j_crit) else opening.j
    return int(np.abs(opening.index.couplings(system) - j).argmin())


def _peaks_along(opening: PointView, scalars: list[Quantity], dim: str) -> set[float]:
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


def grid_of_scalars(opening: PointView, scalars: list[Quantity], most_values: float) -> Grid:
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


def read_sweep(opening: PointView, scalars: list[Quantity], system: System, most: int) -> Sweep:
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
