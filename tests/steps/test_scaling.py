import numpy as np
import pytest
import xarray as xr

from pqcore.steps.scaling import data as scaling_data
from pqcore.steps.scaling import fit as scaling
from tests import reference

SIZES = [2**power for power in range(5, 31)]


def fitted(project, method, sizes=SIZES, window=(32, 8192)):
    settings = {"method": method, "reference": 0.795, "sizes": sizes, "fit_window": window}
    scaling_data.make(project.results, settings)
    scaling.make(project.results, settings)
    return xr.load_dataset(project.results / "scaling.nc")


def test_curie_reproduces_the_paper_and_drifts_to_one(project):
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


def test_published_fit_returns_its_own_constants(project):
    data = fitted(project, "published_fit", SIZES[::3])
    assert (data.c, data.nu, data.nu_limit) == pytest.approx((5.06, 0.933, 0.933), abs=1e-6)


def test_an_undefined_fit_is_nan_and_says_so(project, capsys):
    data = fitted(project, "susceptibility_peak", [2, 3, 4, 8], (2, 8))
    assert np.isnan(data.nu)
    assert "nu is undefined" in capsys.readouterr().out


def test_scaling_equals_the_tables(full):
    data = xr.load_dataset(full.results / "scaling.nc").sel(N0=[9, 20])
    np.testing.assert_array_equal([data.peak, data.onset], [data.peak_from_tables, data.onset_from_tables])
    assert np.isfinite(data.onset).all()
