"""RQ of an even model: its stationary distributions (section IV C) and the spectrum of KS (IV B).

KS is a birth-death chain with an even and an odd sector. One cycle raises M with the chance
(T - M) / 2T (1 - q(T - 1, M + 1)), and lowers it with (T + M) / 2T q(T - 1, M - 1). So these ratios are stationary:

    P(T, M + 2) / P(T, M) = (T - M) / (T + M + 2) (1 - q) / q,    with q at (T - 1, M + 1)

PQ has the same ratios. So a P that is computed from them equals P_rq by construction.
`q_before` is the half row of stage T - 1; see lattice.py.
"""

import math

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats
from pqcore.physics.summation import partial_sums

MODES = 4
_MAX_ITERATIONS = 200
SHIFTS = 4
LANES = MODES * SHIFTS


@kernel("f8[::1](f8[::1], f8[::1], i8)")
def integrate_ratios(q_up: Floats, q_down: Floats, T: int) -> Floats:
    """Integrate p(M + 2) / p(M) = (T - M) (1 - q_up) / ((T + M + 2) q_down), and normalise. Returns log p."""
    steps = np.empty(T // 2)
    peak = 0
    for k in range(T // 2):
        M = 2 * k + T % 2
        steps[k] = math.log((T - M) * (1.0 - q_up[k]) / ((T + M + 2) * q_down[k]))
        peak += steps[k] > 0.0
    log_p = partial_sums(steps, peak)
    total = 0.0
    for k in range(len(log_p)):
        total += math.exp(log_p[k]) * (2.0 if k + T % 2 else 1.0)
    log_total = math.log(total)
    for k in range(len(log_p)):
        log_p[k] -= log_total
    return log_p


@kernel("f8[::1](f8[::1], i8)")
def log_P_by_ratios(q_before: Floats, T: int) -> Floats:
    """The half row of log P at stage T >= 1, from the half row of q at stage T - 1."""
    q = q_before[T % 2 :]
    return integrate_ratios(q, q, T)


@kernel("f8[::1](f8[::1], i8)")
def log_stationary_SK(q: Floats, T: int) -> Floats:
    """The half row of log Q_rq at stage T < N0, from q at stage T."""
    return integrate_ratios(q, q[1:], T)


@kernel("UniTuple(f8[::1], 2)(f8[::1], i8)")
def hop_chances(q_before: Floats, T: int) -> tuple[Floats, Floats]:
    """Half rows of the chances that one cycle raises and lowers M by 2."""
    rise, fall = np.zeros(T // 2 + 1), np.empty(T // 2 + 1)
    for k in range(T // 2 + 1):
        M = 2 * k + T % 2
        if M < T:
            rise[k] = (T - M) / (2 * T) * (1.0 - q_before[(M + 1) // 2])
        fall[k] = (T + M) / (2 * T) * q_before[(M - 1) // 2] if M else rise[k]
    return rise, fall


def slow_mode(q_before: Floats, T: int) -> tuple[float, Floats]:
    """log(1 - lambda_1) and the half row of its eigenfunction, which is odd and rises to 1."""
    return slow_mode_given(log_P_by_ratios(q_before, T), q_before, T)


@kernel("Tuple((f8, f8[::1]))(f8[::1], f8[::1], i8)")
def slow_mode_given(log_p: Floats, q_before: Floats, T: int) -> tuple[float, Floats]:
    """log(1 - lambda_1) and the half row of its eigenfunction, given the half row of log P_rq.

    Inverse iteration with the chain's Green's function adds positive terms only,
    so the gap keeps its relative precision however small it is.
    """
    fall = hop_chances(q_before, T)[1]
    first, size = 1 - T % 2, T // 2 + 1
    # Tail sums are held relative to the largest weight in the tail, so that nothing overflows.
    share = np.zeros(size)
    carry = np.zeros(size)
    resistance = np.zeros(size)
    level = log_p[size - 1]
    log_scale = -math.inf
    for k in range(size - 1, first - 1, -1):
        carry[k] = math.exp(min(0.0, level - log_p[k]))
        level = max(level, log_p[k])
        share[k] = math.exp(log_p[k] - level)
        # At M = 1 the node of an odd function lies half a hop away.
        resistance[k] = level - log_p[k] - math.log(fall[k] * (1.0 if k else 2.0))
        log_scale = max(log_scale, resistance[k])
    weight = np.zeros(size)
    mode = np.zeros(size)
    image = np.zeros(size)
    for k in range(first, size):
        resistance[k] = math.exp(resistance[k] - log_scale) if resistance[k] - log_scale > -200.0 else 0.0
        weight[k] = math.exp(log_p[k]) if log_p[k] > -200.0 else 0.0
        share[k] = share[k] if share[k] > 1e-90 else 0.0
        mode[k] = (2 * k + T % 2) / T
    quotient = 0.0
    for _ in range(_MAX_ITERATIONS):
        tail = 0.0
        for k in range(size - 1, first - 1, -1):
            tail = share[k] * mode[k] + carry[k] * tail
            image[k] = tail * resistance[k]
        height = overlap = norm = 0.0
        for k in range(first, size):
            height += image[k]
            overlap += weight[k] * mode[k] * height
            norm += weight[k] * mode[k] * mode[k]
            mode[k] = height
        for k in range(first, size):
            mode[k] /= height
        previous, quotient = quotient, overlap / norm
        if abs(quotient - previous) <= 1e-12 * quotient:
            return -log_scale - math.log(quotient), mode
    raise ArithmeticError("inverse iteration for the RQ gap did not converge")


@kernel("i8(f8[::1], f8[::1])")
def _last_state_that_counts(rise: Floats, fall: Floats) -> int:
    """Past it the stationary weight is under 1e-60 of its peak, so the leading modes do not reach there."""
    weight = 1.0
    for k in range(1, len(rise)):
        weight = min(1.0, weight * rise[k - 1] / fall[k])
        if weight < 1e-60 and k > 64:
            return k
    return len(rise) - 1


@kernel("void(f8[::1], f8[::1], f8[::1], f8[::1], f8[::1])")
def eliminate(fall: Floats, inward: Floats, shift: Floats, excess: Floats, below: Floats) -> None:
    """From the outermost state inward, counting the negative pivots of every shift."""
    for k in range(len(fall) - 1, -1, -1):
        leaving, entering = fall[k], inward[k]
        for lane in range(len(shift)):
            pivot = leaving + excess[lane]
            pivot = pivot if pivot != 0.0 else -1e-200
            below[lane] += 1.0 if pivot < 0.0 else 0.0
            excess[lane] = entering * excess[lane] / pivot - shift[lane]


@kernel("f8[::1](f8[::1], i8)")
def leading_eigenvalues(q_before: Floats, T: int) -> Floats:
    """The MODES largest eigenvalues of KS to about 1e-14, by Sturm counts; NaN past the T + 1 that it has.

    The modes alternate between the even and the odd sector. One pass tries several shifts for each,
    since a single count would wait for its divisions.
    """
    rise, fall = hop_chances(q_before, T)
    low = np.zeros(MODES)  # a lower bound on each 1 - lambda
    shift, excess, below = np.empty(LANES), np.empty(LANES), np.empty(LANES)
    top = _last_state_that_counts(rise, fall)
    step = 1.0
    if T % 2 == 0:
        rise[0] *= 2.0  # M = 0 leads to both sides
    while step > 1e-14:
        step /= SHIFTS + 1
        for lane in range(LANES):
            shift[lane] = low[lane // SHIFTS] + (lane % SHIFTS + 1) * step
            excess[lane], below[lane] = -shift[lane], 0.0
        eliminate(fall[1 : top + 1], rise[:top], shift, excess, below)
        for lane in range(LANES):
            mode = lane // SHIFTS
            if mode % 2 == 0:
                below[lane] += excess[lane] <= 0.0
            elif T % 2:
                below[lane] += 2.0 * fall[0] + excess[lane] <= 0.0
            if below[lane] <= mode // 2:
                low[mode] = shift[lane]
    for mode in range(MODES):
        low[mode] = 1.0 - low[mode] if mode <= T else math.nan
    return low
