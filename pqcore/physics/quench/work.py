"""The work of a protocol. E_T is the energy of all N0 spins while T of them are quenched.

At each stage T >= 1, the energy jumps from E_(T-1) to E_T. That does the work E_T(M) - E_(T-1)(M), where M sums all
N0 spins as they are then. A `jump` is the full row of that difference, and W is the sum of all jumps along a path.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.energy import Energy, chances_of
from pqcore.physics.lattice import Floats
from pqcore.physics.quench.chances import Chances
from pqcore.physics.quench.energy_recursion import normalise
from pqcore.physics.recycle.full_rows import log_P_of_odds


@dataclass
class Work:
    """The mean and the variance of the work that has been done so far.

    The variance also needs the `excess` of each state: its chance, times the mean of W - <W> on the paths that reach
    it. That moves from state to state as the distribution does. So no large <W>^2 is ever subtracted.
    """

    mean: float = 0.0
    variance: float = 0.0

    def add_jump(self, P: Floats, excess: Floats, jump: Floats, spread: float = 0.0) -> None:
        """Add the work `jump` of each state, and update `excess` in place. `spread` is a variance within the states."""
        mean_jump = float(np.vdot(P, jump))
        deviation = jump - mean_jump
        gain = P * deviation
        covariance = float(np.vdot(excess, deviation))
        variance_of_jump = float(np.vdot(gain, deviation)) + spread
        self.mean += mean_jump
        # Jumps may undo each other, and rounding must not leave a negative variance then.
        self.variance = max(0.0, self.variance + 2 * covariance + variance_of_jump)
        excess += gain


@kernel("void(f8[::1], f8[::1], f8[::1], f8[::1])")
def _average_over_next_spin(down: Floats, up: Floats, mean: Floats, variance: Floats) -> None:
    for k in range(len(up)):
        gap = mean[k + 1] - mean[k]
        variance[k] = down[k] * variance[k] + up[k] * (variance[k + 1] + down[k] * gap * gap)
        mean[k] += up[k] * gap


@kernel("UniTuple(f8[::1], 2)(f8[:, ::1], f8[::1], i8)")
def _jump_given_M(last_chances: Floats, jump: Floats, T: int) -> tuple[Floats, Floats]:
    """Full rows of the mean and the variance of `jump` at stage T, while the free spins are in equilibrium.

    The backward recursion carries both along, from the row of chances of stage N0 - 1.
    """
    N0 = len(jump) - 1
    all_down, all_up = last_chances[0].copy(), last_chances[1].copy()
    mean, variance = jump.copy(), np.zeros(N0 + 1)
    for stage in range(N0 - 1, T - 1, -1):
        down, up = all_down[N0 - 1 - stage :], all_up[: stage + 1]
        normalise(down, up)
        _average_over_next_spin(down, up, mean, variance)
    return mean[: T + 1], variance[: T + 1]


def _quench_one(weights: Floats, chances: Floats) -> Floats:
    """A full row one stage later, given the row of chances of its own stage."""
    down, up = chances
    later = np.zeros(len(weights) + 1)
    later[:-1] = weights * down
    later[1:] += weights * up
    return later


def quasi_static_work(energies: Sequence[Floats], chances: Chances) -> Work:
    """The work if the free spins relax fully at each stage. They then forget all but the quenched M."""
    work = Work()
    P, excess = np.ones(1), np.zeros(1)
    for earlier_stage, (before,) in chances.blocks():
        T = earlier_stage + 1
        if T == chances.N0:  # no jump follows the last quench
            break
        P = _quench_one(P, before)
        excess = _quench_one(excess, before)
        jump = energies[T] - energies[T - 1]
        if jump.any():
            constant = jump[len(jump) // 2]  # a large one would round every step of the recursion
            last_chances = chances_of(Energy.of(energies[T - 1]).log_odds)
            mean, variance = _jump_given_M(last_chances, jump - constant, T)
            work.mean += constant
            work.add_jump(P, excess, mean, spread=float(P @ variance))
    return work


def _log_sum(logarithms: Floats) -> float:
    largest = float(logarithms.max())
    return largest + math.log(np.exp(logarithms - largest).sum())


def free_energy_change(first: Floats, last: Floats) -> float:
    """log Z_0 - log Z_(N0-1), given the full rows of those two energies. It is exactly 0 for a cycle."""
    log_P = log_P_of_odds(Energy.of(first).log_odds)
    return _log_sum(log_P) - _log_sum(log_P - (last - first))
