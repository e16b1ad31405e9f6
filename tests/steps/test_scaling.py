import re

import numpy as np
import pytest
import xarray as xr

from pqcore.report.findings import StudyFindings
from pqcore.report.page import write_page
from pqcore.steps.scaling import compute as scaling
from pqcore.steps.scaling_data import check as check_data
from pqcore.steps.scaling_data import compute as scaling_data
from pqcore.store.format.manifest import read_manifest
from pqcore.store.reading.index import StudyIndex
from tests import reference
from tests.second_methods import scaling as check_fit

SIZES = [2**power for power in range(5, 31)]


def fitted(project, method, sizes=SIZES, window=(32, 8192), reference=0.795):
    settings = {"method": method, "reference": reference, "sizes": sizes, "fit_window": window}
    scaling_data.compute(project.results, settings)
    scaling.compute(project.results, settings)
    findings = [*check_data.check(project.results), *check_fit.check(project.results)]
    assert [found for found in findings if not found.residual <= found.tolerance] == []
    return xr.load_dataset(project.results / "scaling.nc")


def test_curie_drifts_to_one(project):
    data = fitted(project, "curie")
    a = 1.795 / 0.205
    assert (round(float(data.c), 3), round(float(data.nu), 4)) == (5.118, 0.9332)
    assert data.nu == data.nu_by_window.sel(first_size=32, last_size=8192)
    assert np.all(np.diff(data.nu_effective[1:-3]) > 0)
    assert (data.nu_limit, data.nu_omega, data.peak_exponent_limit) == pytest.approx((1, 1, 0.5), abs=2e-3)
    assert float(data.j_crit[-1] - 1) * 2**30 == pytest.approx(a, rel=1e-6)
    assert (data.onset_fraction[-1], data.onset_limit) == pytest.approx((1 / (2 + a),) * 2, rel=1e-6)
    assert abs(data.peak_corrected[-1] - data.peak[-1]) < 1 < abs(data.peak_printed[-1] - data.peak[-1]) / 1000
    assert (data.susceptibility_exponent, data.width_exponent) == pytest.approx((0.5, 0.5), abs=1e-4)
    assert (data.binder_limit, data.binder_limit_exact) == pytest.approx((0.2705201,) * 2, abs=1e-7)
    np.testing.assert_allclose(data.binder[-1], data.binder[-2], atol=1e-4)

    errors = data.sel(N0=2**16)
    exact = float(reference.integrated_mean_spin(2**16, float(errors.j_crit), 2**15, 2**13))
    assert float(errors.saddle_m_eq - errors.saddle_error_corrected) == pytest.approx(exact, abs=1e-14)
    assert abs(errors.saddle_error_corrected) < 1e-3 * abs(errors.saddle_error_printed)
    prefactor = -np.log1p(-(data.mu**2)) / 2
    np.testing.assert_allclose(errors.rate_function_error * 2**16, prefactor, atol=1e-3)


def test_susceptibility_peak_scales_with_one_half(project):
    data = fitted(project, "susceptibility_peak")
    assert (data.nu_limit, data.peak_exponent_limit, data.onset_limit) == pytest.approx((0.5, 0.75, 0), abs=1e-4)
    assert float(data.j_crit[-1] - 1) * 2**15 == pytest.approx(1.25, abs=0.01)
    assert data.onset_fraction_formula.isnull().all() and data.onset_fraction_formula.comment


def test_published_fit_returns_its_own_constants(project):
    data = fitted(project, "published_fit", SIZES[::3])
    assert (data.c, data.nu, data.nu_limit) == pytest.approx((5.06, 0.933, 0.933), abs=1e-6)


def test_an_undefined_fit_is_nan_and_says_so(project):
    data = fitted(project, "susceptibility_peak", [2, 3, 4, 8], (2, 8))
    assert np.isnan(data.nu)
    assert "not positive" in data.nu.comment


