import dataclasses

import mpmath
import numpy as np
import pytest

import pqcore
from pqcore.fitting import power_laws
from pqcore.physics.curie_weiss import critical, equilibrium
from tests import reference

# From the first author's public scripts, Chamiche/Progressive_Quenching.
AUTHORS = {
    32: 1.188398582218761,
    64: 1.1026833438841046,
    128: 1.0559249177813748,
    256: 1.030054796971118,
    512: 1.0158592327449962,
    1024: 1.0082210117186894,
    2048: 1.0042019092570047,
    4096: 1.0021272512222559,
    8192: 1.0010707528735596,
}


@pytest.mark.parametrize(
    ("method", "values", "digits"),
    [
        ("curie", [1.18394899953956, 1.03074377072621, 1.001064318326], 1e-12),
        ("susceptibility_peak", [1.159696, 1.071670, 1.013582], 1e-6),
        ("published_fit", [1.199456, 1.028659, 1.001130], 1e-6),
    ],
)
def test_known_values(method, values, digits):
    assert [pqcore.critical_coupling(N0, method) for N0 in (32, 256, 8192)] == pytest.approx(values, abs=digits)


def test_curie_fit_gives_the_authors_couplings():
    assert {N0: pqcore.critical_coupling(N0, "curie_fit") for N0 in AUTHORS} == pytest.approx(AUTHORS, abs=1e-9)


@pytest.mark.parametrize("N0", [3, 4, 5, 11, 40, 256])
def test_curie_fit_against_its_definition_in_60_digits(N0):
    n, couplings = N0 - 1, [mpmath.mpf(k) / 100 for k in range(50, 91)]
    inverse = [n / moment(n, j * n / N0, 2) for j in couplings]
    intercept, slope = mpmath.qr_solve(mpmath.matrix([[1, j] for j in couplings]), mpmath.matrix(inverse))[0]
    assert pqcore.critical_coupling(N0, "curie_fit") == pytest.approx(float(-intercept / slope), abs=3e-14)


@pytest.mark.parametrize("N0", [10**8, 2**32, 10**12])
def test_curie_fit_tends_to_its_limit(N0):
    a = critical.shift_limit("curie_fit", 0.795)
    assert a == pytest.approx(8.8336, abs=5e-5)
    assert pqcore.critical_coupling(N0, "curie_fit") == pytest.approx(1 + a / N0, abs=1e-15 + 1000 / N0**2)


def moment(N0, j, power):
    return mpmath.fsum(abs(M) ** power * mpmath.exp(reference.log_P(N0, j, N0, M)) for M in range(-N0, N0 + 1, 2))


@pytest.mark.parametrize("N0", [2, 3, 4, 33])
def test_estimators_against_their_definitions(N0):
    step, at = mpmath.mpf("1e-15"), mpmath.mpf("0.6")
    here, beside = (N0 / moment(N0, j, 2) for j in (at, at + step))
    assert pqcore.critical_coupling(N0, reference=0.6) == pytest.approx(
        float(at - here * step / (beside - here)), rel=1e-12
    )
    best = pqcore.critical_coupling(N0, "susceptibility_peak")
    spread = [moment(N0, j, 2) - moment(N0, j, 1) ** 2 for j in (best - 1e-9, best, best + 1e-9)]
    assert max(spread) == spread[1]


@pytest.mark.parametrize("N0", [300, 2**15, 2**17 + 1, 2**20, 2**22 + 1])
@pytest.mark.parametrize("j", [0.0, 0.795, 1.0, 1.004, 1.05, 2.0, 5.0, 300.0])
def test_moments_from_a_window_against_the_whole_sum(N0, j):
    summed = equilibrium.moments_of_row(N0, reference.equilibrium_row(N0, j))
    integrated = equilibrium.equilibrium_moments(N0, j)
    assert dataclasses.astuple(integrated) == pytest.approx(dataclasses.astuple(summed), rel=1e-11)


def test_binder_slope_against_a_difference():
    below, at, above = (equilibrium.equilibrium_moments(500, 1 + step) for step in (-1e-6, 0, 1e-6))
    assert at.binder_slope == pytest.approx((above.binder - below.binder) / 2e-6, rel=1e-7)


def test_fits_recover_a_known_law():
    sizes = 2.0 ** np.arange(4, 20)
    law = power_laws.fit_power_law(sizes, 3 * sizes**-0.7, 0 * sizes)
    assert (law.amplitude, law.exponent) == pytest.approx((3, -0.7))
    found = power_laws.extrapolate(sizes, 2 + 5 * sizes**-0.6)
    assert (found.limit, found.omega) == pytest.approx((2, 0.6), abs=1e-4)
    assert np.isnan(power_laws.fit_power_law(sizes, sizes - 100, 0 * sizes).exponent)
    assert np.isnan(power_laws.extrapolate(sizes[:5], sizes[:5]).limit)


def test_window_sensitivity_is_the_largest_neighbouring_change():
    sizes, values = np.exp([0.0, 1.0, 2.0]), np.exp([0.0, 1.0, 4.0])
    assert power_laws.window_sensitivity(power_laws.window_exponents(sizes, values, 0 * sizes), 0, 1) == pytest.approx(
        3 - 1
    )
