"""The peak, the onset of bimodality and the moments of any model, from full rows of log P."""

import math
from typing import NamedTuple

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats
from pqcore.physics.quench.chances import Chances
from pqcore.physics.recycle.full_rows import log_P_rq
from pqcore.physics.summation import partial_sums

_SMALLEST_LOG_WEIGHT = -700.0


def shallowest_dip(N0: int) -> float:
    """How far log P must dip between two maxima. A stretch that is more level counts once.

    The rounding of an energy grows with N0, and must make no maxima in a flat distribution.
    """
    return 1e-14 * max(N0, 100)


@kernel("i8(f8[::1], f8)")
def peak_of_row(log_P: Floats, tie: float) -> int:
    """The largest M at which log P is within `tie` of its maximum."""
    level = log_P.max() - tie
    ups = len(log_P) - 1
    while ups and not log_P[ups] >= level:
        ups -= 1
    return 2 * ups - (len(log_P) - 1)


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


@kernel("UniTuple(f8, 6)(f8[::1], f8)")
def _moments(log_P: Floats, field: float) -> tuple[float, float, float, float, float, float]:
    """<M>, <|M|>, <M^2>, <M^4>, and the second and fourth central moments. `field` is NaN if there is none."""
    N0 = len(log_P) - 1
    (ups,) = np.nonzero(log_P > _SMALLEST_LOG_WEIGHT)
    P = np.exp(log_P[ups])
    P /= partial_sums(P, 0)[-1]
    peak = ups[P.argmax()]
    right = left = in_field = M2 = M4 = beyond_peak = 0.0
    for k in range(len(ups)):
        M = 2.0 * ups[k] - N0
        # Each side is summed inward, so that the mean of an even P is exactly 0.
        left += P[k] * min(M, 0.0)
        right += P[-1 - k] * max(2.0 * ups[-1 - k] - N0, 0.0)
        M2 += P[k] * M * M
        M4 += P[k] * (M * M) ** 2
        # Measured from the peak, a variance of 1e-200 keeps its digits.
        beyond_peak += P[k] * 2.0 * (ups[k] - peak)
        if not math.isnan(field):
            in_field += P[k] * M * math.tanh(field * M)
    variance = fourth = 0.0
    for k in range(len(ups)):
        square = (2.0 * (ups[k] - peak) - beyond_peak) ** 2
        variance += P[k] * square
        fourth += P[k] * square**2
    mean = right + left if math.isnan(field) else in_field
    mean_abs = right - left
    return mean, mean_abs, M2, M4, variance, fourth


class RowMoments(NamedTuple):
    """The means of M, |M|, M^2 and M^4, and two measures of the spread around the mean."""

    M: float
    abs_M: float
    M2: float
    M4: float
    susceptibility: float
    binder: float


def final_moments(log_P: Floats, field: float | None = None) -> RowMoments:
    """The moments of M under the full row of log P at stage N0.

    Give the `field` h if the energy is even but for -h M. Then <M> = <M tanh(h M)>, in which nothing cancels.
    The two sides of P would not show a tiny field, since it changes log P by less than its rounding.
    """
    M, abs_M, M2, M4, variance, fourth = _moments(log_P, math.nan if field is None else field)
    kurtosis = fourth / variance / variance if variance else math.nan
    return RowMoments(M, abs_M, M2, M4, susceptibility=variance / (len(log_P) - 1), binder=1.0 - kurtosis / 3.0)
