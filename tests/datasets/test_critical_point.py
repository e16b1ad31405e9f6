"""pqcore.critical_point, against 40-digit sums and against theory."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import minimize_scalar

import pqcore
from tests import models
from tests.direct_sums import curie_weiss, tricritical

pytestmark = pytest.mark.filterwarnings("error")

LIMITS = ("j_c", "width_exponent", "susceptibility_exponent")
MEDIUM = {"powers_of_two": [5, 13]}
# The range, j_crit and the height at N0 = 64 and 1024, j_c, and both exponents.
KNOWN = {
    curie_weiss: ((0.5, 2), [1.1280229475, 1.03746330604], [3.15871402487, 15.3437883843], 1, 1 / 2),
    tricritical: ((0.5, 2), [1.04169349316, 1.00930847405], [4.02665481464, 29.382643434], 1, 2 / 3),
    models.three_spin: ((1.5, 2.6), [2.00582868809, 2.01542012699], [10.8292317424, 217.845116317], 2.0162543581, 1),
}


@pytest.mark.parametrize("energy", KNOWN)
def test_the_three_models_with_known_answers(energy):
    between, j_crit, heights, j_c, exponent = KNOWN[energy]
    found = pqcore.critical_point({"energy": energy}, between)
    assert found.N0.values.tolist() == [2**power for power in range(5, 17)]
    np.testing.assert_allclose(found.j_crit.sel(N0=[64, 1024]), j_crit, rtol=0, atol=2e-11)
    np.testing.assert_allclose(found.peak_susceptibility.sel(N0=[64, 1024]), heights, rtol=1e-11)
    for name, exact, target in zip(LIMITS, (j_c, exponent, exponent), (1e-5, 2e-3, 2e-3), strict=True):
        assert abs(found[name] - exact) <= min(target, found[f"{name}_error"]) and "comment" not in found[name].attrs


def test_curie_weiss_has_the_peak_of_its_own_method_and_no_transition_in_a_field():
    found = pqcore.critical_point("curie_weiss", (0.5, 2), parameters={"h": [0, 0.01]})
    by_quadrature = pqcore.critical_coupling(found.N0, "susceptibility_peak")
    np.testing.assert_allclose(found.j_crit.sel(h=0), by_quadrature, rtol=0, atol=1e-10)
    assert found.j_c.sel(h=0) == pytest.approx(1, abs=1e-7)
    in_field = found.sel(h=0.01)
    assert in_field.j_crit[-1] == pytest.approx(0.96, abs=1e-3)
    assert abs(in_field.susceptibility_exponent) <= in_field.susceptibility_exponent_error
    assert in_field.j_c.isnull() and in_field.width_exponent.isnull()
    assert found.j_c.comment.startswith("at h = 0.01: the peak stops growing")


@pytest.mark.parametrize("g", [0.2, 0.25, 0.3])
def test_no_limit_is_confidently_wrong_beside_a_tricritical_point(g):
    found = pqcore.critical_point({"energy": models.polynomial}, (0.3, 1.6), parameters={"c4": g / 4}).squeeze()
    for name, exact in zip(LIMITS, (1, 1 / 2, 1 / 2), strict=True):
        assert not abs(found[name] - exact) > found[f"{name}_error"]
    assert found.j_c.notnull() or "crossover" in found.j_c.comment


def test_a_narrow_peak_is_found_in_a_wide_range_whatever_the_other_sizes():
    alone = pqcore.critical_point({"energy": models.three_spin}, (0, 100), sizes=[1024])
    assert alone.j_crit.item() == pytest.approx(2.01542012699, abs=2e-11)
    assert alone.j_c.isnull() and "too few" in alone.j_c.comment


def test_a_value_with_no_peak_costs_no_other():
    found = pqcore.critical_point({"energy": models.shifted}, (0.5, 1.15), MEDIUM, {"offset": [-1, 0, 1]})
    np.testing.assert_allclose(found.j_c, [np.nan, 1, np.nan], atol=1e-5)
    assert found.j_crit.sel(offset=0).isnull().values.tolist() == [True] + [False] * 8  # that of N0 = 32 is 1.16
    assert "largest at the end j = 0.5" in found.j_crit.comment and "at the end j = 1.15" in found.j_crit.comment
    assert found.j_c.comment.startswith("at offset = -1, offset = 1: the largest size has no peak")


def test_a_peak_just_inside_an_end_is_found():
    found = pqcore.critical_point("curie_weiss", (0.2, 1.1281), sizes=64)
    assert found.j_crit.item() == pytest.approx(1.1280229475, abs=1e-8)


def test_of_several_peaks_the_highest_counts():
    def reentrant(N0, j, M):  # a second-order transition near j = 1, and a first-order one near j = 3
        return curie_weiss(N0, min(j, 1.5) if j < 2 else 0, M) + models.three_spin(N0, max(j - 1, 0) * (j > 2), M)

    found = pqcore.critical_point({"energy": reentrant}, (0.5, 3.6), MEDIUM)
    assert found.j_c == pytest.approx(3.0162543581, abs=1e-7)
    assert "several peaks" in found.j_crit.comment and "several peaks" in found.j_c.comment


def test_a_model_that_ignores_j_has_no_peak():
    found = pqcore.critical_point({"energy": lambda M, j: 0.1 * M}, (0, 1), MEDIUM)
    assert found.j_crit.isnull().all() and "no peak" in found.j_crit.comment


def test_a_j_crit_that_does_not_move_has_no_width():
    found = pqcore.critical_point({"energy": lambda N0, j, M: curie_weiss(N0, 1 - (j - 2) ** 2, M)}, (1.5, 2.7), MEDIUM)
    assert found.j_c == pytest.approx(2, abs=1e-9) and "does not move" in found.width_exponent.comment


def test_the_peak_of_a_mean_spin_is_that_of_solve():
    def minus_chi(j):
        point = pqcore.solve(64, j, model={"mean_spin": models.pulled}, variables="scalars")
        return -float(point.mean_M2 - point.mean_abs_M**2) / 64

    found = pqcore.critical_point({"mean_spin": models.pulled}, (0.2, 3), sizes=64)
    best = minimize_scalar(minus_chi, bounds=(0.2, 3), options={"xatol": 1e-8})
    assert [found.j_crit.item(), found.peak_susceptibility.item()] == pytest.approx([best.x, -best.fun], rel=1e-6)


def test_solve_follows_the_search():
    searched = {"model": {"energy": models.three_spin}, "critical": {"between": [1.5, 2.6]}}
    point = pqcore.solve(64, "critical", **searched)
    assert point.j == point.j_crit == pytest.approx(2.00582868809, abs=2e-11)
    xr.testing.assert_equal(point.P, pqcore.solve(64, point.j.item(), model=searched["model"]).P)
    searched["critical"]["between"] = [0.5, 1]
    assert pqcore.solve(64, 1, **searched).j_crit.isnull()
    with pytest.raises(ValueError, match="no j_crit at N0 = 64: the susceptibility has no peak"):
        pqcore.solve(64, "critical", **searched)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((models.three_spin, (1, 2)), 'as in {"energy": function}'),
        (("curie_weiss", 1), "between: 1 is not an interval"),
        (("curie_weiss", (1, 1)), "is not a range of j"),
        (("curie_weiss", (-1, 1)), "Start the range at 0 or above"),
        (("curie_weiss", (0.5, 2), [1, 2]), "sizes: 1 is out of range"),
        (("curie_weiss", (0.5, 2), [64, 2**25]), "the limit of critical.between"),
        (("curie_weiss", (0.5, 200), 64, {"h": 150}), "above the limit of 300"),
        (({"mean_spin": models.elephant}, (0, 1), [64, 2**15]), "too large to find j_crit of a mean spin"),
        (({"mean_spin": models.elephant}, (0, 2)), "outside -1 to 1.*critical.between"),
        (({"energy": lambda M, j_c: j_c * M}, (0, 1), 64, {"j_c": 1}), "its own 'j_c', a result of `critical.between`"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        pqcore.critical_point(*arguments)
