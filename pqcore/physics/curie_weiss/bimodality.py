"""The peak and the onset of bimodality at any size, by quadrature and bisection (section III C and S3)."""

import math
from bisect import bisect_left

from pqcore.physics.curie_weiss.quadrature import tanh_averages


def rise_margin(N0: int, j: float, T: int, M: int) -> float:
    """m_eq(T - 1, M + 1) - (M + 1) / (T + 1), which has the sign of P(T, M + 2) - P(T, M).

    Near the onset the two terms agree to 1 / N0^2, far below rounding at large N0.
    Integrating the quadrature by parts cancels their leading order exactly.
    """
    spin, deficit = tanh_averages(N0, j, T - 1, M + 1)
    if not 0.5 < j < 2.0:
        return spin - (M + 1) / (T + 1)
    return ((2.0 * j + N0 * (j - 1.0)) * spin - N0 * deficit) / (j * (T + 1))


def peak(N0: int, j: float, T: int) -> int:
    """The largest M >= 0 at which P(T, .) is maximal."""
    rises = bisect_left(range(T % 2, T, 2), True, key=lambda M: rise_margin(N0, j, T, M) < 0.0)
    return T % 2 + 2 * rises


def onset(N0: int, j: float) -> float:
    """The smallest T from which the peak is at least 2 at every later stage; NaN if there is none."""
    # A bimodal P stays bimodal (docs/paper.md has the proof), so bisection finds where it splits.
    # Stages 2k and 2k + 1 share their threshold. At a tie, rounding may still part them.
    # Both parities are searched, so that the onset agrees with `peak` even then.
    last_unimodal = 1
    for first in (2, 3):
        stages = range(first, N0 + 1, 2)
        unimodal = bisect_left(stages, True, key=lambda T: rise_margin(N0, j, T, T % 2) >= 0.0)
        if unimodal:
            last_unimodal = max(last_unimodal, stages[unimodal - 1])
    return last_unimodal + 1.0 if last_unimodal < N0 else math.nan
