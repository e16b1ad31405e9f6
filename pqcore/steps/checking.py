"""What a stage's check function is given: one stored point, and the means to sample it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from pqcore.physics.canonical import DIRECT_SUM_LIMIT, Canonical
from pqcore.physics.lattice import Floats, Integers
from pqcore.steps.point import Point

# The name of a check, its residual and its tolerance. A check may report many times; the worst counts.
Findings = Iterator[tuple[str, float | np.integer, float]]

# Flushing the far tails to 0 spoils the relative precision of probabilities below this.
SMALLEST_PRECISE = 1e-200
_SLAB_CELLS = 2**19
_CHEAP_TERMS = 300_000
_SAMPLED_CELLS = 64


def largest(differences: Any) -> float:
    """The largest modulus: 0 for none, and infinite if one is NaN, so that NaN never passes."""
    size = float(np.abs(differences).max(initial=0.0))
    return np.inf if np.isnan(size) else size


def log_distance(stored: Floats, exact: Floats) -> float:
    """The largest difference of two logarithms, which counts as relative from a modulus of 1000."""
    return largest((stored - exact) / np.maximum(1.0, np.abs(exact) / 1000.0))


def probability_distance(stored: Floats, log_exact: Floats) -> float:
    """The largest relative error of probabilities, down to SMALLEST_PRECISE."""
    floor = np.log(SMALLEST_PRECISE)
    return largest(np.log(np.maximum(stored, SMALLEST_PRECISE)) - np.maximum(log_exact, floor))


class Slab:
    """Some consecutive stored stages, with their lattice cells in one flat list."""

    def __init__(self, N0: int, first_row: int, stages: Sequence[int]) -> None:
        self.rows = slice(first_row, first_row + len(stages))
        self.stages = np.array(stages)
        counts = self.stages + 1
        self.starts = np.cumsum(counts) - counts
        self.T = np.repeat(self.stages, counts)
        self.M = 2 * (np.arange(len(self.T)) - np.repeat(self.starts, counts)) - self.T
        self.mirrored = np.arange(len(self.T)) - self.M
        self._flat = np.repeat(np.arange(len(stages)), counts) * (2 * N0 + 1) + N0 + self.M

    def cells(self, dense: Floats) -> Floats:
        """The lattice cells of rows (T, M)."""
        return dense.ravel()[self._flat]

    def row(self, cells: Floats, row: int) -> Floats:
        """One full row of a flat list."""
        return cells[self.starts[row] : self.starts[row] + self.stages[row] + 1]

    def sums(self, cells: Floats) -> Floats:
        """The sum of each row."""
        return np.add.reduceat(cells, self.starts)


_slab = lru_cache(maxsize=1)(Slab)  # small points have one slab, the same for the whole batch


@dataclass(kw_only=True)
class StoredPoint(Point):
    """One point at one item of one layout, as its files hold it."""

    item: Any
    variables: tuple[str, ...]
    read: Callable[..., Floats]  # (variable, rows=all): of this layout, or else of meq, pq or rq
    generator: np.random.Generator

    @cached_property
    def canonical(self) -> Canonical:
        """The independent route."""
        return Canonical(self.N0, self.j)

    @property
    def tolerance(self) -> float:
        """For m_eq and probabilities: 1e-12 up to N0 = 4096, then growing as the number of roundings."""
        return 1e-12 * max(1.0, self.N0 / 4096)

    @property
    def log_tolerance(self) -> float:
        """For logarithms: 1e-9, until the direct sums' own terms, of size N0 (16 + j), round too coarsely."""
        return 1e-9 * max(1.0, self.N0 * (16.0 + self.j) / 2**19)

    def slabs(self) -> Iterator[Slab]:
        """Every stored stage, a few megabytes at a time."""
        height = max(1, _SLAB_CELLS // (2 * self.N0 + 1))
        for first in range(0, len(self.stages), height):
            yield _slab(self.N0, first, self.axes["T"][first : first + height])

    def cells(self, name: str, slab: Slab, defined: Any = True) -> tuple[Floats, int]:
        """The flat cells of a variable, and how many values are not finite where `defined` or not NaN elsewhere."""
        dense = self.read(name, slab.rows)
        cells = slab.cells(dense)
        expected = np.broadcast_to(defined, cells.shape)
        good = np.count_nonzero(np.isfinite(cells) & expected)
        return cells, int(np.count_nonzero(expected) + np.count_nonzero(dense == dense) - 2 * good)

    def sample(self, slab: Slab, allowed: Any = True, weights: Floats | None = None) -> Integers:
        """Cells to compare with the independent route: all if that is cheap, else a seeded sample.

        With `weights`, half of the sample goes where the probability is.
        """
        candidates = np.flatnonzero(np.broadcast_to(allowed, slab.T.shape))
        is_cheap = self.N0 <= DIRECT_SUM_LIMIT and len(slab.T) * self.N0 <= _CHEAP_TERMS
        if is_cheap or not len(candidates):
            return candidates
        count = max(4, _SAMPLED_CELLS * len(slab.stages) // len(self.stages))
        chosen = self.generator.integers(len(candidates), size=count)
        if weights is not None:
            cumulative = np.cumsum(weights[candidates])
            chosen[::2] = np.searchsorted(cumulative[:-1], self.generator.random(len(chosen[::2])) * cumulative[-1])
        return candidates[chosen]

    def sample_rows(self, slab: Slab, allowed: Any = True) -> Integers:
        """A seeded few of the rows of `slab`."""
        candidates = np.flatnonzero(np.broadcast_to(allowed, slab.stages.shape))
        return self.generator.permutation(candidates)[: max(1, 9 * len(slab.stages) // len(self.stages))]
