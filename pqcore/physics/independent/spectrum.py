"""The spectrum of KS from the pivots of its matrix. It uses neither inverse iteration nor the Green's function.

The gap of an even model is a zero of the determinant. That of any model is found by counting the eigenvalues of
1 - KS below a shift.
"""

import math

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.quench.chances import chances_at


@kernel("i8[::1](f8[:, ::1], i8, f8[::1])")
def eigenvalues_above(before: Floats, T: int, levels: Floats) -> Integers:
    """How many eigenvalues of KS exceed each of `levels`, from the signs of the pivots of the whole matrix.

    `before` is stage T - 1 as a row of a Block, so this serves any model.
    """
    count, pivot = np.zeros(len(levels), dtype=np.int64), np.ones(len(levels))
    coupling = up_into = 0.0
    for k in range(T + 1):  # k spins are up, and k - 1 or k after S
        down, up = chances_at(before, T - 1, min(2 * k - (T - 1), T - 1))
        stay = (k * up_into + (T - k) * down) / T
        for level in range(len(levels)):
            value = stay - levels[level] - coupling / pivot[level]
            pivot[level] = value if value != 0.0 else -1e-200
            count[level] += value > 0.0
        coupling = (T - k) / T * up * (k + 1) / T * down
        up_into = up
    return count


@kernel("f8(f8[::1], i8, f8)")
def _last_pivot(q_before: Floats, T: int, log_shift: float) -> float:
    """The last pivot of 1 - KS - shift on the odd sector, relative to that at shift 0; -inf past its pole."""
    first = 1 - T % 2
    fall, rise = np.empty(T // 2 + 1), np.empty(T // 2 + 1)
    for k in range(first, T // 2 + 1):  # k - first is the place of M - 1 in q_before
        ups = (T + 1) // 2 + k
        fall[k] = ups / T * q_before[k - first]
        rise[k] = (T - ups) / T * (1.0 - q_before[k - first + 1]) if ups < T else 0.0
    deficit = source = 1.0  # in units of exp(log_unit)
    log_unit, lost = log_shift, 0.0
    for k in range(T // 2, first, -1):
        pivot = fall[k] - deficit * math.exp(log_unit)
        if pivot <= 0.0:
            return -math.inf
        deficit = rise[k - 1] * deficit / pivot + source
        if deficit > 1e20:
            growth = math.log(deficit) + lost  # compensated, since log_unit may be huge
            lost = growth - ((log_unit + growth) - log_unit)
            log_unit += growth
            source /= deficit
            deficit = 1.0
    return 1.0 - math.exp(math.log(deficit / (fall[first] * (2 - first))) + log_unit)


def gap_error(q_before: Floats, T: int, log_gap: float) -> float:
    """The relative error of a gap, from the zero of the determinant: a route without the Green's function."""
    # The pivot has a pole close to its zero at large T, so the secant must be short.
    margin = max(1e-7, 50 * math.ulp(log_gap))
    inside = _last_pivot(q_before, T, log_gap - margin)
    outside = _last_pivot(q_before, T, log_gap + margin)
    if not inside > 0.0 > outside > -math.inf:
        return math.inf
    return abs(margin * (inside + outside) / (inside - outside))


@kernel("i8(f8[:, ::1], f8)")
def _count_below(before: Floats, log_shift: float) -> int:
    """The number of negative pivots. Each is the chance to rise, less a deficit that is found without subtraction.

    A gap may be far below the smallest float, so the shift and the deficit are each a mantissa and a power of 2.
    """
    T = before.shape[1]
    shift_power = math.floor(log_shift / math.log(2.0))
    shift = math.exp(log_shift - shift_power * math.log(2.0))
    deficit, power = shift, shift_power
    count = 0
    for k in range(T):
        rise = (T - k) / T * before[1, k]
        fall = (k + 1) / T * before[0, k]
        pivot = rise - math.ldexp(deficit, power) if power > -1000 else rise
        if pivot == 0.0:
            pivot = -1e-17 * rise
        count += pivot < 0.0
        deficit, growth = math.frexp(deficit * (fall / pivot))
        power += growth
        if power < shift_power:
            deficit = shift + math.ldexp(deficit, max(power - shift_power, -100))
            power = shift_power
        elif power < shift_power + 100:
            deficit += math.ldexp(shift, shift_power - power)
    return count + (deficit > 0.0)


def gap_bracket(before: Floats, log_gap: float, tolerance: float) -> float:
    """A bound on the relative error of a gap: a hundredth of `tolerance`, or `tolerance`, or else infinite.

    `before` is the row of chances of stage T - 1. Only the eigenvalue 0 lies below the gap.
    """
    if not -1e15 < log_gap < 1.0:
        return math.inf
    for margin in (tolerance / 100, tolerance):
        if _count_below(before, log_gap - margin) == 1 and _count_below(before, log_gap + margin) > 1:
            return margin
    return math.inf
