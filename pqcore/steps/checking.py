"""What a step's check function is given: one stored point, and the means to sample it.

Every stored cell takes part in an identity or a range, and a sample is compared with an independent route.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pqcore.physics.canonical import Canonical
from pqcore.physics.lattice import Floats, Integers
from pqcore.steps.point import Point
from pqcore.steps.residuals import Finding, largest
from pqcore.steps.slab import Slab, slabs

# A check may report many times; the worst counts.
Findings = Iterator[Finding]

# Flushing the far tails to 0 spoils the relative precision of probabilities below this.
SMALLEST_PRECISE = 1e-200
_LOG_FLOOR = np.log(SMALLEST_PRECISE)
_CHEAP_TERMS = 10_000
_SAMPLED_CELLS = 64


def log_distance(stored: Floats, exact: Floats) -> float:
    """The largest difference of two logarithms, which counts as relative from a modulus of 1000."""
    return largest((stored - exact) / np.maximum(1.0, np.abs(exact) / 1000.0))


def probability_distance(stored: Floats, log_exact: Floats) -> float:
    """The largest relative error of probabilities, down to SMALLEST_PRECISE; infinite if one is negative."""
    if np.min(stored, initial=0.0) < 0.0:
        return np.inf
    return largest(np.log(np.maximum(stored, SMALLEST_PRECISE)) - np.maximum(log_exact, _LOG_FLOOR))


@dataclass(kw_only=True)
class StoredPoint(Point):
    """One point at one item of one layout, as its files hold it."""

    item: Any
    read: Callable[..., Floats]  # (variable, stages=all): of this layout, or else of meq, pq or rq

    @cached_property
    def generator(self) -> np.random.Generator:
        """Seeded by the point."""
        return np.random.default_rng([self.N0, int(np.float64(self.j).view(np.uint64))])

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
        """Every stored stage."""
        return slabs(self.N0, self.axes["T"])

    def cells(self, name: str, slab: Slab) -> Floats:
        """The cells M >= 0 of a variable that another check looks after."""
        return slab.side(self.read(name, slab.labels))

    def sides(self, name: str, slab: Slab, defined: Any = True) -> tuple[Floats, Floats, int]:
        """The cells (T, M) and (T, -M), and how many are not finite in the `defined` rows, or not NaN elsewhere."""
        dense = self.read(name, slab.labels)
        right, left = slab.side(dense), slab.side(dense, -1)
        expected = int(((slab.stages + 1) * defined).sum())
        good = int((slab.sums(np.isfinite(right) & np.isfinite(left)) * defined).sum())
        return right, left, expected + int(np.count_nonzero(dense == dense)) - 2 * good

    def fold(
        self, name: str, slab: Slab, check: str, defined: Any = True, parity: int = 1
    ) -> Generator[Finding, None, Floats]:
        """Report under `check` the cells that are misplaced or break the symmetry, and return those with M >= 0."""
        right, left, misplaced = self.sides(name, slab, defined)
        yield check, misplaced + int(np.count_nonzero((right != parity * left) & (right == right))), 0
        return right

    def sample(self, slab: Slab, allowed: Any = True, weights: Floats | None = None) -> Integers:
        """Cells to compare with the independent route: all if that is cheap, else a seeded sample.

        With `weights`, half of the sample goes where the probability is.
        """
        candidates = np.arange(len(slab.T)) if allowed is True else np.flatnonzero(allowed)
        if len(candidates) * self.N0 <= _CHEAP_TERMS:
            return candidates
        count = max(4, _SAMPLED_CELLS * len(slab.stages) // len(self.stages))
        chosen = self.generator.integers(len(candidates), size=count)
        if weights is not None:
            cumulative = np.cumsum(weights[candidates])
            chosen[::2] = np.searchsorted(cumulative[:-1], self.generator.random(len(chosen[::2])) * cumulative[-1])
        return candidates[chosen]

    def sample_rows(self, slab: Slab, allowed: Any) -> Integers:
        """A seeded few of the rows of `slab`."""
        count = max(1, 2 * len(slab.stages) // len(self.stages))
        return self.generator.permutation(np.flatnonzero(allowed))[:count]
