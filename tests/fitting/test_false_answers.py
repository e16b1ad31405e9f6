"""Data that invite a wrong crossing or collapse, or a wrong reason for having none."""

import numpy as np
import pytest
import xarray as xr
from scipy.special import expit, ndtr

import pqcore
from tests.direct_sums import curie_weiss, grid
from tests.fitting.known_limits import elephant_chi, equilibrium
from tests.fitting.test_fits import axis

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
