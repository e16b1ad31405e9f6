"""power_law, crossings and collapse: the known answers, and the data that have none."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

import pqcore
from tests.direct_sums import curie_weiss, grid, scalars, tricritical

pytestmark = pytest.mark.filterwarnings("error")

LARGE = [2**power for power in range(12, 17)]
MEDIUM = [2**power for power in range(8, 13)]
# The energy, both exponents, the power law of the susceptibility at j = 1, and the last crossing of binder.
KNOWN = [(curie_weiss, 1 / 2, 0.500971, 1.00004573), (tricritical, 2 / 3, 0.668304, 1.00001604)]


def axis(dim, labels):
    return xr.DataArray(labels, coords={dim: labels}, dims=dim)


@pytest.mark.parametrize(("energy", "exact", "exponent", "crossing"), KNOWN)
def test_the_two_grids_with_known_answers(energy, exact, exponent, crossing):
    study = grid(energy, LARGE, 1 + np.linspace(-3, 3, 61) / 4096**exact)
    assert pqcore.power_law(study.susceptibility).exponent.sel(j=1) == pytest.approx(exponent, abs=1e-6)
    assert pqcore.crossings(study.binder)[-1] == pytest.approx(crossing, abs=5e-8)
    for name, height in {"susceptibility": exact, "binder": 0, "mean_abs_M": (1 + exact) / 2}.items():
        found = pqcore.collapse(study[name])
        assert found.j_c == pytest.approx(1, abs=5e-4)
        assert [found.width_exponent.item(), found.exponent.item()] == pytest.approx([exact, height], abs=0.02)
    without_smallest = pqcore.collapse(study[name].isel(N0=slice(1, None)))
    for estimate in ("j_c", "width_exponent", "exponent"):
        assert abs(found[estimate] + found[f"{estimate}_shift"] - without_smallest[estimate]) < 1e-12
    xr.testing.assert_identical(found, pqcore.collapse(study[name][::-1, ::-1].transpose()))


@pytest.mark.parametrize("shape", [np.tanh, lambda x: 1 / (1 + x**2), lambda x: -np.logaddexp(0, x)])
@pytest.mark.parametrize(("j_c", "width", "height"), [(-2.5, 0.3, -1.25), (40.0, 1.0, 0.75)])
def test_an_exact_collapse_is_found_anywhere(shape, j_c, width, height):
    N0 = axis("N0", [50, 90, 200, 310])
    j = axis("j", j_c + np.linspace(-4, 7, 600) / 50**width)
    found = pqcore.collapse(N0**height * shape((j - j_c) * N0**width))
    assert [found.j_c.item(), found.width_exponent.item(), found.exponent.item()] == pytest.approx(
        [j_c, width, height], abs=1e-4
    )
    assert found.mismatch < 1e-4 and "comment" not in found.j_c.attrs


def test_each_size_may_have_its_own_couplings():
    study = grid(curie_weiss, [1024, 4096, 16384], lambda N0: 1 + np.linspace(-3, 3, 25) / N0**0.5)
    exact = brentq(lambda j: np.diff([scalars(curie_weiss, N0, j)["binder"][0] for N0 in (4096, 16384)])[0], 1, 1.01)
    assert pqcore.crossings(study.binder)[-1] == pytest.approx(exact, abs=1e-6)
    assert pqcore.collapse(study.susceptibility).width_exponent == pytest.approx(0.5, abs=0.02)
    exponent = pqcore.power_law(study.susceptibility).exponent
    assert exponent.sel(j=1) == pytest.approx(0.5, abs=0.01)
    assert exponent[0].isnull() and "needs three sizes" in exponent.comment


@pytest.mark.parametrize(
    ("couplings", "no_collapse", "no_crossing"),
    [
        (np.linspace(0.2, 0.7, 21), "do not get narrower", "do not cross"),
        (np.linspace(1.3, 2.0, 21), "do not get narrower", "do not cross"),
        (np.linspace(0.7, 0.96, 21), "add couplings on both sides", "do not cross"),
        (np.linspace(0.5, 1.5, 6), "too far apart", "too far apart"),
        (np.array([0.8, 1.0, 1.1, 1.2]), "5 couplings", "5 couplings"),
    ],
)
def test_curves_with_no_j_c_give_nan_and_the_reason(couplings, no_collapse, no_crossing):
    study = grid(curie_weiss, MEDIUM, couplings)
    for estimate in pqcore.collapse(study.susceptibility).values():
        assert estimate.isnull() and no_collapse in estimate.comment
    crossings = pqcore.crossings(study.binder)
    assert crossings.isnull().all() and no_crossing in crossings.comment


def test_other_curves_with_no_j_c():
    N0, j = axis("N0", [10, 20, 40, 80]), axis("j", np.linspace(0, 2, 81))
    assert "does not change with j" in pqcore.collapse(N0 + 0 * j).j_c.comment
    assert pqcore.collapse(N0 * np.maximum(j - 1, 0) ** 3).j_c.isnull()  # any width would do, with the right height
    assert pqcore.collapse(np.sin(N0 * 0.7 + 5 * j)).j_c.isnull()
    apart = (N0 * j).where((N0 == 20) == (j > 1))
    assert "no range of j in common" in pqcore.collapse(apart).j_c.comment
    assert "no range of j in common" in pqcore.crossings(apart).comment
    assert "cross 2 times, near j = 0.5, 1.5" in pqcore.crossings(N0 * (j - 0.5) * (j - 1.5)).comment
    assert "do not cross" in pqcore.crossings(1 + 1e-14 * np.sin(N0 * j)).comment


def test_a_power_law_keeps_other_dimensions_and_passes_over_padding():
    N0, power = axis("N0", 2 ** np.arange(3, 20)), axis("power", [-2.0, 0.0, 0.75])
    values = (-3 * N0**power).where(N0 != 64)
    found = pqcore.power_law(values)
    assert found.effective_exponent.dims == ("N0", "power")
    np.testing.assert_allclose(found.exponent, power, atol=1e-12)
    np.testing.assert_allclose(found.exponent_limit, power, atol=1e-12)
    np.testing.assert_allclose(found.amplitude, -3)
    assert found.effective_exponent.sel(power=0.75).dropna("N0").N0.values.tolist() == [16, 32, *N0.values[4:]]


def test_the_window_and_the_limit_are_those_of_the_paper():
    sizes = axis("N0", 2 ** np.arange(5, 31))
    found = pqcore.power_law(pqcore.critical_coupling(sizes, "curie_fit") - 1, window=(32, 8192))
    assert [found.exponent, found.exponent_limit] == pytest.approx([-0.933, -1], abs=5e-4)


@pytest.mark.parametrize("sizes", [[32, 64, 128], [32, 64, 128, 256, 512, 1024], [200, 202, 204, 206]])
def test_a_gap_has_an_exponent_only_where_it_is_no_exponential(sizes):
    couplings = [1.0, 1.1, 2.0]
    gaps = [[pqcore.solve(N0, j, stages="final").rq_gap.item() for j in couplings] for N0 in sizes]
    gap = xr.DataArray(gaps, coords={"N0": sizes, "j": couplings})
    for window in (None, sizes[-2:]):
        found = pqcore.power_law(gap, window)
        assert found.exponent[0] == pytest.approx(-1.5, abs=0.03)
        assert found.exponent[1:].isnull().all() and found.amplitude[1:].isnull().all()
        assert found.exponent.comment.startswith("at j = 1.1, j = 2: it is no power law")
    assert found.effective_exponent[1:].notnull().all()


def test_rounding_to_the_lattice_is_no_drift_and_no_exponent():
    def peaks(sizes):
        return 2 * np.round(axis("N0", sizes) ** 0.5)

    assert pqcore.power_law(peaks(list(range(100, 1000, 37)))).exponent == pytest.approx(0.5, abs=0.02)
    assert "rounding would decide" in pqcore.power_law(peaks([108, 110, 112])).exponent.comment


@pytest.mark.parametrize("values", [[1.5, 0, 2.5], [1.5, -2.5, 3.5], [1.5, np.inf, 2.5], [np.nan] * 3, [1, np.nan, 2]])
def test_values_with_no_power_law(values):
    found = pqcore.power_law(xr.DataArray(values, coords={"N0": [10, 20, 40]}))
    assert found.exponent.isnull() and found.exponent.comment and found.exponent_limit.comment


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (pqcore.power_law, [[1, 2]], "of type list"),
        (pqcore.power_law, [xr.Dataset()], "one of its variables"),
        (pqcore.power_law, [xr.DataArray([1, 2], dims="N0")], "no numbers as labels"),
        (pqcore.power_law, [axis("N0", [4, 4, 8])], "distinct"),
        (pqcore.power_law, [axis("N0", [4, 8, 16]), (5, 9)], "fewer than two of the sizes"),
        (pqcore.power_law, [axis("N0", [4, 8, 16]), 5], "window: 5 is not an interval"),
        (pqcore.crossings, [axis("N0", [4, 8])], "needs the dimension j"),
        (pqcore.collapse, [axis("j", [4, 8])], "needs the dimension N0"),
    ],
)
def test_bad_arguments(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
