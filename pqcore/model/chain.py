"""One point under its model, as a chain on (T, M): its chances, and the operations that the steps ask of it.

Each kind of chain does those operations with its own kernels. chain_choice.py chooses the kind, so no step has to.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence, Set
from functools import cached_property

import numpy as np

from pqcore.model.calling import CodeNeeded, ModelFunction
from pqcore.model.models import FIELD, Model
from pqcore.model.points import Point
from pqcore.model.routes import Stages, kept_stages, stages_of_q, streams, uses_rows
from pqcore.model.scalars import SCALARS, FinalRow
from pqcore.physics.curie_weiss.chances import curie_weiss_energy
from pqcore.physics.energy import Energy
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.quench.chances import Chances, Progress, silent

# By variable: an array with the variable's dims, or a number. (T, M) is packed as the variable says.
Values = dict[str, Floats | float]
# Gives a variable of the point at some stages, or None if no table has it.
ReadStored = Callable[[str, Stages | None], Floats | None]

# The variables of PQ that have the dimensions (T, M).
DISTRIBUTIONS = frozenset({"P", "log_P", "entropy", "potential"})

_CELLS_READ_AT_ONCE = 2**20  # so all rows up to N0 = 1024, which several passes then share


def _nothing_stored(name: str, stages: Stages | None) -> None:
    return None


def rows_at(table: Floats, held: Stages, wanted: Stages) -> Floats:
    """The rows at the `wanted` stages of a table whose rows are at the `held` stages."""
    return table if len(wanted) == len(held) else table[np.searchsorted(held, wanted)]


class Chain(ABC):
    """Its rows of chances are read where a table holds them, and are otherwise computed.

    `stages` are the stored stages, which decide the route. Without any, the chances start from their last row.
    `function` is that of a user's model. Without it, whatever no table holds raises CodeNeeded.
    A packed row is a half row or a full row, as the kind of chain has them; see physics/lattice.py.
    """

    variable: str  # the stored variable that has the rows of chances

    def __init__(
        self,
        model: Model,
        point: Point,
        stages: Stages | None,
        function: ModelFunction | None = None,
        *,
        stored: ReadStored = _nothing_stored,
        progress: Progress = silent,
        may_stream: bool = True,
    ) -> None:
        self.model = model
        self.point = point
        self.N0 = point.N0
        self.j = point.j
        self.stages = stages or (self.N0,)
        self.function = function
        self.stored = stored
        self.progress = progress
        self.by_rows = uses_rows(self.N0, self.stages, self.model)
        self.streams = may_stream and streams(self.N0, self.stages, self.model)
        self._last_read: tuple[range, Floats | None] = range(0), None

    # The model.

    @property
    def code(self) -> ModelFunction:
        """The user's function, if it may run."""
        if self.function is None:
            raise CodeNeeded
        return self.function

    @property
    def field(self) -> float | None:
        """The field of Curie-Weiss. None for a model of the user's."""
        return None if self.model.function else self.point.parameters.get(FIELD, 0.0)

    @cached_property
    def _own_energy_values(self) -> Floats:
        stored = self.stored("model_energy", None)
        return self.code.energy(self.model, self.point) if stored is None else stored

    def energy_values(self, j: float) -> Floats:
        """What a user's energy returns at any coupling, from a table if one holds it."""
        return self._own_energy_values if j == self.j else self.code.energy(self.model, self.point._replace(j=j))

    def energy_at(self, j: float) -> Energy:
        """The energy that the point would have at any coupling."""
        if self.field is None:
            return Energy.of(self.energy_values(j))
        return curie_weiss_energy(self.N0, j, self.field)

    @cached_property
    def energy(self) -> Energy:
        """The energy of the point."""
        return self.energy_at(self.j)

    @cached_property
    def protocol_energies(self) -> Sequence[Floats]:
        """What a protocol's energy returns at each stage T < N0, from a table if one holds them all."""
        stored = self.stored("protocol_energy", range(self.N0))
        return self.code.energies(self.model, self.point) if stored is None else list(stored)

    def energies_by_stage(self) -> list[Energy]:
        """The energy at each stage T < N0."""
        return [self.energy] * self.N0

    def at_coupling(self, j: float) -> "Chain":
        """The chain of the same line at another coupling. No table holds its values."""
        return type(self)(self.model, self.point._replace(j=j), None, self.function)

    def final_log_P_at(self, j: float) -> Floats:
        """The full row of log P at stage N0, at any coupling. Under an energy, that is the equilibrium."""
        from pqcore.physics.recycle.full_rows import log_P_of_odds  # here, so that the even model loads no such kernel

        return log_P_of_odds(self.energy_at(j).log_odds)

    def mean_spin(self, T: int) -> Floats:
        """The full row of the mean of the spin that is quenched next."""
        down, up = self.chances.full_row(T)
        return up - down

    # Its chances.

    @cached_property
    def kept_stages(self) -> Stages:
        """The stages at which the rows of chances can be read."""
        return kept_stages(self.N0, self.stages)

    @abstractmethod
    def _compute_rows(self, stages: Integers) -> Floats:
        """The rows of chances at some stages. Unless each is computed on its own, those end at N0 - 1."""

    @cached_property
    def _all_rows(self) -> Floats:
        return self._compute_rows(np.array(self.kept_stages))

    def read(self, stages: Stages) -> Floats:
        """The rows of chances at some of the kept stages, as a table stores them."""
        stored = self.stored(self.variable, stages) if len(stages) else None
        if stored is not None:
            return stored
        if self.streams:  # all rows together would be too large to keep
            return self._compute_rows(np.array(stages))
        return rows_at(self._all_rows, self.kept_stages, stages)

    def stored_row(self, T: int) -> Floats | None:
        """The row of chances of stage T as a table stores it, if that table has the stages around it too.

        Rows are read in blocks, since one alone is slow to read. Only if no code may run is a lone row looked for.
        """
        if T not in self._last_read[0]:
            height = max(1, _CELLS_READ_AT_ONCE // self.N0)
            first = T - T % height
            stages = range(first, min(first + height, self.N0))
            self._last_read = stages, self.stored(self.variable, stages)
        stages, rows = self._last_read
        if rows is not None:
            return rows[T - stages.start]
        alone = self.stored(self.variable, (T,)) if self.function is None else None
        return None if alone is None else alone[0]

    @abstractmethod
    def _chances_from(self, stages: Stages) -> Chances:
        """The chances, from the rows at some of the kept stages."""

    @cached_property
    def _checkpoints(self) -> Chances:
        return self._chances_from(self.kept_stages)

    @property
    def chances(self) -> Chances:
        """The chances at any stage."""
        return self._checkpoints

    def chances_around(self, stages: Integers) -> Chances:
        """The chances at some stored stages and just before them. Of very long rows, they hold no others."""
        return self._chances_from(stages_of_q(self.N0, stages.tolist())) if self.streams else self.chances

    @abstractmethod
    def _row_by_row(self) -> Chances:
        """Chances of which each row is computed on its own, when it is asked for."""

    @property
    def any_stage(self) -> Chances:
        """The chances, by the quicker route to a few stages. On the route by rows, they are read from no table."""
        return self._row_by_row() if self.by_rows else self.chances

    # The operations.

    @abstractmethod
    def empty_table(self, rows: int) -> Floats:
        """An all-NaN table for packed rows."""

    @abstractmethod
    def packed(self, full_rows: Floats, stages: Integers) -> Floats:
        """Full rows (..., T, M) of a distribution, as packed rows."""

    @abstractmethod
    def mean_spins(self, stages: Integers, kept: Stages, rows: Floats) -> Floats:
        """The packed rows of m_eq at `stages`, given the `rows` of chances at the stages `kept`. NaN at T = N0."""

    @abstractmethod
    def _quench(self, stages: Integers, wanted: Set[str]) -> tuple[Values, FinalRow]:
        """Those of the `wanted` variables that depend on earlier stages, and the row from which the rest follow."""

    def quench(self, stages: Integers, wanted: Set[str]) -> Values:
        """The `wanted` variables of PQ, and any that come with them. Its scalars need no `stages`."""
        values, final = self._quench(stages, wanted)
        for name, scalar in SCALARS.items():
            if name in wanted and scalar.of_final_row:
                values[name] = scalar.of_final_row(final)
        return values

    @abstractmethod
    def log_P_rq(self, before: Floats, T: int) -> Floats:
        """The packed row of log P_rq at stage T >= 1, given `chances.row(T - 1)`."""

    @abstractmethod
    def log_Q_rq(self, row: Floats, T: int) -> Floats:
        """The packed row of log Q_rq at stage T < N0, given `chances.row(T)`."""

    @abstractmethod
    def log_gap(self, before: Floats, T: int, log_P: Floats) -> float:
        """log(1 - lambda_1) of KS at stage T, given `chances.row(T - 1)` and log P_rq."""

    @abstractmethod
    def eigenvalues(self, before: Floats, T: int) -> Floats:
        """The leading eigenvalues of KS at stage T, given `chances.row(T - 1)`."""
