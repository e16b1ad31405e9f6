"""What a step's check function is given: some stored points of one table, and the means to sample them.

Every stored cell takes part in an identity or a range, and a sample is compared with an independent route.
Small points of the core steps come many at a time, since a check would otherwise spend its time in calls.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Generator, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from pqcore.engine.checks.findings import Finding, Findings, count_each, largest, largest_each
from pqcore.engine.checks.slabs import Slab, flat, slabs
from pqcore.engine.step_input import StepInput
from pqcore.model.calling import CodeNeeded
from pqcore.physics.energy import Energy
from pqcore.physics.independent.canonical import Canonical, DirectSums
from pqcore.physics.independent.distances import fold
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.quench.recursion import step_chances
from pqcore.store.format.layout import Label, Labels, Layout

if TYPE_CHECKING:
    from pqcore.physics.independent.energy_sums import EnergySums

_CHEAP_TERMS = 4000
_SAMPLED_CELLS = 64
_CELLS_OF_A_ROW = 8
_GOLDEN = (5**0.5 - 1) / 2


class ReadPoints(Protocol):
    """Reads a variable as (points, ...), at some stages or by default all."""

    def __call__(self, name: str, stages: Labels | None = None) -> Floats: ...


def second_energy(given: StepInput, j: float) -> Energy:
    """The energy of a point at the coupling j, by formulas that no computation uses."""
    from pqcore.physics.independent.energy_sums import energy_by_pairs, energy_of_values

    field = given.model.field
    return energy_of_values(given.general.energy_values(j)) if field is None else energy_by_pairs(given.N0, j, field)


def energy_sums(given: StepInput, j: float) -> "EnergySums":
    """The direct sums of that energy. Their kernels are loaded only here, since the even model has its own."""
    from pqcore.physics.independent.energy_sums import EnergySums

    return EnergySums(second_energy(given, j))


class StoredPoints:
    """Points of one layout at one item, as their files hold them. Every array has the points first.

    `inputs` are what the step was given for each point. `read` gives a variable of the layout or of a core step.
    `has_table_of_chances` says that the chances of every point are stored, and so have checks of their own.
    """

    def __init__(
        self, layout: Layout, item: Label, inputs: list[StepInput], read: ReadPoints, has_table_of_chances: bool
    ) -> None:
        self.N0 = layout.N0
        self.axes = layout.axes
        self.settings = layout.settings
        self.variables = layout.variables
        self.item = item
        self.read = read
        self.j = np.array([given.j for given in inputs])
        self.by_rows = inputs[0].by_rows
        self.model = layout.model
        self.inputs = inputs
        self.has_table_of_chances = has_table_of_chances
        self.left_out: set[str] = set()  # the checks that would have needed the model's code
        self._draws = 0
        self._last_rows: tuple[Labels | None, Floats] = None, np.empty(0)

    @cached_property
    def canonical(self) -> DirectSums:
        """The canonical ensemble, for a model with an energy."""
        if not self.model.is_even:
            return energy_sums(self.given, self.given.j)
        if len(self.j) == 1:  # then the cells need no axis for the points
            return Canonical(self.N0, self.j[0])
        return Canonical(self.N0, self.j[:, np.newaxis])

    @cached_property
    def strongest_field(self) -> Floats:
        """The largest field on one spin at each point. The logarithms of the weights reach N0 times this."""
        if self.model.is_even:
            return self.j
        if not self.model.is_canonical:
            return np.zeros(len(self.j))
        return np.array([given.q.energy.strongest_field for given in self.inputs])

    def unless_code_is_needed(self, check: str, findings: Findings) -> Findings:
        """`findings`, as far as they can be had. `verify` never runs the model's code, and says what it left out."""
        try:
            yield from findings
        except CodeNeeded:
            self.left_out.add(check)

    def wants(self, *names: str) -> bool:
        """Whether the layout has any of these variables."""
        return self.inputs[0].wants(*names)

    @property
    def stages(self) -> Integers:
        """The stored T."""
        return self.inputs[0].stages

    @property
    def tolerance(self) -> float:
        """The tolerance of m_eq and probabilities: 1e-12 up to N0 = 4096, then growing as the number of roundings.

        On the route by rows, a field shifts M by h N0 / j. The rounding of that shift counts j times for each spin.
        """
        is_shifted = self.by_rows and not self.model.is_even
        return 1e-12 * max(1.0, self.N0 / 4096) * (max(1.0, *self.j) if is_shifted else 1.0)

    @cached_property
    def log_tolerance(self) -> Floats:
        """The tolerance of logarithms: 1e-9, and more once the terms of the direct sums, of size N0 (16 + j), round."""
        return 1e-9 * np.maximum(1.0, self.N0 * (16.0 + self.strongest_field) / 2**19)

    def slabs(self) -> Iterator[Slab]:
        """Every stored stage, a slab at a time."""
        return slabs(self.N0, self.axes["T"], self.model.is_even)

    def cells(self, name: str, slab: Slab) -> Floats:
        """The cells of a variable that another check looks after."""
        return slab.side(self.read(name, slab.labels))

    def fold(
        self, name: str, slab: Slab, check: str, first: int = 0, last: int | None = None, parity: int = 1
    ) -> Generator[Finding, None, Floats]:
        """Return the cells of a variable that exists from stage `first` to `last`.

        Report under `check` those that are misplaced, or that break its `parity` in the even model.
        """
        if last is None:
            last = self.N0
        if not self.model.is_even:
            exists = (first <= slab.stages) & (slab.stages <= last)
            return (yield from self.on_lattice(name, slab, check, exists))
        dense = np.ascontiguousarray(self.read(name, slab.labels))
        half, faults = fold(dense, slab.stages, first, last, parity)
        yield check, faults, 0
        return half

    def on_lattice(self, name: str, slab: Slab, check: str, exists: np.ndarray) -> Generator[Finding, None, Floats]:
        """Return the cells of a general model's variable, which `exists` at some stages. Report those misplaced."""
        dense = self.read(name, slab.labels)
        cells = slab.side(dense)
        is_missing = np.isnan(cells)
        off_lattice = count_each(~np.isnan(dense)) - count_each(~is_missing)
        yield check, off_lattice + count_each(is_missing == slab.spread(exists)), 0
        return cells

    def check_chances(self, check: str, chances: Floats) -> Findings:
        """Compare a few cells of one point's row of chances with direct sums, if the model has those."""
        if self.model.is_canonical:
            count = chances.shape[1]
            ups = (self.uniform(_CELLS_OF_A_ROW) * count).astype(np.int64)
            log_odds = np.log(chances[1, ups] / chances[0, ups])
            yield check, self.log_odds_error(np.full(ups.shape, count), 2 * ups - count, log_odds), self.log_tolerance
            yield check, largest(chances.sum(axis=0) - 1.0), self.tolerance

    def block_rows(self, stages: Labels) -> Floats:
        """The stored chances as (points, stages, 1 or 2, M). Each stage of a point is like a row of a Block."""
        if stages != self._last_rows[0]:  # several checks of a slab ask for the same, and a huge row is slow to read
            self._last_rows = stages, np.ascontiguousarray(self.read(self.inputs[0].q.variable, stages))
        _, rows = self._last_rows
        return rows[:, :, np.newaxis] if self.model.is_even else rows

    def chance_rows(self, T: int) -> Floats:
        """The stored row of chances of stage T, as (2, points, T + 1)."""
        rows = self.block_rows((T,))[:, 0]
        return step_chances(rows[:, 0], T) if self.model.is_even else rows[..., : T + 1].swapaxes(0, 1)

    def log_odds_before(self, slab: Slab) -> Floats:
        """For each inner cell (T, M), the stored log(p / q) at (T - 1, M + 1)."""
        rows = self.block_rows(slab.q_stages)
        down = flat(rows[:, :, 0])[:, slab.q_before]
        if self.model.is_even:
            return np.log(1.0 / down - 1.0)
        return np.log(flat(rows[:, :, 1])[:, slab.q_before] / down)

    def log_odds_error(self, T: Integers, M: Integers, log_odds: Floats) -> Floats:
        """How far log(p / q) at the cells (T - 1, M + 1) is from direct sums. All three are (points, cells)."""
        exact = self.canonical.log_weight(T, M + 2) - self.canonical.log_weight(T, M)
        return largest_each(log_odds - exact)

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
        (given,) = self.inputs
        return given


def at(values: Floats, cells: Integers) -> Floats:
    """The entries of `values`, which is (points, cells), at the `cells` of a sample."""
    return np.take_along_axis(values, cells, axis=1)
