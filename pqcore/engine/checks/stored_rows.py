"""The operations of StoredPoints for the two ways to store a model: in half rows, and in full rows."""

from functools import cached_property

import numpy as np

from pqcore.engine.checks.findings import count_each, largest_each
from pqcore.engine.checks.slabs import Slab, flat
from pqcore.engine.checks.stored_points import Folded, StoredPoints, energy_sums, second_energy
from pqcore.physics.independent import distances, spectrum
from pqcore.physics.independent.canonical import Canonical, DirectSums
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.quench.recursion import step_chances
from pqcore.store.format.layout import Labels


class HalfRows(StoredPoints):
    """The even model. Its tables hold q for M >= 0, and a slab has those cells alone."""

    @cached_property
    def canonical(self) -> DirectSums:
        if len(self.j) == 1:  # then the cells need no axis for the points
            return Canonical(self.N0, self.j[0])
        return Canonical(self.N0, self.j[:, np.newaxis])

    @property
    def strongest_field(self) -> Floats:
        return self.j

    def fold(self, name: str, slab: Slab, first: int = 0, last: int | None = None, parity: int = 1) -> Folded:
        dense = np.ascontiguousarray(self.read(name, slab.labels))
        return distances.fold(dense, slab.stages, first, self.N0 if last is None else last, parity)

    def block_rows(self, stages: Labels) -> Floats:
        return self._stored_chances(stages)[:, :, np.newaxis]

    def chance_rows(self, T: int) -> Floats:
        return step_chances(self._stored_chances((T,))[:, 0], T)

    def chances_at(self, slab: Slab, places: Integers) -> tuple[Floats, Floats]:
        q = flat(self._stored_chances(slab.q_stages))[:, places]
        return q, 1.0 - q

    def misplaced_chances(self, stages: Labels) -> Integers:
        return distances.misplaced_chances(self._stored_chances(stages), np.array(stages), self.tolerance)

    def excess_of_chances(self, stages: Labels) -> float:
        return 0.0  # only q is stored

    def last_row_error(self, stages: Labels) -> Floats:
        T = self.N0 - 1
        q = self._stored_chances(stages)[:, -1, : T // 2 + 1]
        field = np.outer(self.j / self.N0, np.arange(T % 2, self.N0, 2))
        return largest_each(np.log1p(-q) - np.log(q) - 2.0 * field)

    def gap_error(self, before: Floats, T: int, log_gap: float, tolerance: float) -> float:
        return spectrum.gap_error(before[0], T, log_gap)


class FullRows(StoredPoints):
    """Any other model. Its tables hold both chances at every M."""

    @cached_property
    def canonical(self) -> DirectSums:
        return energy_sums(self.chains)

    @cached_property
    def strongest_field(self) -> Floats:
        if not self.model.is_canonical:
            return np.zeros(len(self.j))
        return np.array([chain.energy.strongest_field for chain in self.chains])

    @property
    def tolerance(self) -> float:
        """On the route by rows, a field shifts M by h N0 / j. The rounding of that counts j times for each spin."""
        return super().tolerance * (max(1.0, *self.j) if self.by_rows else 1.0)

    def fold(self, name: str, slab: Slab, first: int = 0, last: int | None = None, parity: int = 1) -> Folded:
        exists = (first <= slab.stages) & (slab.stages <= (self.N0 if last is None else last))
        return self.on_lattice(name, slab, exists)

    def block_rows(self, stages: Labels) -> Floats:
        return self._stored_chances(stages)

    def chance_rows(self, T: int) -> Floats:
        return self._stored_chances((T,))[:, 0, :, : T + 1].swapaxes(0, 1)

    def chances_at(self, slab: Slab, places: Integers) -> tuple[Floats, Floats]:
        rows = self._stored_chances(slab.q_stages)
        return flat(rows[:, :, 0])[:, places], flat(rows[:, :, 1])[:, places]

    def _is_on_lattice(self, stages: Labels) -> np.ndarray:
        return np.arange(self.N0) <= np.array(stages)[:, np.newaxis]

    def misplaced_chances(self, stages: Labels) -> Integers:
        rows = self._stored_chances(stages)
        is_sound = np.where(self._is_on_lattice(stages)[:, np.newaxis], rows >= 0.0, np.isnan(rows))
        return count_each(~is_sound)

    def excess_of_chances(self, stages: Labels) -> Floats:
        rows = self._stored_chances(stages)
        return largest_each((rows[:, :, 0] + rows[:, :, 1] - 1.0)[:, self._is_on_lattice(stages)])

    def last_row_error(self, stages: Labels) -> Floats:
        down, up = self._stored_chances(stages)[:, -1].swapaxes(0, 1)
        return largest_each(np.log(up / down) - [second_energy(chain, chain.j).log_odds for chain in self.chains])

    def gap_error(self, before: Floats, T: int, log_gap: float, tolerance: float) -> float:
        return spectrum.gap_bracket(np.ascontiguousarray(before[:, :T]), log_gap, tolerance)
