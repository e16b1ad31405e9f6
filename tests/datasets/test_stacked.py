"""pq.stacked() has the values of the grid at each point, whatever was done to the Dataset before."""

import pickle

import numpy as np
import pytest
import xarray as xr

CHANGES = {
    "nothing": lambda study: study,
    "loaded": lambda study: study.load(),
    "a selection": lambda study: study.sel(j=[1.2, -2], N0=[100], T=[9, 3], M=slice(-3, 5)),
    "single labels": lambda study: study.sel(h=0.02, T=3),
    "one point": lambda study: study.sel(h=0.02, N0=9, j=1.2),
    "transposed": lambda study: study.transpose("M", "j", ...),
    "arithmetic": lambda study: study.assign(P=2 * study.P, ratio=study.binder / study.N0),
    "renamed": lambda study: study.rename(binder="U", P="binder"),
    "at one field": lambda study: study.assign(binder=study.binder.sel(h=0, drop=True)),
    "against its labels": lambda study: study.assign(binder=study.binder.isel(j=[1, 0]).variable),
    "pickled": lambda study: pickle.loads(pickle.dumps(study)),
}


@pytest.fixture
def study(of_model):
    return of_model("field").open()[["P", "binder", "mean_M", "j_crit"]]


@pytest.mark.parametrize("change", CHANGES)
def test_stacked_equals_the_vectorised_selection_of_xarray(study, change):
    changed = CHANGES[change](study)
    stacked = changed.pq.stacked()
    last = stacked.isel(point=-1).copy(deep=True).load()  # before anything else is loaded
    labels = {dim: xr.DataArray(stacked[dim].values, dims="point") for dim in ("h", "N0", "j") if changed[dim].ndim}
    expected = changed.compute().sel(labels)
    assert stacked.sizes["point"] == changed.h.size * changed.N0.size * changed.j.size
    for name, variable in stacked.items():
        assert variable.dims[0] == "point" and variable.attrs == expected[name].attrs
        np.testing.assert_array_equal(variable, expected[name].variable.set_dims(dict(variable.sizes)), err_msg=name)
        np.testing.assert_array_equal(last[name], variable[-1], err_msg=name)


def test_it_opens_no_table_until_values_are_asked_for(project):
    for path in project.results.glob("tables/pq/*/*.nc"):
        path.unlink()
    with pytest.warns(UserWarning, match="not computed yet"):
        stacked = project.open().pq.stacked()
    assert stacked.j.size == 3 and stacked.m_eq.isel(point=0).count() == 78
    with pytest.raises(RuntimeError, match=r"the point N0 = 12, j = 1\.2 is missing"):
        stacked.P.isel(point=1).load()


def test_it_has_no_point_that_the_study_lacks(full):
    study = full.open()
    stacked = study.pq.stacked()
    assert stacked.sizes["point"] == study.binder.count() == 6 < study.binder.size
    assert not stacked.binder.isnull().any()


def test_pq_follows_a_selection_along_point(study):
    chosen = study.pq.stacked().isel(point=[7, 0, 7, 2])
    means = chosen.pq.map(lambda point: (point.P.sel(T=point.N0) * point.M).sum())
    np.testing.assert_allclose(means, chosen.mean_M, atol=1e-12)
    assert means.N0.values.tolist() == chosen.pq.scalars().N0.tolist() == [100, 9, 100, 9]
    assert chosen.pq.size(9).P.shape == (2, 10, 19)
    xr.testing.assert_identical(chosen.pq.point(9, -2, T=4, h=0.02).P, study.pq.point(9, -2, T=4, h=0.02).P)
    curve = chosen.pq.plot("distribution", N0=9, h=0.02, T=4).axes[0].lines[0]
    np.testing.assert_array_equal(curve.get_ydata(), study.pq.point(9, -2, T=4, h=0.02).P)
    with pytest.raises(ValueError, match="not the study's own"):
        chosen.assign_coords(j=chosen.j + 1).pq.scalars()


def test_a_label_may_be_selected_twice(study):
    twice = study.binder.isel(j=[1, 0, 1], h=[1, 1]).values
    np.testing.assert_array_equal(twice, study.binder.values[[1, 1]][..., [1, 0, 1]])


def test_it_can_be_saved_and_sent_to_another_process(study, tmp_path):
    stacked = study.pq.stacked()
    sent = pickle.loads(pickle.dumps(stacked))
    stacked.to_netcdf(tmp_path / "stacked.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "stacked.nc"), sent.load())
    assert sent.pq.scalars().binder.tolist() == sent.binder.values.tolist()
