"""Three estimators of the critical coupling of N0 >= 2 spins."""

import math

from pqcore.physics.equilibrium import equilibrium_moments

# Moslonka and Sekimoto, supplement S3.
PUBLISHED_C = 5.06
PUBLISHED_NU = 0.933

METHOD_DESCRIPTIONS = {
    "curie": "zero of the tangent to N0 / <M^2> at the reference coupling",
    "susceptibility_peak": "maximum of (<M^2> - <|M|>^2) / N0",
    "published_fit": f"1 + {PUBLISHED_C} N0^-{PUBLISHED_NU}, the paper's fit used as a formula",
}


def _curie(N0: int, reference: float) -> float:
    moments = equilibrium_moments(N0, reference)
    return reference + 2.0 * N0 * moments.M2 / (moments.M4 - moments.M2**2)


def _susceptibility_peak(N0: int) -> float:
    from scipy.optimize import brentq

    def slope(j: float) -> float:
        m = equilibrium_moments(N0, j)
        return (m.M4 - m.M2**2 - 2.0 * m.abs_M * (m.abs_M3 - m.abs_M * m.M2)) / m.M2**2

    if N0 == 2:
        return 0.0  # var |M| = 4 p (1 - p) with p = 1 / (1 + exp(-j)): largest at the end of the domain
    width = 1.0 / math.sqrt(N0)
    return float(brentq(slope, 1.0 - width, 1.0 + 3.0 * width, xtol=1e-15))


def critical_coupling(N0: int, method: str, reference: float) -> float:
    """j_crit(N0); NaN for one spin, which has no pair to couple."""
    if N0 == 1:
        return math.nan
    if method == "curie":
        return _curie(N0, reference)
    if method == "susceptibility_peak":
        return _susceptibility_peak(N0)
    if method == "published_fit":
        return 1.0 + PUBLISHED_C * N0**-PUBLISHED_NU
    raise ValueError(f"unknown method {method!r}")
