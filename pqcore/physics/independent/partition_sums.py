"""The second route for a protocol: partition sums by Pascal's rule, and the backward equation for the work.

Z(T, M) sums exp(-E) over the free spins, so Z(T, M) = Z(T + 1, M - 1) + Z(T + 1, M + 1). The same rule sums any
function of the total M times exp(-E). Unlike the recursion, it adds and never normalises, and it needs no chances.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.energy import STEEPEST_STEP
from pqcore.physics.lattice import Floats
from pqcore.physics.quench.chances import Chances


@kernel("void(f8[::1], f8[::1], i8, i8)")
def _add_neighbours(sums: Floats, ratios: Floats, T: int, steps: int) -> None:
    """Take a full row from stage T down by some steps, in place. `ratios` has those of the cells' units."""
    for step in range(steps):
        for k in range(T - step):
            sums[k] += ratios[k] * sums[k + 1]


class PartitionSums:
    """The sums under one energy, as they pass from stage N0 down. `functions` are full rows of stage N0.

    Z spans far more than a float does. So each cell is held in a unit of its own, which is renewed before it overflows.
    """

    def __init__(self, energy: Floats, *functions: Floats) -> None:
        self._T = len(energy) - 1
        self._log_units = -energy
        self._ratios = np.exp(-np.diff(energy))  # of each unit to the one on its left
        self._sums = np.array([np.ones(len(energy)), *functions])
        # A step multiplies a sum by 1 + ratio at most. A damaged energy may be NaN, and must then fail its check.
        self._safe_steps = int(np.fmax(1.0, STEEPEST_STEP / math.log(2.0 + self._ratios.max())))

    def _descend(self, T: int) -> None:
        while self._T > T:
            steps = min(self._safe_steps, self._T - T)
            for row in self._sums:
                _add_neighbours(row, self._ratios, self._T, steps)
            self._T -= steps
            Z = self._sums[0, : self._T + 1]
            self._log_units = self._log_units[: len(Z)] + np.log(Z)
            self._ratios = self._ratios[: self._T] * (Z[1:] / Z[:-1])
            self._sums = self._sums[:, : len(Z)] / Z

    def log_Z(self, T: int) -> Floats:
        """The full row of log Z. No call may ask for a later stage than the one before."""
        self._descend(T)
        return self._log_units

    def means(self, T: int) -> Floats:
        """The full row of the mean of each function, given M at stage T."""
        self._descend(T)
        return self._sums[1:]

    def odds(self, T: int) -> Floats:
        """The full row of p / q at stage T, which is Z(T + 1, M + 1) / Z(T + 1, M - 1)."""
        self._descend(T + 1)
        return self._ratios


def error_of_chances(chances: Floats, odds: Floats) -> float:
    """The largest relative error in a row of chances, given its exact p / q."""
    down, up = chances
    return float(np.abs([down * (1.0 + odds) - 1.0, up * (1.0 + 1.0 / odds) - 1.0]).max())


class SecondWork(NamedTuple):
    """What a second route finds for the work W."""

    mean: float
    variance: float
    log_mean_exp: float  # log <exp(-W)>


def work_by_backward_equation(energies: Sequence[Floats], chances: Chances) -> tuple[SecondWork, list[float]]:
    """The work with full relaxation, and the error of `chances` at each stage, from the last to the first.

    Only <exp(-W)> is averaged with `chances`, so that Jarzynski's equality tests the chain that gives P.
    """
    N0 = chances.N0
    # Full rows, of the work that is still to come. The mean leaves out `constant`.
    mean, variance, log_mean_exp = np.zeros((3, N0 + 1))
    constant = 0.0
    errors = []
    sums = PartitionSums(energies[-1])
    for T, row in chances.descending(0, N0 - 1):
        odds = sums.odds(T)
        errors.append(error_of_chances(row, odds))
        down = 1.0 / (1.0 + odds)
        up = odds * down
        variance = down * variance[:-1] + up * variance[1:] + down * up * np.diff(mean) ** 2
        mean = down * mean[:-1] + up * mean[1:]
        log_mean_exp = np.logaddexp(log_mean_exp[:-1] + np.log(row[0]), log_mean_exp[1:] + np.log(row[1]))

        jump = energies[T] - energies[max(T - 1, 0)]
        if jump.any():
            middle = (jump.max() + jump.min()) / 2  # a large constant would round the square
            before = PartitionSums(energies[T - 1], jump - middle, (jump - middle) ** 2)
            first, second = before.means(T)
            constant += middle
            mean += first
            variance += second - first**2
            log_mean_exp += sums.log_Z(T) - before.log_Z(T)
            sums = before
    return SecondWork(float(constant + mean[0]), float(variance[0]), float(log_mean_exp[0])), errors
