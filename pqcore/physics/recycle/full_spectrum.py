"""The spectrum of KS for any model, on full rows.

The gap is 1 over the largest eigenvalue of the chain's Green's function, taken on the links from M to M + 2:

    G(a, b) = F(a) (1 - F(b)) / sqrt(flow(a) flow(b)),    for a <= b

F(a) is the stationary weight up to the link a, and flow(a) is what crosses it in one cycle. Every entry is positive,
so the gap keeps its relative precision however small it is.
"""

import math

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats
from pqcore.physics.recycle.full_rows import cycle_rates
from pqcore.physics.recycle.half_rows import LANES, MODES, SHIFTS, eliminate

_MAX_ITERATIONS = 2000  # a single slow mode takes 5, and each further one beside it about 25
_LOG_FLOOR = -200.0  # smaller entries do not count, and must not become denormals


@kernel("f8[::1](f8[:])")
def _log_cumulative(log_P: Floats) -> Floats:
    """log of the running sum of P. The sum is held relative to its largest term, so that nothing underflows."""
    sums = np.empty(len(log_P))
    level, total, log_total = log_P[0], 0.0, 0.0
    for k in range(len(log_P)):
        if log_P[k] > level:
            total = 1.0 + total * math.exp(max(level - log_P[k], _LOG_FLOOR))
            level = log_P[k]
            log_total = math.log(total)
        elif log_P[k] > level - 60.0:
            total += math.exp(log_P[k] - level)
            log_total = math.log(total)
        sums[k] = level + log_total
    return sums


@kernel("f8(f8[::1], f8[::1], f8)")
def _inverse_square_sum(diagonal: Floats, correlation: Floats, z: float) -> float:
    """The sum of 1 / (1 / eigenvalue - z)^2, which is minus the second derivative of log det(1 - z G).

    G(a, b)^2 is diagonal(a) diagonal(b) times the product of `correlation` between them. So elimination changes the
    rest of the matrix by a single `gain`, which is carried with its two derivatives in z.
    The sum is infinite once z has reached the first zero of the determinant.
    """
    gain, slope, curvature = 1.0, 0.0, 0.0
    total = 0.0
    for a in range(len(diagonal)):
        pivot = 1.0 - z * diagonal[a] * gain
        if pivot <= 0.0:
            return math.inf
        inverse = 1.0 / pivot
        # Minus the two derivatives of the pivot, each over the pivot.
        first = diagonal[a] * (gain + z * slope) * inverse
        second = diagonal[a] * (2.0 * slope + z * curvature) * inverse
        total += first * first + second
        next_slope = (slope + gain * first) * inverse
        curvature = correlation[a] * ((curvature + gain * second) * inverse + 2.0 * next_slope * first)
        slope = correlation[a] * next_slope
        gain = 1.0 + correlation[a] * (gain * inverse - 1.0)
    return total


@kernel("f8(f8[::1], f8[::1])")
def _log_gap(log_P: Floats, log_rise: Floats) -> float:
    links = len(log_rise)
    below = _log_cumulative(log_P[:-1])
    above = _log_cumulative(log_P[:0:-1])[::-1]
    diagonal = np.empty(links)
    correlation = np.zeros(links)
    log_scale = -math.inf
    for a in range(links):
        diagonal[a] = (below[a] - log_P[a]) + above[a] - log_rise[a]
        log_scale = max(log_scale, diagonal[a])
        if a + 1 < links:
            correlation[a] = math.exp(max((below[a] - below[a + 1]) + (above[a + 1] - above[a]), _LOG_FLOOR))
    for a in range(links):
        diagonal[a] = math.exp(max(diagonal[a] - log_scale, _LOG_FLOOR))
    # No step can pass the first zero, so several slow modes side by side only slow it down.
    z = 0.0
    for _ in range(_MAX_ITERATIONS):
        step = 1.0 / math.sqrt(_inverse_square_sum(diagonal, correlation, z))
        z += step
        if step <= 1e-14 * z:
            return math.log(z) - log_scale
    raise ArithmeticError("the search for the RQ gap did not converge")


def log_gap(before: Floats, log_P: Floats) -> float:
    """log(1 - lambda_1) at stage T, from the row of chances of stage T - 1 and log P_rq. NaN where that is."""
    if np.isnan(log_P[0]):
        return math.nan
    rise, _ = cycle_rates(before)
    return _log_gap(log_P, np.log(rise[:-1]))


@kernel("f8[::1](f8[::1], f8[::1])")
def chain_eigenvalues(rise: Floats, fall: Floats) -> Floats:
    """The MODES largest eigenvalues of a birth-death chain to about 1e-14, by Sturm counts; NaN past its last."""
    low = np.zeros(MODES)  # a lower bound on each 1 - lambda
    shift, excess, below = np.empty(LANES), np.empty(LANES), np.empty(LANES)
    step = 1.0
    while step > 1e-14:
        step /= SHIFTS + 1
        for lane in range(LANES):
            shift[lane] = low[lane // SHIFTS] + (lane % SHIFTS + 1) * step
            excess[lane], below[lane] = -shift[lane], 0.0
        eliminate(fall[1:], rise[:-1], shift, excess, below)
        for lane in range(LANES):
            mode = lane // SHIFTS
            if below[lane] + (excess[lane] <= 0.0) <= mode:
                low[mode] = shift[lane]
    for mode in range(MODES):
        low[mode] = 1.0 - low[mode] if mode < len(rise) else math.nan
    return low
