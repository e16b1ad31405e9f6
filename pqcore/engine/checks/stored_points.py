"""What a step's check function is given: some stored points of one table, and the means to sample them.

Every stored cell takes part in an identity or a range, and a sample is compared with an independent route.
Small points of the core steps come many at a time, since a check would otherwise spend its time in calls.
"""

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import ArrayLike

from pqcore.engine.checks.findings import Findings, count_each, largest, largest_each
from pqcore.engine.checks.slabs import Slab, slabs
from pqcore.engine.step_input import StepInput
from pqcore.model.calling import CodeNeeded
from pqcore.model.chain import Chain
from pqcore.physics.energy import Energy
from pqcore.physics.independent.canonical import DirectSums
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.format.layout import Label, Labels, Layout

if TYPE_CHECKING:
    from pqcore.physics.independent.energy_sums import EnergySums

_CHEAP_TERMS = 4000
_SAMPLED_CELLS = 64
_CELLS_OF_A_ROW = 8
_GOLDEN = (5**0.5 - 1) / 2


# The cells of a slab, and the number at fault, at each point.
Folded = tuple[Floats, Integers]


class ReadPoints(Protocol):
    """Reads a variable as (points, ...), at some stages or by default all."""

    def __call__(self, name: str, stages: Labels | None = None) -> Floats: ...


def second_energy(chain: Chain, j: float) -> Energy:
    """The energy of a point at the coupling j, by formulas that no computation uses."""
    from pqcore.physics.independent.energy_sums import energy_by_pairs, energy_of_values

    field = chain.field
    return energy_of_values(chain.energy_values(j)) if field is None else energy_by_pairs(chain.N0, j, field)


def energy_sums(chains: Sequence[Chain], j: float | None = None) -> "EnergySums":
    """The direct sums of those energies, by default at each point's own j."""
    from pqcore.physics.independent.energy_sums import EnergySums  # only here, since the even model has its own

    return EnergySums([second_energy(chain, chain.j if j is None else j) for chain in chains])


class StoredPoints(ABC):
    """Points of one layout at one item, as their files hold them. Every array has the points first.

    `inputs` are what the step was given for each point. `read` gives a variable of the layout or of a core step.
    `has_table_of_chances` says that the chances of every point are stored, and so have checks of their own.
    stored_rows.py has the operations that depend on how a model packs its rows.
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
        self.chains = [given.chain for given in inputs]
        self.j = np.array([chain.j for chain in self.chains])
        self.by_rows = self.chains[0].by_rows
        self.model = layout.model
        self.has_table_of_chances = has_table_of_chances
        self.may_hold_lower_bounds = False  # as TableRecord has it
        self.left_out: set[str] = set()  # the checks that would have needed the model's code
        self._inputs = inputs
        self._draws = 0
        self._last_rows: tuple[Labels | None, Floats] = None, np.empty(0)

    @property
    def given(self) -> StepInput:
        """What the step was given for the one point. Only the core steps are checked at several points at once."""
        (given,) = self._inputs
        return given

    @property
    def chain(self) -> Chain:
        """The chain of that one point."""
        return self.given.chain

    @property
    @abstractmethod
    def canonical(self) -> DirectSums:
        """The canonical ensemble, for a model with an energy."""

    @property
    @abstractmethod
    def strongest_field(self) -> Floats:
        """The largest field on one spin at each point. The logarithms of the weights reach N0 times this."""

    @abstractmethod
    def fold(self, name: str, slab: Slab, first: int = 0, last: int | None = None, parity: int = 1) -> Folded:
        """The cells of a variable that exists from stage `first` to `last`, and how many are at fault.

        A cell is at fault if it is misplaced, or if it breaks the variable's `parity` in the even model.
        """

    @abstractmethod
    def block_rows(self, stages: Labels) -> Floats:
        """The stored chances as (points, stages, 1 or 2, M). Each stage of a point is like a row of a Block."""

    @abstractmethod
    def chance_rows(self, T: int) -> Floats:
        """The stored row of chances of stage T, as (2, points, T + 1)."""

    @abstractmethod
    def chances_at(self, slab: Slab, places: Integers) -> tuple[Floats, Floats]:
        """The stored chances of a down and of an up spin, at `slab.q_here` or `slab.q_before`."""

    @abstractmethod
    def misplaced_chances(self, stages: Labels) -> ArrayLike:
        """How many stored chances at these stages are out of range, or are not NaN off the lattice."""

    @abstractmethod
    def excess_of_chances(self, stages: Labels) -> ArrayLike:
        """How far the two stored chances of a cell are from summing to 1."""

    @abstractmethod
    def last_row_error(self, stages: Labels) -> ArrayLike:
        """How far log(p / q) is from the field on the last free spin. `stages` end at N0 - 1."""

    @abstractmethod
    def gap_error(self, before: Floats, T: int, log_gap: float, tolerance: float) -> float:
        """The relative error of the gap of KS at stage T, given one point's block row of stage T - 1."""

    def unless_code_is_needed(self, check: str, findings: Findings) -> Findings:
        """`findings`, as far as they can be had. `verify` never runs the model's code, and says what it left out."""
        try:
            yield from findings
        except CodeNeeded:
            self.left_out.add(check)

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
        return 1e-9 * np.maximum(1.0, self.N0 * (16.0 + self.strongest_field) / 2**19)

    def slabs(self) -> Iterator[Slab]:
        """Every stored stage, a slab at a time."""
        return slabs(self.N0, self.axes["T"], self.model.is_even)

    def cells(self, name: str, slab: Slab) -> Floats:
        """The cells of a variable that another check looks after."""
        return slab.side(self.read(name, slab.labels))

    def on_lattice(self, name: str, slab: Slab, exists: np.ndarray) -> Folded:
        """As `fold`, for full rows of a variable that `exists` at some stages."""
        dense = self.read(name, slab.labels)
        cells = slab.side(dense)
        is_missing = np.isnan(cells)
        off_lattice = count_each(~np.isnan(dense)) - count_each(~is_missing)
        return cells, off_lattice + count_each(is_missing == slab.spread(exists))

    def check_chances(self, check: str, chances: Floats) -> Findings:
        """Compare a few cells of one point's row of chances with direct sums, if the model has those."""
        if self.model.is_canonical:
            count = chances.shape[1]
            ups = (self.uniform(_CELLS_OF_A_ROW) * count).astype(np.int64)
            log_odds = np.log(chances[1, ups] / chances[0, ups])
            yield check, self.log_odds_error(np.full(ups.shape, count), 2 * ups - count, log_odds), self.log_tolerance
            yield check, largest(chances.sum(axis=0) - 1.0), self.tolerance

    def _stored_chances(self, stages: Labels) -> Floats:
        if stages != self._last_rows[0]:  # several checks of a slab ask for the same, and a huge row is slow to read
            self._last_rows = stages, np.ascontiguousarray(self.read(self.chains[0].variable, stages))
        _, rows = self._last_rows
        return rows

    def odds_before(self, slab: Slab) -> Floats:
        """For each inner cell (T, M), the stored p / q at (T - 1, M + 1)."""
        down, up = self.chances_at(slab, slab.q_before)
        return up / down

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


def at(values: Floats, cells: Integers) -> Floats:
    """The entries of `values`, which is (points, cells), at the `cells` of a sample."""
    return np.take_along_axis(values, cells, axis=1)
