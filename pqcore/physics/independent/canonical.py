"""Direct sums over the free spins (supplement S2). They share no formula with the recursion or the quadrature.

    Z(T, M) = sum over F of C(n, (n + F) / 2) exp(j (M + F)^2 / 2 N0),    m_eq = <F> / n

Here F is the sum of the n = N0 - T free spins. Folding F -> -F leaves positive terms with one maximum,
so a sum starts there and stops where they no longer count.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, Integers

_SMALLEST_TERM = 1e-20
_UNIT = 2.0**500


@kernel("f8(i8, f8, i8, i8, i8)")
def log_term(N0: int, j: float, free: int, M: int, F: int) -> float:
    """log of one term of Z, without the factor n!."""
    return j * float(M + F) ** 2 / (2 * N0) - math.lgamma((free + F) / 2 + 1) - math.lgamma((free - F) / 2 + 1)


@kernel("f8(i8, f8, i8, i8, i8)")
def _term_ratio(N0: int, j: float, free: int, M: int, F: int) -> float:
    """The term of F + 2 over that of F."""
    return (free - F) / (free + F + 2) * math.exp(2.0 * j * (M + F + 1) / N0)


@kernel("i8(i8, f8, i8, i8)")
def heaviest_term(N0: int, j: float, free: int, M: int) -> int:
    """The F >= 0 whose term is largest, for M >= 0."""
    low, high = 0, free // 2
    while low < high:
        middle = (low + high) // 2
        if _term_ratio(N0, j, free, M, free % 2 + 2 * middle) > 1.0:
            low = middle + 1
        else:
            high = middle
    return free % 2 + 2 * low


@kernel("UniTuple(f8[::1], 2)(i8, f8[::1], i8[::1], i8[::1])")
def _free_spin_sums(N0: int, couplings: Floats, T: Integers, M: Integers) -> tuple[Floats, Floats]:
    log_Z, spin = np.empty(len(T)), np.empty(len(T))
    for cell in range(len(T)):
        j = couplings[cell]
        free = N0 - T[cell]
        field = abs(M[cell])
        centre = heaviest_term(N0, j, free, field)
        total = moment = 0.0
        for stride in (2, -2):
            F, term = centre, 1.0
            while 0 <= F <= free and term > _SMALLEST_TERM:
                if stride > 0 or centre > F:
                    tilt = 2.0 * j * field * F / N0
                    imbalance = -math.expm1(-tilt) if tilt < 40.0 else 1.0  # 1 - term(-F) / term(F)
                    total += term * (2.0 - imbalance if F else 1.0)
                    moment += term * imbalance * F
                if stride > 0:
                    term *= _term_ratio(N0, j, free, field, F)
                else:
                    term *= 1 / _term_ratio(N0, j, free, field, F - 2)
                F += stride
        log_Z[cell] = math.lgamma(free + 1.0) + log_term(N0, j, free, field, centre) + math.log(total)
        spin[cell] = math.copysign(moment / (total * free), M[cell])
    return log_Z, spin


@kernel("f8[::1](i8[::1], i8[::1])")
def _log_binomials(steps: Integers, shift: Integers) -> Floats:
    counts = np.empty(len(steps))
    for cell in range(len(steps)):
        counts[cell] = math.lgamma(steps[cell] + 1.0) + log_term(1, 0.0, steps[cell], 0, shift[cell])
    return counts


def log_paths(steps: Integers, shift: Integers) -> Floats:
    """log of the number of paths that change M by `shift` in `steps` quenches; all of one shape."""
    return _log_binomials(steps.ravel(), shift.ravel()).reshape(steps.shape)


@kernel("f8[:, ::1](i8, i8, i8)")
def log_first_arrivals(steps: int, M0: int, threshold: int) -> Floats:
    """Logarithms of the numbers of paths from |M0| < threshold that first reach a wall, as (side, step)."""
    # A count is mantissa * _UNIT**power. Adding the logarithms themselves would round too coarsely at every step.
    mantissa = np.zeros(2 * threshold + 1)
    power = np.zeros(2 * threshold + 1, dtype=np.int64)
    mantissa[threshold + M0] = 1.0
    arrivals = np.full((2, steps + 1), -math.inf)
    for step in range(1, steps + 1):
        first = 1 + (threshold + M0 + step + 1) % 2  # the cells of this step and of the one before interleave
        for side, k in enumerate((1, 2 * threshold - 1)):
            if first == 2 and mantissa[k] > 0.0:
                arrivals[side, step] = math.log(mantissa[k]) + power[k] * math.log(_UNIT)
        for k in range(first, 2 * threshold, 2):
            larger, smaller = (k - 1, k + 1) if power[k - 1] >= power[k + 1] else (k + 1, k - 1)
            total = mantissa[larger]
            power[k] = power[larger]
            if power[smaller] == power[larger]:
                total += mantissa[smaller]
            elif power[smaller] == power[larger] - 1:
                total += mantissa[smaller] / _UNIT
            if total >= _UNIT:
                total /= _UNIT
                power[k] += 1
            mantissa[k] = total
    return arrivals


class DirectSums(ABC):
    """A canonical ensemble, at cells that are given as two arrays T and M of one shape."""

    @abstractmethod
    def _log_Z_and_spin(self, T: Integers, M: Integers) -> tuple[Floats, Floats]:
        """log Z up to a constant, and m_eq."""

    def mean_spin(self, T: Integers, M: Integers) -> Floats:
        """The mean equilibrium spin m_eq, for T < N0."""
        _, spin = self._log_Z_and_spin(T, M)
        return spin

    def log_weight(self, T: Integers, M: Integers, T0: int = 0, M0: int = 0) -> Floats:
        """log Z(T, M) / Z(T0, M0), the weight of one path."""
        shape = (*T.shape[:-1], 1)
        log_Z, _ = self._log_Z_and_spin(T, M)
        at_origin, _ = self._log_Z_and_spin(np.full(shape, T0), np.full(shape, M0))
        return log_Z - at_origin

    def log_P(self, T: Integers, M: Integers, T0: int = 0, M0: int = 0) -> Floats:
        """log of the canonical weight of (T, M), constrained to pass through (T0, M0)."""
        return log_paths(T - T0, M - M0) + self.log_weight(T, M, T0, M0)


@dataclass(frozen=True)
class Canonical(DirectSums):
    """Curie-Weiss at h = 0 and j >= 0. With j as (points, 1), it takes cells (points, cells)."""

    N0: int
    j: float | Floats

    def _log_Z_and_spin(self, T: Integers, M: Integers) -> tuple[Floats, Floats]:
        couplings = np.full(T.shape, self.j, dtype=float)
        log_Z, spin = _free_spin_sums(self.N0, couplings.ravel(), T.ravel(), M.ravel())
        return log_Z.reshape(T.shape), spin.reshape(T.shape)
