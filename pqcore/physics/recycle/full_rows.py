"""The stationary distributions of any model, on full rows (section IV C). KS and SK are birth-death chains in M.

    KS:  P(M + 2) / P(M) = (T - M) / (T + M + 2) p / q,    with both chances at (T - 1, M + 1)
    SK:  Q(M + 2) / Q(M) = (T - M) / (T + M + 2) p(T, M) / q(T, M + 2)

For an energy, PQ has the same ratios. Where a chance is 0 the chain falls apart, and its rows are NaN.
"""

import math

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, deviations, magnetisations
from pqcore.physics.quench.chances import Chances
from pqcore.physics.summation import partial_sums


@kernel("f8[::1](f8[::1])")
def log_P_of_odds(log_odds: Floats) -> Floats:
    """The full row of log P at stage T, given the T logarithms of p / q in its ratios."""
    T = len(log_odds)
    steps = np.empty(T)
    height = highest = 0.0
    peak = 0
    for k in range(T):
        # In this form, the steps of an even model cancel exactly in pairs.
        excess = T - 2 * k - 1
        paths = math.log1p(abs(excess) / min(k + 1, T - k))
        steps[k] = math.copysign(paths, excess) + log_odds[k]
        height += steps[k]
        if height > highest:
            highest, peak = height, k + 1
    log_P = partial_sums(steps, peak)
    total = 0.0
    for k in range(T + 1):
        if log_P[k] > -100.0:
            total += math.exp(log_P[k])
    log_total = math.log(total)
    for k in range(T + 1):
        log_P[k] -= log_total
    return log_P


@kernel("f8[::1](f8[:], f8[:])")
def _log_stationary(up: Floats, down: Floats) -> Floats:
    log_odds = np.empty(len(up))
    for k in range(len(up)):
        if up[k] == 0.0 or down[k] == 0.0:
            return np.full(len(up) + 1, np.nan)
        log_odds[k] = math.log(up[k]) - math.log(down[k])
    return log_P_of_odds(log_odds)


def log_P_rq(before: Floats) -> Floats:
    """The full row of log P_rq at stage T >= 1, from the row of chances of stage T - 1."""
    return _log_stationary(before[1], before[0])


def log_Q_rq(chances: Floats) -> Floats:
    """The full row of log Q_rq at stage T < N0, from the row of chances of stage T."""
    return _log_stationary(chances[1, :-1], chances[0, 1:])


def log_P_in_the_long_run(before: Floats) -> Floats:
    """As log_P_rq, but also with chances of 0, if all weight then drains into one stretch of M. Otherwise NaN."""
    down, up = before
    if before.all():
        return log_P_rq(before)
    # The link k joins the cells k and k + 1. No weight comes back over a link that has one direction only.
    T = len(up)
    first = np.flatnonzero(down == 0).max(initial=-1) + 1
    last = np.flatnonzero(up == 0).min(initial=T)
    if last < first:
        return np.full(T + 1, np.nan)
    k = np.arange(first, last)
    steps = np.log((T - k) / (k + 1)) + np.log(up[k]) - np.log(down[k])
    log_weights = partial_sums(steps, 0)
    log_weights -= log_weights.max()
    log_P = np.full(T + 1, -np.inf)
    log_P[first : last + 1] = log_weights - np.log(np.exp(log_weights).sum())
    return log_P


def stationary_row(chances: Floats, order: str = "KS") -> Floats:
    """P_rq for KS, or Q_rq for SK. `chances` is the row at which the cycle quenches."""
    return np.exp(log_P_rq(chances) if order == "KS" else log_Q_rq(chances))


def cycle_rates(chances: Floats, order: str = "KS") -> tuple[Floats, Floats]:
    """Full rows of the chances that one cycle raises and lowers M by 2."""
    down, up = chances
    count = len(up)
    if order == "SK":  # quench a spin, then release one of the other sign among the T + 1
        up_fraction = np.arange(count) / count
        return up * up_fraction[::-1], down * up_fraction
    up_fraction = np.arange(1, count + 1) / count
    rise, fall = np.zeros((2, count + 1))
    rise[:-1] = up * up_fraction[::-1]
    fall[1:] = down * up_fraction
    return rise, fall


def stationary_deviations(chances: Chances, T: int) -> tuple[Floats, Floats]:
    """The full rows of P_rq and of M - <M> at stage T. The mean of an even model is exactly 0."""
    P = stationary_row(chances.full_row(T - 1))
    return P, magnetisations(T).astype(float) if chances.is_even else deviations(P)
