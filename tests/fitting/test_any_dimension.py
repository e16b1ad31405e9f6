"""Fits along any dimension, with known values held fixed, and maxima and rescaled."""

import numpy as np
import pytest
import xarray as xr

import pqcore
from tests.direct_sums import curie_weiss, grid
from tests.fitting.test_fits import axis

pytestmark = pytest.mark.filterwarnings("error")

N0, H = axis("N0", [16, 32, 64, 128]), axis("h", np.linspace(-0.2, 0.4, 121))
CURVES = (N0**-0.25 * np.tanh((H - 0.05) * N0**0.75)).rename("m")


def test_a_fit_along_h_is_that_along_j_under_other_names():
    as_j = CURVES.rename(h="j")
    xr.testing.assert_equal(pqcore.crossings(CURVES * N0**0.25, along="h"), pqcore.crossings(as_j * N0**0.25))
    xr.testing.assert_equal(
        pqcore.collapse(CURVES, along="h"), pqcore.collapse(as_j).rename(j_c="h_c", j_c_shift="h_c_shift")
    )
    assert "needs 5 values of h" in pqcore.crossings(CURVES.isel(h=slice(4)), along="h").comment


@pytest.mark.parametrize("names", ["h_c", "width_exponent", "exponent", "h_c exponent", "h_c width_exponent exponent"])
def test_known_values_are_held_fixed(names):
    exact = {"h_c": 0.05, "width_exponent": 0.75, "exponent": -0.25}
    found = pqcore.collapse(CURVES, along="h", fixed={name: exact[name] for name in names.split()})
    assert {name: found[name].item() for name in exact} == pytest.approx(exact, abs=1e-4)
    for name in names.split():
        assert found[name] == exact[name] and found[f"{name}_shift"] == 0 and "held fixed" in found[name].description


def test_a_wrong_fixed_value_is_not_refitted():
    assert pqcore.collapse(CURVES, along="h", fixed={"width_exponent": 0.7}).mismatch > 1e-3
    assert pqcore.collapse(CURVES, along="h", fixed={"h_c": 0.3}).h_c.isnull()


def test_a_power_law_along_a_field_passes_over_zero():
    h = axis("h", [-0.1, 0, *np.geomspace(1e-5, 0.1, 9)])
    found = pqcore.power_law(2 * np.cbrt(h) * (1 - 0.5 * abs(h) ** (2 / 3)), along="h", window=(1e-5, 1e-3))
    assert [found.exponent, found.amplitude] == pytest.approx([1 / 3, 2], rel=0.02)
    assert found.effective_exponent.notnull().values.tolist() == [False] * 3 + [True] * 8
    assert "no power law" in pqcore.power_law(np.exp(-50 * h), along="h").exponent.comment


def test_maxima_are_those_of_direct_sums():
    study = grid(curie_weiss, [64, 1024], np.linspace(0.8, 1.6, 81))
    found = pqcore.maxima(study.susceptibility - study.mean_abs_M**2 / study.N0)
    np.testing.assert_allclose(found.position, [1.1280229475, 1.03746330604], atol=1e-4)
    np.testing.assert_allclose(found.height, [3.15871402487, 15.3437883843], rtol=1e-4)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (H, "highest at its end, h = 0.4"),
        (0 * H + 1, "does not change with h"),
        (-((abs(H) - 0.1) ** 2), "stands near h = -0.1, 0.1"),
        (1 / (1 + (H / 0.003) ** 2), "too far apart"),
        (np.exp(-(((H - 0.1) / 0.05) ** 2)).where(abs(H - 0.1) > 0.06), "too far apart"),
        ((-(H**2)).where(abs(H) < 0.008), "needs 5 values of h"),
    ],
)
def test_curves_with_no_clear_maximum(values, reason):
    found = pqcore.maxima(values, along="h")
    assert found.position.isnull() and found.height.isnull() and reason in found.height.comment


def test_rescaled_curves_lie_on_one():
    values = CURVES * axis("a", [1.0, 2.0])
    fit = pqcore.collapse(values, along="h")
    for some, its_fit in ((values, fit), (values.sel(a=2.0), fit), (values.sel(N0=[64]), fit)):
        scaled = pqcore.rescaled(some, its_fit)
        assert scaled.dims == some.dims
        assert abs(scaled - scaled.a * np.tanh(scaled.x)).max() < 1e-4
    by_hand = pqcore.rescaled(CURVES, {"h_c": 0.05, "width_exponent": 0.75, "exponent": -0.25})
    np.testing.assert_allclose(by_hand, np.tanh(by_hand.x), atol=1e-14)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pqcore.collapse(CURVES), "needs the dimension j"),
        (lambda: pqcore.crossings(CURVES, along="N0"), "cannot run along N0"),
        (lambda: pqcore.maxima(CURVES, along=3), "values needs the dimension 3"),
        (lambda: pqcore.collapse(CURVES, along="h", fixed={"j_c": 0}), "Did you mean 'h_c'"),
        (lambda: pqcore.collapse(CURVES, along="h", fixed={"h_c": np.nan}), "fixed: nan"),
        (lambda: pqcore.collapse(CURVES, along="h", fixed={"width_exponent": 0}), "Give one above 0"),
        (lambda: pqcore.power_law(CURVES.sel(h=slice(None, -0.01)), along="h"), "needs positive labels of h"),
        (lambda: pqcore.rescaled(CURVES, pqcore.power_law(CURVES)), "Give the result of pqcore.collapse"),
        (lambda: pqcore.rescaled(CURVES, pqcore.collapse(CURVES[:2], along="h")), "no collapse: it needs 3 sizes"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
