"""Direct sums over the free spins (S2 of the paper). They share no formula with the recursion."""

import math

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.quadrature import tanh_averages

# Above this, a direct sum is slower than quadrature and its m_eq is less precise.
DIRECT_SUM_LIMIT = 128


@kernel("f8[::1](i8)")
def _log_factorials(largest: int) -> Floats:
    table = np.empty(largest + 1)
    for n in range(largest + 1):
        table[n] = math.lgamma(n + 1.0)
    return table


@kernel("UniTuple(f8[::1], 2)(i8, f8, i8[::1], i8[::1], f8[::1])")
def _free_spin_sums(N0: int, j: float, T: Integers, M: Integers, log_factorial: Floats) -> tuple[Floats, Floats]:
    log_Z, spin, exponent = np.empty(len(T)), np.empty(len(T)), np.empty(N0 + 1)
    for cell in range(len(T)):
        free = N0 - T[cell]
        top = -math.inf
        for up in range(free + 1):
            total = float(M[cell] + 2 * up - free)
            exponent[up] = j * total * total / (2 * N0) - log_factorial[up] - log_factorial[free - up]
            top = max(top, exponent[up])
        weights = moment = 0.0
        for up in range(free + 1):
            if exponent[up] > top - 50.0:
                weight = math.exp(exponent[up] - top)
                weights += weight
                moment += weight * (2 * up - free)
        log_Z[cell] = top + log_factorial[free] + math.log(weights)
        spin[cell] = moment / (weights * free)
    return log_Z, spin


@kernel("f8[::1](i8, f8, i8[::1], i8[::1])")
def _quadrature_spins(N0: int, j: float, T: Integers, M: Integers) -> Floats:
    spin = np.empty(len(T))
    for cell in range(len(T)):
        spin[cell] = math.copysign(tanh_averages(N0, j, T[cell], abs(M[cell]))[0], M[cell])
    return spin


@kernel("f8[:, ::1](i8, i8, i8)")
def log_first_arrivals(steps: int, M0: int, threshold: int) -> Floats:
    """Logarithms of the numbers of paths from |M0| < threshold that first reach a wall, as (side, step)."""
    arrivals = np.full((2, steps + 1), -math.inf)
    now, later = np.full(2 * threshold + 1, -math.inf), np.full(2 * threshold + 1, -math.inf)
    now[threshold + M0] = 0.0
    for step in range(1, steps + 1):
        arrivals[0, step], arrivals[1, step] = now[1], now[-2]
        for k in range(1 + (threshold + M0 + step + 1) % 2, 2 * threshold, 2):
            later[k] = np.logaddexp(now[k - 1], now[k + 1])
        now, later = later, now
    return arrivals


class Canonical:
    """The canonical ensemble of one point, evaluated at lists of cells (T, M)."""

    def __init__(self, N0: int, j: float) -> None:
        self.N0, self.j = N0, j
        self._log_factorial = _log_factorials(N0)

    def log_Z(self, T: Integers, M: Integers) -> Floats:
        """log of the partition function of the free spins."""
        return _free_spin_sums(self.N0, self.j, T, M, self._log_factorial)[0]

    def mean_spin(self, T: Integers, M: Integers) -> Floats:
        """m_eq, for T < N0."""
        if self.N0 > DIRECT_SUM_LIMIT:
            return _quadrature_spins(self.N0, self.j, T, M)
        return _free_spin_sums(self.N0, self.j, T, M, self._log_factorial)[1]

    def log_paths(self, steps: Integers, shift: Integers) -> Floats:
        """log of the number of paths that change M by `shift` in `steps` quenches."""
        table = self._log_factorial
        return table[steps] - table[(steps + shift) // 2] - table[(steps - shift) // 2]

    def log_weight(self, T: Integers, M: Integers, T0: int = 0, M0: int = 0) -> Floats:
        """log Z(T, M) / Z(T0, M0), the weight of one path."""
        log_Z = self.log_Z(np.append(T, T0), np.append(M, M0))
        return log_Z[:-1] - log_Z[-1]

    def log_P(self, T: Integers, M: Integers, T0: int = 0, M0: int = 0) -> Floats:
        """log of the canonical weight of (T, M), constrained to pass through (T0, M0)."""
        return self.log_paths(T - T0, M - M0) + self.log_weight(T, M, T0, M0)
