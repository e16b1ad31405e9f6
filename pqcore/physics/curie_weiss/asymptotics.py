"""The large-N0 formulas of the paper's supplement S3, as printed and as corrected."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaln, xlog1py

from pqcore.physics.lattice import Floats

BINDER_LIMIT = 1.0 - math.gamma(0.25) ** 4 / (24.0 * math.pi**2)


def saddle_point_mean_spin(N0: int, j: float, T: int, M: int) -> tuple[float, float]:
    """The saddle m* for M > 0, and its correction of order 1 / (N0 - T). The paper prints half of it."""
    free = N0 - T
    effective = j * free / N0
    saddle = brentq(lambda m: m - math.tanh(j * M / N0 + effective * m), 0.0, 1.0, xtol=1e-17)
    response = effective * (1.0 - saddle**2)
    return saddle, -saddle * response / (free * (1.0 - response) ** 2)


def rate_function(mu: Floats, j: float) -> Floats:
    """phi in P(N0, mu N0) ~ exp(-N0 phi). The paper's first form has the opposite sign."""
    return (xlog1py(1.0 + mu, mu) + xlog1py(1.0 - mu, -mu) - j * mu**2) / 2.0


def exact_rate(N0: int, j: float, M: Floats) -> Floats:
    """What the rate function approximates: -log(P(N0, M) / P(N0, M[0])) / N0."""
    log_weight = j * M**2 / (2 * N0) - gammaln((N0 + M) / 2 + 1) - gammaln((N0 - M) / 2 + 1)
    return (log_weight[0] - log_weight) / N0


def continuous_final_peak(N0: int, j: float) -> float:
    """The positive root of tanh(j M / N0) = M / (N0 + 1), within 1 of the final peak; NaN if none."""
    gain = j * (1.0 + 1.0 / N0)
    if gain <= 1.0:
        return math.nan
    return (N0 + 1) * float(brentq(lambda mu: math.tanh(gain * mu) / mu - 1.0, 1e-12, 1.0, xtol=1e-18))


def _root_or_zero(square: Floats) -> Floats:
    return np.sqrt(np.maximum(square, 0.0))
