"""m_eq at any size, as the mean of tanh y under w(y) = exp(-N0 y^2 / 2j + (N0 - T) log cosh y + M y).

This is the Hubbard-Stratonovich form that S2 and S3 use.
Folding y -> -y leaves one maximum on y >= 0 and positive terms only. The window follows the
weight itself, so one rule serves where it is Gaussian, quartic or double-peaked.
"""

import math
from fractions import Fraction

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats

_NODES = 64
MAX_STEP = 0.15  # resolves the poles of tanh at +-i pi/2
_LOG_CUTOFF = 46.0
FREE_SPINS_BELOW = 1e-30
_FREE_IN_A_FIELD_BELOW = 1e-15  # there the peak of w lies at y = h, and gets narrower than the rounding of h


@kernel("f8(f8)")
def _tanh_deficit(y: float) -> float:
    """y - tanh y, without cancellation."""
    if abs(y) > 1.0:
        return y - math.tanh(y)
    z = y * y
    if z < 0.0025:
        series = 1 / 3 - z * (2 / 15 - z * (17 / 315 - z * (62 / 2835 - z * (1382 / 155925 - z * 21844 / 6081075))))
        return y * z * series
    fraction = 0.0
    for odd in range(21, 1, -2):  # Lambert's continued fraction
        fraction = z / (odd + fraction)
    return y * fraction / (1.0 + fraction)


@kernel("f8(f8)")
def _log_cosh(y: float) -> float:
    return abs(y) + math.log1p(math.exp(-2.0 * abs(y))) - math.log(2.0)


@kernel("f8(f8)")
def _log_cosh_deficit(y: float) -> float:
    """y^2 / 2 - log cosh y, without cancellation."""
    z = y * y
    if z > 0.0025:
        return z / 2.0 - math.log1p(2.0 * math.sinh(y / 2.0) ** 2)
    return z * z * (1 / 12 - z * (1 / 45 - z * (17 / 2520 - z * (31 / 14175 - z * 691 / 935550))))


@kernel("f8(f8, UniTuple(f8, 6))")
def _log_weight(offset: float, at_centre: tuple[float, ...]) -> float:
    """log w(centre + offset) - log w(centre), where stiffness = N0 / j - free and tilt = tanh(centre)."""
    centre, stiffness, free, M, slope, tilt = at_centre
    if abs(offset) > 1.0:
        gaussian = (stiffness + free) * offset * (centre + offset / 2.0)
        return M * offset - gaussian + free * (_log_cosh(centre + offset) - _log_cosh(centre))
    # The terms of order N0 that cancel at the maximum are collected in `slope`.
    deficit = _tanh_deficit(offset)
    product = tilt * (offset - deficit)
    rest = math.log1p(product) - product - _log_cosh_deficit(offset) - tilt * deficit
    return offset * (slope - stiffness * offset / 2.0) + free * rest


@kernel("f8(f8, f8, f8, f8, f8)")
def _slope(y: float, curvature: float, stiffness: float, free: float, M: float) -> float:
    """d log w / dy, where curvature = N0 / j. Each form avoids the large terms that cancel in the other."""
    if y > 1.0:
        return M - curvature * y + free * math.tanh(y)
    return M - stiffness * y - free * _tanh_deficit(y)


@kernel("UniTuple(f8[::1], 2)(i8, f8, i8, f8, f8)")
def nodes_and_weights(N0: int, j: float, T: int, M: float, longest_step: float) -> tuple[Floats, Floats]:
    """Evenly spaced nodes y > 0 and w there, relative to its maximum; both (nodes,)."""
    free = float(N0 - T)
    stiffness = T - N0 * (j - 1.0) / j
    scale = math.sqrt(j / N0)  # no peak is narrower
    low, high = 0.0, j * (free + M) / N0
    for _ in range(80):
        centre = (low + high) / 2.0
        if _slope(centre, N0 / j, stiffness, free, M) > 0.0:
            low = centre
        else:
            high = centre
        if high - low < 1e-3 * scale:
            break
    at_centre = centre, stiffness, free, M, _slope(centre, N0 / j, stiffness, free, M), math.tanh(centre)
    right = left = 9.0 * scale
    while _log_weight(right, at_centre) > -_LOG_CUTOFF:
        right *= 1.2
    while left < centre and _log_weight(-left, at_centre) > -_LOG_CUTOFF:
        left *= 1.2
    left = min(left, centre)
    nodes = max(_NODES, int((left + right) / longest_step))
    y, weight = np.empty(nodes), np.empty(nodes)
    for node in range(nodes):
        # Midpoints: from y = 0 the integrands are even, so the rule still converges exponentially.
        distance = (node + 0.5) * (left + right) / nodes
        y[node] = (centre - left) + distance
        weight[node] = math.exp(_log_weight(distance - left, at_centre))
    return y, weight


@kernel("UniTuple(f8, 2)(i8, f8, i8, f8)")
def tanh_averages(N0: int, j: float, T: int, M: float) -> tuple[float, float]:
    """The w-averages of tanh y, which is m_eq, and of y - tanh y, for any real M >= 0."""
    if j < FREE_SPINS_BELOW:
        return math.tanh(j * M / N0), 0.0
    y, weight = nodes_and_weights(N0, j, T, M, MAX_STEP)
    total = spin = deficit = 0.0
    for node in range(len(y)):
        imbalance = -math.expm1(-2.0 * M * y[node])
        total += weight[node] * (2.0 - imbalance)
        spin += weight[node] * imbalance * math.tanh(y[node])
        deficit += weight[node] * imbalance * _tanh_deficit(y[node])
    return spin / total, deficit / total


@kernel("f8(i8, f8, i8, f8)")
def log_odds(N0: int, j: float, T: int, M: float) -> float:
    """L = log((1 - q) / q) = 2 atanh m_eq, for any real M >= 0. q is summed on its own, so it keeps its digits."""
    if j < FREE_SPINS_BELOW:
        return 2.0 * j * M / N0
    y, weight = nodes_and_weights(N0, j, T, M, MAX_STEP)
    spin = down = 0.0
    for node in range(len(y)):
        odds = math.expm1(2.0 * y[node])
        mirrored = math.exp(-2.0 * M * y[node])
        imbalance = 1.0 - mirrored if mirrored < 0.5 else -math.expm1(-2.0 * M * y[node])
        spin += weight[node] * imbalance * (odds / (odds + 2.0))
        down += weight[node] * ((1.0 + mirrored * (odds + 1.0)) / (odds + 2.0))
    return math.log1p(spin / down)


def mean_spin(N0: int, j: float, T: int, M: int, h: float = 0.0) -> float:
    """m_eq(T, M) for T < N0. The field h acts as a further h N0 / j in M."""
    shifted: float = M
    if h:
        if j < _FREE_IN_A_FIELD_BELOW:
            return math.tanh(j * M / N0 + h)
        # The two terms may nearly cancel, just where m_eq is steepest. So they are added exactly.
        shifted = float(M + Fraction(h) * N0 / Fraction(j))
    spin, _ = tanh_averages(N0, j, T, abs(shifted))
    return math.copysign(spin, shifted)
