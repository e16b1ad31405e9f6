"""Where a job gets q, the chance of quenching a down spin. Every step starts from it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pqcore.model.models import EVEN_MODEL, FIELD, Model
from pqcore.model.routes import kept_stages, streams, uses_rows
from pqcore.physics.curie_weiss.chances import curie_weiss_energy, down_chances, q_rows
from pqcore.physics.energy import Energy
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.quench.chances import Chances, Progress, silent
from pqcore.physics.quench.recursion import DownChances
from pqcore.store.format.layout import Labels

# Gives a variable of the point at some stages, or None if no table has it.
ReadStored = Callable[[str, Labels | None], Floats | None]


def _nothing_stored(name: str, stages: Labels | None) -> None:
    return None


def rows_at(table: Floats, held: Labels, wanted: Labels) -> Floats:
    """The rows at the `wanted` stages of a table whose rows are at the `held` stages."""
    return table if len(wanted) == len(held) else table[np.searchsorted(held, wanted)]


class QSource:
    """The rows of q at one point of the even model: read where a table holds them, and otherwise computed.

    `stages` are the stored stages, which decide the route. Without any, q starts from its last row, which has a
    closed form.
    """

    variable = "q"  # the stored variable that has the rows

    def __init__(
        self,
        N0: int,
        j: float,
        stages: Labels | None,
        *,
        model: Model = EVEN_MODEL,
        stored: ReadStored = _nothing_stored,
        progress: Progress = silent,
        may_stream: bool = True,
    ) -> None:
        self.N0 = N0
        self.j = j
        self.model = model
        self.stages = stages or (N0,)
        self.stored = stored
        self.progress = progress
        self.by_rows = uses_rows(N0, self.stages, model)
        self.streams = may_stream and streams(N0, self.stages, model)

    @cached_property
    def kept_stages(self) -> Labels:
        """The stages at which q can be read."""
        return kept_stages(self.N0, self.stages)

    @cached_property
    def energy(self) -> Energy:
        """The energy of the point."""
        return self.energy_at(self.j)

    def energy_at(self, j: float) -> Energy:
        """The energy that the point would have at another coupling."""
        return curie_weiss_energy(self.N0, j, self.model.value(FIELD))

    def _compute(self, stages: Integers) -> Floats:
        """The rows at some stages. Unless each is computed on its own, those end at N0 - 1."""
        if self.by_rows:
            return q_rows(self.N0, self.j, stages)
        return down_chances(self.N0, self.j, stages, self.progress).rows

    @cached_property
    def _all_rows(self) -> Floats:
        return self._compute(np.array(self.kept_stages))

    def read(self, stages: Labels) -> Floats:
        """The rows at some of the kept stages, as a table stores them."""
        stored = self.stored(self.variable, stages) if len(stages) else None
        if stored is not None:
            return stored
        if self.streams:  # all rows together would be too large to keep
            return self._compute(np.array(stages))
        return rows_at(self._all_rows, self.kept_stages, stages)

    def chances(self, stages: Labels) -> Chances:
        """The chances at any stage, from the rows at some of the kept stages."""
        rows = np.ascontiguousarray(self.read(stages))
        return DownChances(N0=self.N0, j=self.j, stages=np.array(stages), rows=rows, progress=self.progress)
