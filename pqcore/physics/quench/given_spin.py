"""Quenching with any mean spin m(T, M), so that the next spin is up with the chance (1 + m) / 2.

Its paths weigh differently, so log P has to follow the master equation too.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, Integers, exponentiate, full_table, total_variation
from pqcore.physics.martingale import drift_row, largest_distance
from pqcore.physics.quench.chances import Chances
from pqcore.physics.quench.shape import is_bimodal, shallowest_dip
from pqcore.physics.recycle.full_rows import log_P_in_the_long_run

# A weight is held as mantissa * _UNIT**power, so it never underflows. Logarithms would round at every step.
# The unit times the smallest chance of an energy, exp(-600), is still a normal float.
_UNIT = 2.0**-100
_POWER_OF_ZERO = 2**60


@kernel("Tuple((f8, i8))(f8, i8)")
def _rescaled(mantissa: float, power: int) -> tuple[float, int]:
    """The same weight, with a mantissa of at least _UNIT unless it is 0."""
    if mantissa == 0.0:
        return 0.0, _POWER_OF_ZERO
    while 0.0 < mantissa < _UNIT:
        mantissa /= _UNIT
        power += 1
    return mantissa, power


@kernel("void(f8[::1], i8[::1], f8[:, ::1])")
def _advance(mantissa: Floats, power: Integers, chances: Floats) -> None:
    """Apply K in place, from the largest M down."""
    T = chances.shape[1] - 1
    for k in range(T + 1, -1, -1):
        stays = mantissa[k] * chances[0, k] if k <= T else 0.0
        arrives = mantissa[k - 1] * chances[1, k - 1] if k else 0.0
        stays, own_power = _rescaled(stays, power[k])
        arrives, other_power = _rescaled(arrives, power[k - 1])
        least = min(own_power, other_power)
        total = 0.0
        for term, above_least in ((stays, own_power - least), (arrives, other_power - least)):
            if above_least <= 1:
                total += term * _UNIT if above_least else term
        if total > 1.0 and least:
            total *= _UNIT
            least -= 1
        mantissa[k], power[k] = total, least


class LogWalk:
    """The distribution from one origin as it passes from stage to stage, with no underflow."""

    def __init__(self, N0: int, T0: int, M0: int) -> None:
        self.T = T0
        self._mantissa = np.zeros(N0 + 1)
        self._power = np.zeros(N0 + 1, dtype=np.int64)
        self._mantissa[(T0 + M0) // 2] = 1.0

    def advance(self, chances: Floats) -> None:
        """Quench one spin, by the row of chances of the current stage."""
        _advance(self._mantissa, self._power, chances)
        self.T += 1

    def log_P(self) -> Floats:
        """The full row of the current stage: -inf where no path leads."""
        cells = slice(self.T + 1)
        with np.errstate(divide="ignore"):
            return np.log(self._mantissa[cells]) + self._power[cells] * math.log(_UNIT)


def log_walk(chances: Chances, stages: Integers, T0: int, M0: int) -> Floats:
    """Full rows (stages, N0 + 1) of log P(T, M | T0, M0): NaN before T0, and -inf where no path leads."""
    table = full_table(chances.N0, len(stages))
    walk = LogWalk(chances.N0, T0, M0)
    for row, T in zip(table, stages.tolist(), strict=True):
        while walk.T < T:
            walk.advance(chances.full_row(walk.T))
        if T >= T0:
            row[: T + 1] = walk.log_P()
    return table


@dataclass(kw_only=True)
class SpinQuench:
    """What one pass through every stage finds."""

    log_P: Floats  # full rows at the stages asked for
    final: Floats  # the full row of log P at T = N0
    onset: float
    largest_drift: float
    largest_rq_distance: float


def quench_by_spin(chances: Chances, stages: Sequence[int]) -> SpinQuench:
    """Solve the master equation from (0, 0). Bimodality need not persist, so every stage is looked at."""
    N0 = chances.N0
    table = full_table(N0, len(stages))
    row_of = {T: row for row, T in enumerate(stages)}
    if 0 in row_of:
        table[0, 0] = 0.0
    walk = LogWalk(N0, 0, 0)
    last_unimodal = 0
    largest_drift = 0.0
    distances = np.empty(N0)
    has_zero_rate = False
    earlier_spin = None
    for _, (before,) in chances.blocks():
        spin = before[1] - before[0]
        if earlier_spin is not None:
            largest_drift = max(largest_drift, np.abs(drift_row(earlier_spin, spin)).max())
        earlier_spin = spin

        walk.advance(before)
        log_P = walk.log_P()
        if walk.T in row_of:
            table[row_of[walk.T], : walk.T + 1] = log_P
        if not is_bimodal(log_P, shallowest_dip(N0)):
            last_unimodal = walk.T
        distances[walk.T - 1] = total_variation(exponentiate(log_P), exponentiate(log_P_in_the_long_run(before)))
        has_zero_rate |= not before.all()
    return SpinQuench(
        log_P=table,
        final=log_P,
        onset=last_unimodal + 1.0 if last_unimodal < N0 else math.nan,
        largest_drift=float(largest_drift),
        largest_rq_distance=largest_distance(distances, has_zero_rate),
    )
