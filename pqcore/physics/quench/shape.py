"""The peak, the onset of bimodality and the moments of any model, from full rows of log P."""

import math

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats
from pqcore.physics.quench.chances import Chances
from pqcore.physics.recycle.full_rows import log_P_rq

_SMALLEST_LOG_WEIGHT = -700.0


def shallowest_dip(N0: int) -> float:
    """How far log P must dip between two maxima. A stretch that is more level counts once.

    The rounding of an energy grows with N0, and must make no maxima in a flat distribution.
    """
    return 1e-14 * max(N0, 100)


def peak_of_row(log_P: Floats, tie: float) -> int:
    """The largest M at which log P is within `tie` of its maximum."""
    ups = np.flatnonzero(log_P >= log_P.max() - tie)[-1]
    return int(2 * ups - (len(log_P) - 1))


@kernel("b1(f8[::1], f8)")
def is_bimodal(log_P: Floats, dip: float) -> bool:
    """Whether log P falls by more than `dip`, and later rises by more than that."""
    top, bottom = -math.inf, math.inf
    for value in log_P:
        if value - bottom > dip + 1e-15 * abs(value):  # a huge logarithm rounds by more than the dip
            return True
        top = max(top, value)
        if top - value > dip + 1e-15 * abs(top):
            bottom = min(bottom, value)
    return False


def onset_by_bisection(chances: Chances) -> float:
    """The onset under an energy whose last stage is bimodal. There, no stage has more maxima than the next."""
    dip = shallowest_dip(chances.N0)
    unimodal, bimodal = 1, chances.N0
    while bimodal - unimodal > 1:
        T = (unimodal + bimodal) // 2
        earlier = chances.up_to(T - 1)
        if is_bimodal(log_P_rq(earlier.full_row(T - 1)), dip):
            bimodal = T
            chances = earlier
        else:
            unimodal = T
    return float(bimodal)


def peak_tie(N0: int, has_exact_steps: bool) -> float:
    """How near its maximum log P must be to count as maximal. The steps of Curie-Weiss carry no energy's rounding."""
    return 1e-13 if has_exact_steps else min(shallowest_dip(N0), 1e-10)


def final_moments(log_P: Floats, field: float | None = None) -> dict[str, float]:
    """The moments of M under the full row of log P at stage N0, by the name of each scalar.

    Give the `field` h if the energy is even but for -h M. Then <M> = <M tanh(h M)>, in which nothing cancels.
    The two sides of P would not show a tiny field, since it changes log P by less than its rounding.
    """
    N0 = len(log_P) - 1
    ups = np.flatnonzero(log_P > _SMALLEST_LOG_WEIGHT)
    M = 2.0 * ups - N0
    P = np.exp(log_P[ups])
    P /= P.sum()
    # Measured from the peak, a variance of 1e-200 keeps its digits.
    from_peak = M - M[P.argmax()]
    square = (from_peak - P @ from_peak) ** 2
    variance = float(P @ square)
    kurtosis = float(P @ square**2) / variance / variance if variance else math.nan
    # Each side is summed outward from 0, so that the mean of an even P is exactly 0.
    terms = P * M
    right = terms[M > 0].sum()
    left = terms[M < 0][::-1].copy().sum()
    mean_M = right + left if field is None else terms @ np.tanh(field * M)
    return {
        "mean_M": float(mean_M),
        "mean_abs_M": float(right - left),
        "mean_M2": float(terms @ M),
        "mean_M4": float(P @ (M * M) ** 2),
        "susceptibility": variance / N0,
        "binder": 1.0 - kurtosis / 3.0,
    }
