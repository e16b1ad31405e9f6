"""Is a peak or an onset where the canonical distribution has it?

P(T, M + 2) > P(T, M) exactly when the margin m_eq(T - 1, M + 1) (T + 1) / (M + 1) - 1 is positive (supplement S3).
One lattice step changes the margin by (M + 1) / T^2 or more, which large sizes lose in rounding.
So direct sums decide in floats where those suffice, and else in 45 digits.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable

import numpy as np

from pqcore.physics.independent.canonical import Canonical, heaviest_term, log_term

# A margin of fewer lattice steps than this is a tie, and either answer is right.
TIE = 1e-4
_DIGITS = 45
_LOG_CUTOFF = 72.0
_NODES = 64
_MOST_PRECISE_TERMS, _MOST_FLOAT_TERMS = 256, 2**18


def _window(N0: int, j: float, free: int, M: int) -> range:
    """The F >= 0 whose terms count."""
    centre = heaviest_term(N0, j, free, M)
    floor = log_term(N0, j, free, M, centre) - _LOG_CUTOFF
    below = bisect_left(range(free % 2, centre, 2), True, key=lambda F: log_term(N0, j, free, M, F) > floor)
    above = bisect_left(range(centre, free + 1, 2), True, key=lambda F: log_term(N0, j, free, M, F) < floor)
    return range(free % 2 + 2 * below, centre + 2 * above, 2)


def _precise_margin(N0: int, j: float, T: int, M: int) -> float:
    from mpmath import mp

    free, window = N0 - T + 1, _window(N0, j, N0 - T + 1, M + 1)
    with mp.workdps(_DIGITS):
        if len(window) <= _MOST_PRECISE_TERMS:
            nodes = [mp.mpf(F) for F in window]
        else:  # the terms are smooth in F, so evenly spaced ones give the whole sum
            low = 0 if window[0] < 2 else window[0]
            nodes = [low + (window[-1] - low) * mp.mpf(2 * node + 1) / (2 * _NODES) for node in range(_NODES)]
        total, moment, coupling = mp.zero, mp.zero, mp.mpf(j) / N0
        for F in nodes:
            term = mp.exp(coupling * F * F / 2 - mp.loggamma((free + F) / 2 + 1) - mp.loggamma((free - F) / 2 + 1))
            total += term * (mp.cosh(coupling * (M + 1) * F) if F else 0.5)
            moment += term * mp.sinh(coupling * (M + 1) * F) * F
        return float(moment * (T + 1) / (total * free * (M + 1)) - 1)


def _worst_violation(N0: int, j: float, cells: list[tuple[int, int, int]]) -> float:
    """By how many lattice steps the margin at some (T, M, sign) fails to have that sign."""
    quick = [
        cell for cell in cells if N0 <= 2**26 or len(_window(N0, j, N0 - cell[0] + 1, cell[1] + 1)) < _MOST_FLOAT_TERMS
    ]
    before, field = (
        np.array([cell[axis] + shift for cell in quick], dtype=np.int64) for axis, shift in ((0, -1), (1, 1))
    )
    spins = dict(zip(quick, Canonical(N0, j).mean_spin(before, field).tolist(), strict=True))
    rounding, worst = 1e-13 + 4e-16 * min(N0**0.75, _MOST_FLOAT_TERMS), 0.0
    for T, M, sign in cells:
        margin = spins.get((T, M, sign), math.nan) * (T + 1) / (M + 1) - 1.0
        if not abs(margin) > rounding:
            margin = _precise_margin(N0, j, T, M)
        # Small stages take such large steps that the unit is capped, to keep a tie below 1e-12.
        worst = max(worst, -sign * margin * max(T, 1e4) ** 2 / (M + 1))
    return worst


def peak_violation(N0: int, j: float, peaks: Iterable[tuple[int, float]]) -> float:
    """Above TIE unless, for each (T, peak), P rises up to the peak and falls after it."""
    cells = []
    for T, peak in peaks:
        if not 0 <= peak <= T or (T - peak) % 2:
            return math.inf
        cells += [(T, M, sign) for M, sign in ((int(peak) - 2, 1), (int(peak), -1)) if 0 <= M < T]
    return _worst_violation(N0, j, cells)


def onset_violation(N0: int, j: float, onset: float) -> float:
    """Above TIE unless the stage before `onset` has one maximum, and the next stage of each parity has two."""
    first = N0 + 1 if math.isnan(onset) else onset
    if not (2 <= first <= N0 + math.isnan(onset) and first % 1 == 0):
        return math.inf
    stages = range(max(2, int(first) - 1), min(int(first) + 1, N0) + 1)
    return _worst_violation(N0, j, [(T, T % 2, -1 if first > T else 1) for T in stages])
