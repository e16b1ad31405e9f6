"""The equilibrium distribution of the total magnetisation, w(M) = C(N0, (N0 + M) / 2) exp(j M^2 / 2 N0).

It is the distribution that PQ ends in (section III D). On M >= 0 it has a single maximum.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cache

import numpy as np

from pqcore.physics.lattice import Floats

_LOG_CUTOFF = 60.0
_MOST_TERMS = 2**12
_NODES = 96


@dataclass(frozen=True)
class Moments:
    """Means of powers of |M| for N0 spins."""

    N0: int
    abs_M: float
    M2: float
    abs_M3: float
    M4: float
    M6: float

    @property
    def susceptibility(self) -> float:
        """The susceptibility, <M^2> / N0."""
        return self.M2 / self.N0

    @property
    def binder(self) -> float:
        """The Binder cumulant, 1 - <M^4> / (3 <M^2>^2)."""
        return 1.0 - self.M4 / (3.0 * self.M2**2)

    @property
    def spread_slope(self) -> float:
        """2 N0 / <M^2>^2 times the derivative in j of <M^2> - <|M|>^2."""
        return (self.M4 - self.M2**2 - 2.0 * self.abs_M * (self.abs_M3 - self.abs_M * self.M2)) / self.M2**2

    @property
    def binder_slope(self) -> float:
        """The derivative of the Binder cumulant in j, from d<A>/dj = cov(A, M^2) / 2 N0."""
        return (2.0 * self.M4**2 / self.M2 - self.M4 * self.M2 - self.M6) / (6.0 * self.N0 * self.M2**2)


def _moments(N0: int, M: Floats, mass: Floats, abs_M_correction: float = 0.0) -> Moments:
    total = float(mass.sum())
    square = M * M
    by_square = mass * square
    return Moments(
        N0=N0,
        abs_M=float(mass @ M + abs_M_correction) / total,
        M2=float(by_square.sum()) / total,
        abs_M3=float(by_square @ M) / total,
        M4=float(by_square @ square) / total,
        M6=float(by_square @ square**2) / total,
    )


def moments_of_row(N0: int, half: Floats) -> Moments:
    """The moments of an even distribution, given as a half row of stage N0."""
    M = np.arange(N0 % 2, N0 + 1, 2.0)
    return _moments(N0, M, np.where(M > 0, 2.0, 1.0) * half)


def _weights(N0: int, j: float, low: int, high: int) -> Floats:
    """w at M = low, low + 2, ..., high, relative to its maximum."""
    M = np.arange(low, high, 2.0)
    steps = np.log1p(-2.0 * (M + 1) / (N0 + M + 2)) + 2.0 * j * (M + 1) / N0
    # Summing outward from the peak keeps the logarithms small where the weight is.
    peak = np.count_nonzero(steps > 0)
    below_peak = -np.flip(np.cumsum(np.flip(steps[:peak])))
    above_peak = np.cumsum(steps[peak:])
    return np.exp(np.concatenate([below_peak, [0.0], above_peak]))


def _window(N0: int, j: float) -> tuple[int, int]:
    """The smallest and the largest M >= 0 whose weight counts."""
    if N0 <= 256:
        return N0 % 2, N0

    def rough_log_weight(M: int) -> float:
        return j * M * M / (2 * N0) - math.lgamma((N0 + M) / 2 + 1) - math.lgamma((N0 - M) / 2 + 1)

    rises = bisect_left(range(N0 % 2, N0, 2), True, key=lambda M: math.tanh(j * (M + 1) / N0) < (M + 1) / (N0 + 1))
    peak = N0 % 2 + 2 * rises
    floor = rough_log_weight(peak) - _LOG_CUTOFF

    def reach(sign: int, room: int) -> int:
        distance = 2
        while distance < room and rough_log_weight(peak + sign * distance) > floor:
            distance += 2 + distance // 8 * 2
        return min(distance, room)

    return peak - reach(-1, peak - N0 % 2), peak + reach(1, N0 - peak)


@cache
def _gauss_rule() -> tuple[Floats, Floats, Floats]:
    """Nodes and weights on [-1, 1], and the matrix that takes values there to their integrals from 0."""
    legendre = np.polynomial.legendre
    nodes, weights = legendre.leggauss(_NODES)
    series = np.linalg.inv(legendre.legvander(nodes, _NODES - 1))
    return nodes, weights, np.asarray(legendre.legvander(nodes, _NODES) @ legendre.legint(series), float)


def _log_weight_slope(N0: int, j: float, M: Floats) -> Floats:
    """d log w / dM by Stirling's series, with the terms that cancel near j = 1 collected."""
    mu = M / (N0 + 1)
    series = mu**3 * np.polyval(1 / np.arange(19, 1, -2), mu**2)
    beyond_linear = np.where(mu < 0.1, series, np.arctanh(mu) - mu)
    return mu * (j - 1.0 + j / N0) - beyond_linear + mu / (3.0 * (N0 + 1.0) ** 2 * (1.0 - mu**2) ** 2)


def _integrated_moments(N0: int, j: float, low: int, high: int) -> Moments:
    """The moments of a weight so wide that its sum is an integral."""
    nodes, weights, integrals = _gauss_rule()
    start = 0 if low < 2 else low
    half_width = (high - start) / 2
    M = start + half_width * (1.0 + nodes)
    slope = _log_weight_slope(N0, j, M)
    log_weight = half_width * (integrals @ slope)
    weight = np.exp(log_weight - log_weight.max())
    # |M| has a kink at 0, where its sum and its integral differ (Euler and Maclaurin).
    at_zero = 0.0 if start else weight[0] * math.exp(-slope[0] * M[0] / 2)
    return _moments(N0, M, half_width * weights * weight, at_zero * (1 / 6 if N0 % 2 else -1 / 3))


def equilibrium_moments(N0: int, j: float) -> Moments:
    """The moments at any size, from a window around the peak of w."""
    low, high = _window(N0, j)
    if high - low > 2 * _MOST_TERMS:
        return _integrated_moments(N0, j, low, high)
    M = np.arange(low, high + 1, 2.0)
    return _moments(N0, M, np.where(M > 0, 2.0, 1.0) * _weights(N0, j, low, high))
