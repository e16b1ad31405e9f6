"""The gap of any model, by counting the eigenvalues of 1 - KS below a shift. It does not use the Green's function."""

import math

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats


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