def test_scaling_equals_the_tables(full):
    data = xr.load_dataset(full.results / "scaling.nc").sel(N0=[9, 20])
    np.testing.assert_array_equal([data.peak, data.onset], [data.peak_from_tables, data.onset_from_tables])
    assert np.isfinite(data.onset).all()


def test_curie_fit_reproduces_the_paper_and_drifts_to_one(project):
    data = fitted(project, "curie_fit", [*SIZES, 2**32])
    assert (round(float(data.c), 3), round(float(data.nu), 5)) == (5.073, 0.93257)
    assert (data.nu_limit, data.peak_exponent_limit) == pytest.approx((1, 0.5), abs=1e-4)
    limits = data.onset_fraction[-1], data.onset_fraction_formula[-1], data.onset_limit
    assert limits == pytest.approx((1 / 10.8336,) * 3, rel=1e-5)


def test_a_reference_close_to_one_has_the_same_limits(project):
    data = fitted(project, "curie", reference=0.999)
    assert (data.nu_limit, data.peak_exponent_limit) == pytest.approx((1, 0.5), abs=1e-3)
    assert "above N0 = 1,000,000" in fitted(project, "curie", SIZES[:12], reference=0.999).nu_limit.comment


def test_small_sizes_give_no_limit_and_the_report_says_why(wide, tmp_path):
    project = wide.copy_to(tmp_path / "copy")
    data = fitted(project, "susceptibility_peak", [2, 3, 4, 5, 6, 7, 9, 11, 13], (2, 13))
    assert np.isnan([data.nu_limit, data.peak_exponent_limit, data.binder_limit]).all()
    write_page(StudyFindings.of(StudyIndex(read_manifest(project.results)), {}))
    assert f" extrapolated: {data.nu_limit.comment}" in (project.results / "report.html").read_text()


def test_sizes_that_rounding_cannot_tell_apart_give_no_exponent(project):
    data = fitted(project, "curie", [2**32 - 1, 2**32], (2, 2**32))
    names = [
        "nu",
        "nu_effective",
        "peak_exponent",
        "peak_exponent_effective",
        "susceptibility_exponent",
        "width_exponent",
    ]
    assert [name for name in names if data[name].count() or "rounding" not in data[name].comment] == []


def limits_of_a_random_study(project, seed, log2_of_largest, count, log10_of_closest):
    """Each limit, with its known value. `log10_of_closest` bounds how near to 1 the reference may be."""
    random = np.random.default_rng(seed)
    method, nu = [("curie", 1), ("curie_fit", 1), ("susceptibility_peak", 0.5)][seed % 3]
    sizes = np.geomspace(3, 2 ** random.uniform(*log2_of_largest), random.integers(*count)).astype(int)
    sizes = np.setdiff1d(sizes, project.config["sizes"]).tolist()  # its tables have j_crit by another method
    data = fitted(project, method, sizes, (2, 2**32), reference=1 - 10 ** random.uniform(log10_of_closest, 0))
    return [(data.nu_limit, nu), (data.peak_exponent_limit, 1 - nu / 2), (data.binder_limit, 0.2705201)]


@pytest.mark.parametrize("seed", range(6))
def test_many_large_sizes_give_every_limit(project, seed):
    for limit, known in limits_of_a_random_study(
        project, seed, log2_of_largest=(28, 32), count=(16, 24), log10_of_closest=-2
    ):
        assert float(limit) == pytest.approx(known, abs=3e-3), limit.name


@pytest.mark.parametrize("seed", range(12))
def test_fewer_sizes_give_the_right_limit_or_say_why_not(project, seed):
    for limit, known in limits_of_a_random_study(
        project, seed, log2_of_largest=(8, 24), count=(8, 20), log10_of_closest=-3
    ):
        if limit.isnull():
            assert re.search("needs 4 values|not settled", limit.comment), limit.name
        else:
            assert float(limit) == pytest.approx(known, abs=3e-3), limit.name
