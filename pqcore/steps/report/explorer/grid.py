"""The part of a study that the page holds. It is halved along its longest side until it fits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pqcore.config.points import System
from pqcore.physics.lattice import Integers

# A slider through the stages needs finer steps than one through the points, and a curve needs finer ones still.
_STAGES_FOR_A_LABEL = 2
_CELLS_FOR_A_LABEL = 8
_FEWEST_CELLS = 129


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
