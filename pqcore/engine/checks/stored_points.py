"""What a step's check function is given: some stored points of one table, and the means to sample them.

Every stored cell takes part in an identity or a range, and a sample is compared with an independent route.
Small points of meq, pq and rq come many at a time, since a check would otherwise spend its time in calls.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pqcore.engine.checks.slab import Slab, slabs
from pqcore.engine.step_input import StepInput
from pqcore.physics.independent.canonical import Canonical
from pqcore.physics.independent.distances import fold
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.format.layout import Layout

# The name of a check, its residual and its tolerance: for each point, or one for all. The worst of a name counts.
Finding = tuple[str, Any, Any]
Findings = Iterator[Finding]

_CHEAP_TERMS = 4000
_SAMPLED_CELLS = 64
_GOLDEN = (5**0.5 - 1) / 2


def largest_each(differences: Any) -> Floats:
    """The largest modulus for each point of (points, ...). NaN stays, and never passes."""
    return np.abs(differences).reshape(len(differences), -1).max(axis=1, initial=0.0)


def count_each(faults: Any) -> Integers:
    """How many are true, for each point of (points, ...)."""
    return faults.reshape(len(faults), -1).sum(axis=1)


@dataclass
class StoredPoints:
    """Points of one layout at one item, as their files hold them. Every array has the points first."""

    layout: Layout
    item: Any
    points: list[StepInput]
    read: Callable[..., Floats]  # (variable, stages=all): of this layout, or else of meq, pq or rq

    def __post_init__(self) -> None:
        self.N0, self.axes, self.settings = self.layout.N0, self.layout.axes, self.layout.settings
        self.j = np.array([point.j for point in self.points])
        self.canonical = Canonical(self.N0, self.j[:, np.newaxis])
        self.wants, self._draws = self.points[0].wants, 0

    @property
    def stages(self) -> Integers:
        """The stored T."""
        return self.points[0].stages

    @property
    def tolerance(self) -> float:
        """For m_eq and probabilities: 1e-12 up to N0 = 4096, then growing as the number of roundings."""
        return 1e-12 * max(1.0, self.N0 / 4096)

    @cached_property
    def log_tolerance(self) -> Floats:
        """For logarithms: 1e-9, until the direct sums' own terms, of size N0 (16 + j), round too coarsely."""
        return 1e-9 * np.maximum(1.0, self.N0 * (16.0 + self.j) / 2**19)

    def slabs(self) -> Iterator[Slab]:
        """Every stored stage."""
        return slabs(self.N0, self.axes["T"])

    def cells(self, name: str, slab: Slab) -> Floats:
        """The cells M >= 0 of a variable that another check looks after."""
        return slab.side(self.read(name, slab.labels))

    def fold(
        self, name: str, slab: Slab, check: str, first: int = 0, last: int | None = None, parity: int = 1
    ) -> Generator[Finding, None, Floats]:
        """Return the cells M >= 0 of a variable that exists from stage `first` to `last`.

        Report under `check` those that are misplaced or break its symmetry.
        """
        dense = np.ascontiguousarray(self.read(name, slab.labels))
        half, faults = fold(dense, slab.stages, first, self.N0 if last is None else last, parity)
        yield check, faults, 0
        return half

    def uniform(self, count: int) -> Floats:
        """(points, count) numbers spread over [0, 1). A point's do not depend on the other points."""
        self._draws += count
        start = (self.j * 2**20 * _GOLDEN + self.N0 * _GOLDEN**2) % 1.0
        return (start[:, np.newaxis] + _GOLDEN * np.arange(self._draws - count, self._draws)) % 1.0

    def sample(self, slab: Slab, allowed: Any = True, weights: Floats | None = None) -> Integers:
        """Cells (points, sample) to compare with the independent route: all if that is cheap, else a seeded few.

        With `weights`, half of the sample goes where the probability is.
        """
        candidates = np.arange(len(slab.T)) if allowed is True else np.flatnonzero(allowed)
        if len(candidates) * self.N0 <= _CHEAP_TERMS:
            return np.tile(candidates, (len(self.j), 1))
        count = max(2, _SAMPLED_CELLS // 2 * len(slab.stages) // len(self.stages))
        anywhere, weighted = self.uniform(count), self.uniform(count)
        if weights is None:
            return candidates[(np.hstack([anywhere, weighted]) * len(candidates)).astype(np.int64)]
        cumulative = np.broadcast_to(weights[..., candidates].cumsum(axis=-1), (len(self.j), len(candidates)))
        likely = [sums[:-1].searchsorted(draws * sums[-1]) for sums, draws in zip(cumulative, weighted, strict=True)]
        return candidates[np.hstack([(anywhere * len(candidates)).astype(np.int64), likely])]

    def middle_stage(self, first: int, last: int) -> int | None:
        """The middle one of the stored stages from `first` to `last`, if there is any."""
        stages = self.axes["T"]
        low, high = bisect_left(stages, first), bisect_right(stages, last)
        return stages[(low + high) // 2] if low < high else None

    @property
    def point(self) -> StepInput:
        """The point of an optional step, whose checks are given one at a time."""
        (point,) = self.points
        return point


def at(values: Floats, cells: Integers) -> Floats:
    """values (points, cells) at the `cells` of a sample."""
    return np.take_along_axis(values, cells, axis=1)
