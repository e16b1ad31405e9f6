"""Four estimators of the critical coupling j_crit(N0) of the paper's section II."""

import math

import numpy as np

from pqcore.physics.curie_weiss.equilibrium import equilibrium_moments
from pqcore.physics.lattice import Floats

# Moslonka and Sekimoto, supplement S3.
PUBLISHED_C = 5.06
PUBLISHED_NU = 0.933
# Where curie_fit samples 1 / chi. The paper does not say; these reproduce its authors' nine couplings.
FIT_COUPLINGS = np.arange(50, 91) / 100
_NODES = 128

METHOD_DESCRIPTIONS = {
    "curie": "zero of the tangent to N0 / <M^2> at the reference coupling",
    "curie_fit": "zero of the line fitted to 1 / chi of N0 - 1 spins at j = 0.50, 0.51, ..., 0.90; "
    "a reconstruction of the procedure of the paper's authors",
    "susceptibility_peak": "maximum of (<M^2> - <|M|>^2) / N0",
    "published_fit": f"1 + {PUBLISHED_C} N0^-{PUBLISHED_NU}, the paper's fit used as a formula",
}


def _curie(N0: int, reference: float) -> float:
    moments = equilibrium_moments(N0, reference)
    return reference + 2.0 * N0 * moments.M2 / (moments.M4 - moments.M2**2)


def _fitted_line(values: Floats) -> tuple[float, float]:
    """The value at j = 1 and the slope of the least-squares line through values (41,) at FIT_COUPLINGS."""
    offset = FIT_COUPLINGS - FIT_COUPLINGS.mean()
    slope = float(offset @ values / (offset @ offset))
    return float(values.mean() + slope * (1.0 - FIT_COUPLINGS.mean())), slope


def _curie_fit(N0: int) -> float:
    """chi = 1 + (n - 1) <tanh^2 y> for n = N0 - 1 spins, under the weight exp(-N0 y^2 / 2j) cosh^n y."""
    n = N0 - 1
    j = FIT_COUPLINGS[:, np.newaxis]
    reach = np.minimum(10.0 / np.sqrt(N0 / j - n), j + 10.0 * np.sqrt(j / N0))
    y = reach * (np.arange(_NODES) + 0.5) / _NODES
    weight = np.exp(n * np.log1p(2.0 * np.sinh(y / 2.0) ** 2) - N0 * y**2 / (2.0 * j))
    chi = 1.0 + (n - 1) * (weight * np.tanh(y) ** 2).sum(axis=1) / weight.sum(axis=1)
    # Fitting what is left after Curie's law, 1 - j, keeps the digits of j_crit - 1.
    rest = 1.0 / chi - (1.0 - FIT_COUPLINGS)
    # With very few spins the rest is large, and its mean would round into the slope, so that is taken out first.
    # At larger sizes it gains nothing, and would change the last bit of couplings that users' tables hold.
    level = float(rest.mean()) if N0 <= 4 else 0.0
    at_one, slope = _fitted_line(rest - level)
    return 1.0 + (at_one + level) / (1.0 - slope)


def _susceptibility_peak(N0: int) -> float:
    from scipy.optimize import brentq

    if N0 == 2:
        return 0.0  # var |M| = 4 p (1 - p) with p = 1 / (1 + exp(-j)): largest at the end of the domain
    width = 1.0 / math.sqrt(N0)
    return float(brentq(lambda j: equilibrium_moments(N0, j).spread_slope, 1.0 - width, 1.0 + 3.0 * width, xtol=1e-15))


def critical_coupling(N0: int, method: str, reference: float) -> float:
    """j_crit(N0) by one of METHOD_DESCRIPTIONS; NaN where the method has no pair of spins to couple."""
    if N0 == 1:
        return math.nan
    if method == "curie":
        return _curie(N0, reference)
    if method == "curie_fit":
        return _curie_fit(N0) if N0 > 2 else math.nan
    if method == "susceptibility_peak":
        return _susceptibility_peak(N0)
    if method == "published_fit":
        return 1.0 + PUBLISHED_C * N0**-PUBLISHED_NU
    raise ValueError(f"unknown method {method!r}")


def shift_limit(method: str, reference: float) -> float:
    """a, the limit of N0 (j_crit - 1), from 1 / chi = 1 - j + j / ((1 - j) N0) + O(N0^-2)."""
    if method == "curie":
        return (1.0 + reference) / (1.0 - reference)
    if method == "curie_fit":  # leaving out one spin adds j / N0
        return _fitted_line(FIT_COUPLINGS / (1.0 - FIT_COUPLINGS) + FIT_COUPLINGS)[0]
    return math.inf


def crossover_size(method: str, reference: float) -> float:
    """Below 1 / (1 - j)^2 spins, a coupling j that the method samples is critical, so its exponents will change."""
    if method == "curie":
        return (1.0 - reference) ** -2
    if method == "curie_fit":
        return (1.0 - float(FIT_COUPLINGS[-1])) ** -2
    return 1.0
