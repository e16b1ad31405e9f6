"""The backward recursion for any energy of the total magnetisation. p and q are the chances of an up and a down spin.

    log(p / q)(N0 - 1, M) = E(M - 1) - E(M + 1)
    p(T, M) = p(T + 1, M - 1) / s,    q(T, M) = q(T + 1, M + 1) / s,    s = p(T + 1, M - 1) + q(T + 1, M + 1)

This is the local invariance of section III A. Nothing is subtracted, so both chances keep their relative precision.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.energy import Energy, chances_of
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.quench.chances import Block, Checkpoints, Progress, silent

# If the log-odds span less than this, every step would round the same way, and the errors would add up.
_WEAK_SPAN = 0.4


@kernel("void(f8[::1], f8[::1])")
def normalise(down: Floats, up: Floats) -> None:
    """One step of the recursion, in place. `down` has q(T + 1, M + 1), and `up` has p(T + 1, M - 1)."""
    for k in range(len(up)):
        scale = 1.0 / (down[k] + up[k])
        down[k] *= scale
        up[k] *= scale


@kernel("void(f8[:, ::1], i8, i8[::1], f8[:, :, ::1])")
def _descend_in_chances(top: Floats, T_top: int, wanted: Integers, out: Floats) -> None:
    # The recursion works in place: at each stage, `down` loses its first cell and `up` its last.
    down = top[0, : T_top + 1].copy()
    up = top[1, : T_top + 1].copy()
    T = T_top
    for row in range(len(wanted) - 1, -1, -1):
        while wanted[row] < T:
            T -= 1
            normalise(down[T_top - T :], up[: T + 1])
        for k in range(T + 1):
            out[row, 0, k] = down[T_top - T + k]
            out[row, 1, k] = up[k]


@kernel("void(f8[::1], f8[::1], f8, f8, f8[::1])")
def _average_excess(below: Floats, above: Floats, usual_down: float, usual_up: float, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = (below[k] * usual_down + above[k] * usual_up) / (1.0 - (above[k] - below[k]))


@kernel("void(f8, f8, f8[:, ::1], i8, i8[::1], f8[:, :, ::1])")
def _descend_in_excess(
    usual_down: float, usual_up: float, top: Floats, T_top: int, wanted: Integers, out: Floats
) -> None:
    """The same recursion, written for the small excess of p over its usual value."""
    excess = np.empty((2, T_top + 1))
    for k in range(T_top + 1):
        excess[T_top % 2, k] = top[1, k] * usual_down - top[0, k] * usual_up
    T = T_top
    for row in range(len(wanted) - 1, -1, -1):
        while wanted[row] < T:
            later = excess[T % 2]
            T -= 1
            _average_excess(later[: T + 1], later[1 : T + 2], usual_down, usual_up, excess[T % 2, : T + 1])
        for k in range(T + 1):
            out[row, 0, k] = usual_down - excess[T % 2, k]
            out[row, 1, k] = usual_up + excess[T % 2, k]


@dataclass(kw_only=True)
class EnergyChances(Checkpoints):
    """Rows of chances at some ascending stages, as (stages, 2, N0). Any row below the last is regenerated."""

    usual: tuple[float, float] | None  # for a weak energy, the two chances that all others are near

    @classmethod
    def of(cls, energy: Energy, stages: Integers, rows: Floats, progress: Progress = silent) -> Self:
        """The chances of `energy`, given their rows at `stages`."""
        low, high = energy.log_odds_range
        usual = tuple(chances_of(np.array((low + high) / 2))) if high - low < _WEAK_SPAN else None
        return cls(N0=energy.N0, stages=stages, rows=rows, progress=progress, usual=usual)

    def _descend(self, top: Floats, T_top: int, wanted: Integers, out: Floats) -> None:
        if self.usual:
            _descend_in_excess(*self.usual, top, T_top, wanted, out)
        else:
            _descend_in_chances(top, T_top, wanted, out)

    def full_row(self, T: int) -> Floats:
        """The row of chances of stage T, (2, T + 1)."""
        return np.ascontiguousarray(self._padded_row(T)[:, : T + 1])

    def blocks(self, first: int = 0) -> Iterator[Block]:
        """The stages from `first` on, in ascending order."""
        return self._padded_blocks(first)


def energy_chances(energy: Energy, stages: Integers, progress: Progress = silent) -> EnergyChances:
    """Run the recursion, keeping the rows of `stages`, which ascend and end at N0 - 1."""
    rows = np.full((len(stages), 2, energy.N0), np.nan)
    rows[-1] = chances_of(energy.log_odds)
    chances = EnergyChances.of(energy, stages, rows, progress)
    if len(stages) > 1:
        chances.fill_from_last_row()
    return chances
