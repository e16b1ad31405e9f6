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

Cell = tuple[int, int]  # T and M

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

    free = N0 - T + 1
    window = _window(N0, j, free, M + 1)
    with mp.workdps(_DIGITS):
        if len(window) <= _MOST_PRECISE_TERMS:
            nodes = [mp.mpf(F) for F in window]
        else:  # the terms are smooth in F, so evenly spaced ones give the whole sum
            low = 0 if window[0] < 2 else window[0]
            nodes = [low + (window[-1] - low) * mp.mpf(2 * node + 1) / (2 * _NODES) for node in range(_NODES)]
        total = moment = mp.zero
        coupling = mp.mpf(j) / N0
        for F in nodes:
            term = mp.exp(coupling * F * F / 2 - mp.loggamma((free + F) / 2 + 1) - mp.loggamma((free - F) / 2 + 1))
            total += term * (mp.cosh(coupling * (M + 1) * F) if F else 0.5)
            moment += term * mp.sinh(coupling * (M + 1) * F) * F
        return float(moment * (T + 1) / (total * free * (M + 1)) - 1)


def _float_margins(N0: int, j: float, cells: Iterable[Cell]) -> dict[Cell, float]:
    """The margin in floats, at those cells whose sums are short enough."""
    short = []
    for T, M in cells:
        if N0 <= 2**26 or len(_window(N0, j, N0 - T + 1, M + 1)) < _MOST_FLOAT_TERMS:
            short.append((T, M))
    stages, sums = np.array(short, dtype=np.int64).reshape(-1, 2).T
    margins = Canonical(N0, j).mean_spin(stages - 1, sums + 1) * (stages + 1) / (sums + 1) - 1.0
    return dict(zip(short, margins.tolist(), strict=True))


def _worst_violation(N0: int, j: float, rising: list[Cell], falling: list[Cell]) -> float:
    """By how many lattice steps P fails to rise from each cell of `rising`, or to fall from each of `falling`."""
    margins = _float_margins(N0, j, [*rising, *falling])
    rounding = 1e-13 + 4e-16 * min(N0**0.75, _MOST_FLOAT_TERMS)
    worst = 0.0
    for cells, wrong_sign in ((rising, -1), (falling, 1)):
        for T, M in cells:
            margin = margins.get((T, M), math.nan)
            if not abs(margin) > rounding:
                margin = _precise_margin(N0, j, T, M)
            # Small stages take such large steps that the unit is capped, to keep a tie below 1e-12.
            worst = max(worst, wrong_sign * margin * max(T, 1e4) ** 2 / (M + 1))
    return worst


def peak_violation(N0: int, j: float, peaks: Iterable[tuple[int, float]]) -> float:
    """Above TIE unless, for each (T, peak), P rises up to the peak and falls after it."""
    rising, falling = [], []
    for T, peak in peaks:
        if not 0 <= peak <= T or (T - peak) % 2:
            return math.inf
        if peak >= 2:
            rising.append((T, int(peak) - 2))
        if peak < T:
            falling.append((T, int(peak)))
    return _worst_violation(N0, j, rising, falling)


def onset_violation(N0: int, j: float, onset: float) -> float:
    """Above TIE unless the stage before `onset` has one maximum, and the next stage of each parity has two."""
    if math.isnan(onset):
        first_bimodal = N0 + 1
    elif 2 <= onset <= N0 and onset % 1 == 0:
        first_bimodal = int(onset)
    else:
        return math.inf
    rising = [(T, T % 2) for T in (first_bimodal, first_bimodal + 1) if T <= N0]
    last_unimodal = first_bimodal - 1
    falling = [(last_unimodal, last_unimodal % 2)] if last_unimodal >= 2 else []
    return _worst_violation(N0, j, rising, falling)
