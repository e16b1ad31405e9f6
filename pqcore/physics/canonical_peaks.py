"""Is a peak or an onset where the canonical distribution has it?

P(T, M + 2) > P(T, M) exactly when the margin m_eq(T - 1, M + 1) (T + 1) / (M + 1) - 1 is positive (supplement S3).
One lattice step changes the margin by (M + 1) / T^2 or more, which large sizes lose in rounding.
So direct sums decide in floats where those suffice, and else in 45 digits.
"""

import math
from bisect import bisect_left

import numpy as np

from pqcore.physics.canonical import Canonical, heaviest_term, log_term
from pqcore.physics.lattice import Floats, Integers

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


def _worst_violation(N0: int, j: float, T: Integers, M: Integers, sign: Integers) -> float:
    """By how many lattice steps the margins at cells (T, M) fail to have `sign`; all (cells,)."""
    margin, is_quick = np.zeros(len(T)), np.ones(len(T), dtype=bool)
    if N0 > 2**26:
        is_quick[:] = [
            len(_window(N0, j, N0 - t + 1, m + 1)) < _MOST_FLOAT_TERMS
            for t, m in zip(T.tolist(), M.tolist(), strict=True)
        ]
    before, field = T[is_quick] - 1, M[is_quick] + 1
    margin[is_quick] = Canonical(N0, j).mean_spin(before, field) * (before + 2) / field - 1.0
    rounding = 1e-13 + 4e-16 * min(N0**0.75, _MOST_FLOAT_TERMS)
    for cell in np.flatnonzero(np.abs(margin) < rounding):
        margin[cell] = _precise_margin(N0, j, int(T[cell]), int(M[cell]))
    # Small stages take such large steps that the unit is capped, to keep a tie below 1e-12.
    return float((-sign * margin * np.maximum(T, 1e4) ** 2 / (M + 1)).max(initial=0.0))


def peak_violation(N0: int, j: float, stages: Integers, peaks: Floats) -> float:
    """Above TIE unless P rises up to each of `peaks` and falls after it; both (stages,)."""
    if not np.all((peaks >= 0) & (peaks <= stages) & ((stages - peaks) % 2 == 0)):
        return math.inf
    T, M = np.tile(stages, 2), np.concatenate([peaks - 2, peaks]).astype(np.int64)
    exists = (M >= 0) & (M < T)
    return _worst_violation(N0, j, T[exists], M[exists], np.repeat([1, -1], len(stages))[exists])


def onset_violation(N0: int, j: float, onset: float) -> float:
    """Above TIE unless the stage before `onset` has one maximum, and the next stage of each parity has two."""
    first = N0 + 1 if math.isnan(onset) else onset
    if not (2 <= first <= N0 + math.isnan(onset) and first % 1 == 0):
        return math.inf
    T = np.arange(max(2, int(first) - 1), min(int(first) + 1, N0) + 1)
    return _worst_violation(N0, j, T, T % 2, np.where(first > T, -1, 1))
