"""Where a job gets the chances of any model but the even one."""

from functools import cached_property

import numpy as np

from pqcore.engine.q_source import QSource
from pqcore.model.calling import CodeNeeded, ModelFunction
from pqcore.model.models import FIELD, Kind
from pqcore.physics.curie_weiss.chances import row_in_a_field
from pqcore.physics.energy import Energy
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.martingale import chances_of_spin
from pqcore.physics.quench.chances import Chances, RowByRow
from pqcore.physics.quench.energy_recursion import EnergyChances, energy_chances
from pqcore.store.format.layout import Labels


class GeneralSource(QSource):
    """The rows of chances at one point, as (stages, 2, N0): read where a table holds them, and otherwise computed.

    `function` is that of a user's model. Without it, whatever no table holds raises CodeNeeded.
    """

    variable = "spin_chances"
    function: ModelFunction | None = None

    def _code(self) -> ModelFunction:
        if self.function is None:
            raise CodeNeeded
        return self.function

    @cached_property
    def _own_energy_values(self) -> Floats:
        stored = self.stored("model_energy", None)
        return self.call_energy(self.j) if stored is None else stored

    def call_energy(self, j: float) -> Floats:
        """What a user's energy returns now, at any coupling."""
        return self._code().energy(self.model, self.N0, j)

    def energy_values(self, j: float) -> Floats:
        """The same, from a table if one holds it."""
        return self._own_energy_values if j == self.j else self.call_energy(j)

    def energy_at(self, j: float) -> Energy:
        """The energy that the point would have at any coupling."""
        if self.model.kind is Kind.ENERGY:
            return Energy.of(self.energy_values(j))
        return super().energy_at(j)

    def mean_spin(self, T: int) -> Floats:
        """The full row of a user's mean spin."""
        return self._code().mean_spin(self.model, self.N0, self.j, T)

    def single_row(self, T: int) -> Floats:
        """The row of chances of one stage on its own, for a mean spin or on the route by rows."""
        if self.model.is_canonical:
            return row_in_a_field(self.N0, self.j, self.model.value(FIELD), T)
        stored = self.stored(self.variable, (T,)) if self.function is None else None
        if stored is not None:
            return np.ascontiguousarray(stored[0, :, : T + 1])
        return chances_of_spin(self.mean_spin(T))

    def _compute(self, stages: Integers) -> Floats:
        if self.model.is_canonical and not self.by_rows:
            return energy_chances(self.energy, stages, self.progress).rows
        rows = np.full((len(stages), 2, self.N0), np.nan)
        for row, T in zip(rows, stages.tolist(), strict=True):
            row[:, : T + 1] = self.single_row(T)
        return rows

    def chances(self, stages: Labels) -> Chances:
        """The chances at any stage, from the rows at some of the kept stages."""
        if not self.model.is_canonical:
            return RowByRow(self.N0, self.single_row, self.progress)
        rows = np.ascontiguousarray(self.read(stages))
        return EnergyChances.of(self.energy, np.array(stages), rows, self.progress)
