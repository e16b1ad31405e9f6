"""An energy of the total magnetisation: one configuration of all N0 spins weighs exp(-E(M))."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pqcore.physics.lattice import Floats

# A step of the energy up to this keeps every chance a normal float.
STEEPEST_STEP = 600.0
# The two ways to update a spin at a finite rate.
HEAT_BATH = "heat_bath"
METROPOLIS = "metropolis"


def chances_of(log_odds: Floats) -> Floats:
    """The row of chances that has these log(up / down). The smaller chance keeps its relative precision."""
    odds = np.exp(log_odds)
    down = 1.0 / (1.0 + odds)
    up = 1.0 / (1.0 + 1.0 / odds)
    return np.array([down, up])


@dataclass(frozen=True)
class Energy:
    """The energy of one point, in units of kT."""

    values: Floats  # the full row of E(M) at stage N0
    log_odds: Floats  # the full row of E(M - 1) - E(M + 1) at stage N0 - 1, where one spin is free

    @classmethod
    def of(cls, values: Floats) -> Self:
        """The energy with these N0 + 1 values."""
        return cls(values, values[:-1] - values[1:])

    @property
    def N0(self) -> int:
        """The number of spins."""
        return len(self.log_odds)

    @cached_property
    def log_odds_range(self) -> tuple[float, float]:
        """The lowest and the highest of `log_odds`."""
        return float(self.log_odds.min()), float(self.log_odds.max())

    @cached_property
    def strongest_field(self) -> float:
        """The largest field that one spin feels. It is about |j| + |h| for Curie-Weiss."""
        low, high = self.log_odds_range
        return max(-low, high) / 2
