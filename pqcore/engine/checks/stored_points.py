"""What a step's check function is given: some stored points of one table, and the means to sample them.

Every stored cell takes part in an identity or a range, and a sample is compared with an independent route.
Small points of the core steps come many at a time, since a check would otherwise spend its time in calls.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Generator, Iterator
from functools import cached_property
from typing import Protocol

import numpy as np

from pqcore.engine.checks.findings import Finding
from pqcore.engine.checks.slab import Slab, slabs
from pqcore.engine.step_input import StepInput
from pqcore.physics.independent.canonical import Canonical
from pqcore.physics.independent.distances import fold
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.format.layout import Label, Labels, Layout

_CHEAP_TERMS = 4000
_SAMPLED_CELLS = 64
_GOLDEN = (5**0.5 - 1) / 2


class ReadPoints(Protocol):
    """Reads a variable as (points, ...), at some stages or by default all."""

    def __call__(self, name: str, stages: Labels | None = None) -> Floats: ...


class StoredPoints:
    """Points of one layout at one item, as their files hold them. Every array has the points first.

    `inputs` are what the step was given for each point. `read` gives a variable of the layout or of a core step.
    """

    def __init__(self, layout: Layout, item: Label, inputs: list[StepInput], read: ReadPoints) -> None:
        self.N0 = layout.N0
        self.axes = layout.axes
        self.settings = layout.settings
        self.variables = layout.variables
        self.item = item
        self.read = read
        self.j = np.array([given.j for given in inputs])
        self.by_rows = inputs[0].by_rows
        self.canonical = Canonical(self.N0, self.j[:, np.newaxis])
        self._inputs = inputs
        self._draws = 0

    def wants(self, *names: str) -> bool:
        """Whether the layout has any of these variables."""
        return self._inputs[0].wants(*names)

    @property
    def stages(self) -> Integers:
        """The stored T."""
        return self._inputs[0].stages

    @property
    def tolerance(self) -> float:
        """The tolerance of m_eq and probabilities: 1e-12 up to N0 = 4096, then growing as the number of roundings."""
        return 1e-12 * max(1.0, self.N0 / 4096)

    @cached_property
    def log_tolerance(self) -> Floats:
        """The tolerance of logarithms: 1e-9, and more once the terms of the direct sums, of size N0 (16 + j), round."""
        return 1e-9 * np.maximum(1.0, self.N0 * (16.0 + self.j) / 2**19)

    def slabs(self) -> Iterator[Slab]:
        """Every stored stage, a slab at a time."""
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
        if last is None:
            last = self.N0
        half, faults = fold(dense, slab.stages, first, last, parity)
        yield check, faults, 0
        return half

    def uniform(self, count: int) -> Floats:
        """(points, count) numbers spread over [0, 1). A point's do not depend on the other points."""
        self._draws += count
        start = (self.j * 2**20 * _GOLDEN + self.N0 * _GOLDEN**2) % 1.0
        return (start[:, np.newaxis] + _GOLDEN * np.arange(self._draws - count, self._draws)) % 1.0

    def sample(self, slab: Slab, allowed: np.ndarray | None = None, weights: Floats | None = None) -> Integers:
        """Cells (points, sample) to compare with the independent route: all if that is cheap, else a seeded few.

        `allowed` marks the cells that may be chosen. With `weights`, half of the sample goes where the weight is.
        """
        candidates = np.arange(len(slab.T)) if allowed is None else np.flatnonzero(allowed)
        if len(candidates) * self.N0 <= _CHEAP_TERMS:
            return np.tile(candidates, (len(self.j), 1))
        count = max(2, _SAMPLED_CELLS // 2 * len(slab.stages) // len(self.stages))
        first_half = (self.uniform(count) * len(candidates)).astype(np.int64)
        draws = self.uniform(count)
        if weights is None:
            second_half = (draws * len(candidates)).astype(np.int64)
        else:
            cumulative = weights[..., candidates].cumsum(axis=-1)
            cumulative = np.broadcast_to(cumulative, (len(self.j), len(candidates)))
            second_half = np.empty_like(first_half)
            for point, sums in enumerate(cumulative):
                second_half[point] = sums[:-1].searchsorted(draws[point] * sums[-1])
        return candidates[np.hstack([first_half, second_half])]

    def middle_stage(self, first: int, last: int) -> int | None:
        """The middle one of the stored stages from `first` to `last`, if there is any."""
        stages = self.axes["T"]
        low, high = bisect_left(stages, first), bisect_right(stages, last)
        return stages[(low + high) // 2] if low < high else None

    @property
    def given(self) -> StepInput:
        """What the step was given for the one point. Only the core steps are checked at several points at once."""
        (given,) = self._inputs
        return given


def at(values: Floats, cells: Integers) -> Floats:
    """The entries of `values`, which is (points, cells), at the `cells` of a sample."""
    return np.take_along_axis(values, cells, axis=1)
