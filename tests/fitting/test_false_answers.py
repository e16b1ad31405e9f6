"""Data that invite a wrong crossing, collapse or power law, or a wrong reason for having none."""

import numpy as np
import pytest
import xarray as xr
from scipy.special import expit, ndtr

import pqcore
from tests.direct_sums import curie_weiss, grid
from tests.fitting.known_limits import elephant_chi, equilibrium
from tests.fitting.test_fits import axis
from tests.models import urn

pytestmark = pytest.mark.filterwarnings("error")

DEFAULT_SIZES = [32, 64, 128, 256, 512, 1024]
CROSSING = 1.002899  # of binder at N0 = 512 and 1024


def test_nothing_is_placed_in_a_hole_of_the_grid():
    study = grid(curie_weiss, [256, 512, 1024], np.r_[np.linspace(0.7, 0.9, 11), np.linspace(1.2, 1.4, 11)])
    assert "add some between 0.9 and 1.2" in pqcore.crossings(study.binder).comment
    assert pqcore.crossings(study.binder).isnull().all()
    assert "too far apart" in pqcore.collapse(study.susceptibility).j_c.comment
    assert pqcore.maxima(study.susceptibility - study.mean_abs_M**2 / study.N0).position.isnull().all()


def test_a_crossing_on_a_random_grid_is_right_or_nan():
    generator = np.random.default_rng(5)
    binder = grid(curie_weiss, [512, 1024], np.linspace(0.7, 1.4, 701)).binder
    grids = [generator.choice(701, size=generator.integers(5, 60), replace=False) for _ in range(300)]
    found = np.array([pqcore.crossings(binder.isel(j=positions))[-1] for positions in grids])
    assert np.isfinite(found).sum() > 100
    assert np.nanmax(abs(found - CROSSING)) < 0.003


@pytest.mark.parametrize("sizes", [[100, 110, 120], [1000, 1200, 1400, 1600]])
def test_close_sizes_have_no_collapse(sizes):
    found = pqcore.collapse(grid(curie_weiss, sizes, np.linspace(0.5, 1.5, 101)).susceptibility)
    assert found.exponent.isnull() and "the sizes span too little" in found.exponent.comment


@pytest.mark.parametrize("sizes", [DEFAULT_SIZES, DEFAULT_SIZES[:3]])
def test_a_logarithmic_width_has_no_collapse(sizes):
    j = np.linspace(0.2, 0.8, 31)
    chi = xr.DataArray([elephant_chi(j, N0) for N0 in sizes], coords={"N0": sizes, "j": j})
    found = pqcore.collapse(chi)
    assert found.j_c.isnull() and "no power-law transition" in found.j_c.comment


@pytest.mark.parametrize("quantity", ["chi", "binder", "|m|"])
@pytest.mark.parametrize(("h", "sizes"), [(0.002, 4), (0.005, 6), (0.01, 4), (0.01, 6), (0.05, 6)])
def test_a_collapse_in_a_field_is_refused_or_doubted(quantity, h, sizes):
    coords = {"N0": DEFAULT_SIZES[:sizes], "j": np.linspace(0.5, 1.5, 41)}
    values = [[equilibrium(N0, (h, j))[quantity] for j in coords["j"]] for N0 in coords["N0"]]
    found = pqcore.collapse(xr.DataArray(values, coords))
    is_too_weak_to_show = (quantity, h) == ("|m|", 0.002)
    assert is_too_weak_to_show or found.j_c.isnull() or found.j_c.comment.startswith("doubt this fit")


@pytest.mark.parametrize("name", ["susceptibility", "binder", "mean_abs_M"])
def test_small_sizes_of_a_true_transition_are_not_doubted(name):
    found = pqcore.collapse(grid(curie_weiss, DEFAULT_SIZES, np.linspace(0.5, 1.5, 41))[name])
    assert found.j_c == pytest.approx(1, abs=0.015) and "comment" not in found.j_c.attrs


@pytest.mark.parametrize("shape", [ndtr, expit, lambda x: -ndtr(-x), lambda x: np.exp(-(x**2) / 2)])
def test_a_far_tail_is_not_the_steep_part(shape):
    N0, j = axis("N0", [16, 32, 64, 128]), axis("j", np.linspace(0.3, 0.7, 161))
    found = pqcore.collapse(shape((j - 0.5) * N0**0.75))
    assert [found.j_c, found.width_exponent, found.exponent] == pytest.approx([0.5, 0.75, 0], abs=1e-4)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("couplings", [np.linspace(0.005, 0.3, 60), np.linspace(0.02, 0.5, 49)])
def test_one_side_of_a_transition_needs_its_j_c(couplings, side):
    N0, j = axis("N0", [16, 32, 64, 128]), axis("j", side * couplings)
    values = N0**-0.25 * np.tanh(j * N0**0.75)
    assert "on both sides of it, or hold it fixed" in pqcore.collapse(values).j_c.comment
    found = pqcore.collapse(values, fixed={"j_c": 0})
    assert [found.width_exponent, found.exponent] == pytest.approx([0.75, -0.25], abs=1e-3)


@pytest.mark.parametrize("name", ["largest_rq_distance", "largest_drift"])
@pytest.mark.parametrize(("a", "b"), [(1, 1), (2, 1), (0.3, 1.7)])
def test_rounding_has_no_exponent(name, a, b):
    sizes = [16, 32, 64, 128, 256]
    points = [pqcore.solve(N0, model={"mean_spin": urn}, parameters={"a": a, "b": b}, stages="final") for N0 in sizes]
    rounding = xr.DataArray([point[name] for point in points], coords={"N0": sizes})
    for values in (rounding, -rounding, rounding[:3], rounding[2:]):
        found = pqcore.power_law(values)
        assert all(estimate.isnull().all() for estimate in found.values())
        assert "0 but for rounding" in found.exponent.comment and "0 but for rounding" in found.exponent_limit.comment


def test_a_true_power_may_be_as_small_as_rounding():
    N0 = axis("N0", DEFAULT_SIZES)
    assert pqcore.power_law(1e-16 * N0**0.86).exponent == pytest.approx(0.86, abs=1e-12)
    assert pqcore.power_law(1e-11 / (N0 + 1)).exponent == pytest.approx(-1, abs=0.01)
    assert pqcore.power_law(1e-30 * (N0 + 1)).exponent == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("sizes", "least_share"), [(DEFAULT_SIZES[:5], 0.95), ([100, 200, 300, 400, 500], 0.9)])
def test_a_noisy_power_has_its_exponent_or_a_reason_that_names_noise(sizes, least_share):
    noise = xr.DataArray(np.random.default_rng(3).normal(0, 0.01, (200, 5)), {"seed": range(200), "N0": sizes})
    exponent = pqcore.power_law(noise.N0**1.75 * (1 + noise)).exponent
    assert exponent.notnull().mean() >= least_share and abs(exponent - 1.75).max() < 0.03
    assert all("noise" in reason for reason in exponent.comment.splitlines())


def test_noise_does_not_turn_an_exponential_into_a_power():
    noise = xr.DataArray(np.random.default_rng(4).normal(0, 0.01, (200, 6)), {"seed": range(200), "N0": DEFAULT_SIZES})
    assert pqcore.power_law(np.exp(-noise.N0 / 1000) * (1 + noise)).exponent.isnull().all()
