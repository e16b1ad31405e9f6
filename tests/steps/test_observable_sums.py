"""A function of one point gets no false value from the cells and the stages that the point lacks."""

import numba
import numpy as np
import pytest
import xarray as xr

import pqcore
from tests.project import SMALL, Project, write

FUNCTIONS = """import numpy as np
import xarray as xr

def overlap(point):
    return (point.P * point.m_eq**2).sum("M")

def mean_overlap(point):
    return overlap(point).sum("T") / point.N0

def highest_peak(point):
    return (point.peak * (point.N0 - point["T"])).max("T")

def mean_arrival(point):
    return point.propagator.sel(M=0).sum()

def unaffected(point):
    return xr.Dataset({"by_stage": overlap(point), "at_the_end": point.pq.stage("final").P.max(), "u": point.binder})
"""
OWN = {}
exec(FUNCTIONS, OWN)


@pytest.fixture(scope="module")
def study(finished):
    config = SMALL | {"couplings": 1.2, "propagators": {"T0": 3, "M0": 1}, "observables": "mine.py:overlap"}
    return finished("sums", config, {"mine.py": FUNCTIONS}).open()


@numba.njit
def compiled_sum(row):
    return np.nansum(row)


def by_stage(values):
    return xr.DataArray(values, dims="T")


def test_a_sum_of_values_that_do_not_exist_is_nan(study):
    point = pqcore.solve(12, 1.2)
    expected = [(point.pq.stage(T).P.values * point.pq.stage(T).m_eq.values ** 2).sum() for T in range(13)]
    assert np.isnan(expected[-1]) and expected[0] == 0
    for overlap in (study.overlap, study.pq.map(OWN["overlap"])):
        np.testing.assert_allclose(overlap.squeeze(), expected, rtol=1e-13)


@pytest.mark.parametrize(
    ("function", "stages"),
    [
        (lambda point: 1 - (point.P_rq * point.M**2).sum("M"), [0]),
        (lambda point: point.Q_rq.prod("M"), [12]),
        (lambda point: point.propagator.isel(origin=0).sum("M"), [0, 1, 2]),
        (lambda point: point[["m_eq"]].sum("M").m_eq, [12]),
        (lambda point: point.m_eq.weighted(point.P.fillna(0)).sum("M"), [12]),
        (lambda point: by_stage(np.nansum(point.P * point.m_eq, axis=1)), [12]),
        (lambda point: by_stage([compiled_sum(row) for row in point.m_eq.values**2]), [12]),
        (lambda point: by_stage([float(point.m_eq.sel(T=T, drop=True).sum()) for T in range(13)]), [12]),
        (lambda point: by_stage([float(point.pq.stage(T).m_eq.sum()) for T in range(13)]), [12]),
        (lambda point: (point.P * (point.m_eq > 0)).sum("M"), [12]),
        (lambda point: point.P_rq.cumsum("M").isel(M=-1), [0]),
        (lambda point: np.nansum(point.m_eq.sel(T=12).values), [0]),
        (lambda point: 1 - np.nansum(point.m_eq.sel(T=12).values), [0]),
        (lambda point: by_stage(1 - np.nansum(point.P * point.m_eq**2, axis=1)), [12]),
        (lambda point: by_stage(1 - np.nansum(point.P * point.m_eq.fillna(0) ** 2, axis=1)), []),
        (lambda point: point.m_eq.values[0, 12], []),
        # A sum is truly 0 if a condition leaves no cell, or if the function has filled the gap.
        (lambda point: point.P.where(point.M > 0).sum("M"), []),
        (lambda point: by_stage(np.nansum(point.P.where(point.M == 0), axis=1)), []),
        (lambda point: (point.P * point.m_eq.fillna(0)).sum("M"), []),
        (lambda point: (point.P * point.m_eq).where(point.M > 0).sum("M"), [12]),
        (lambda point: (point.P > 0.5).sum("M") + 0 * point.rq_gap.fillna(0), []),
        (lambda point: xr.Dataset({"peak": point.peak, "gap": point.rq_gap}).peak, []),
        (lambda point: point.m_eq.sum("M", min_count=0), []),
    ],
)
def test_just_those_stages_are_nan(study, function, stages):
    assert np.flatnonzero(study.pq.map(function).isnull()).tolist() == stages


def test_a_mean_over_the_stages_passes_over_the_missing_one(study):
    mean = study.pq.map(lambda point: OWN["overlap"](point).mean("T"))
    assert mean.item() == pytest.approx(study.overlap.values.ravel()[:-1].mean(), rel=1e-13)


def test_xarray_is_as_it_was_afterwards(study):
    with pytest.raises(ZeroDivisionError):
        study.pq.map(lambda point: point.m_eq.sum() + 1 / 0)
    assert study.m_eq.sel(T=12).sum() == 0


THINNED = SMALL | {"sizes": [1024, 1026], "couplings": 1, "variables": "scalars", "propagators": {"T0": 2, "M0": 0}}


@pytest.fixture(scope="module")
def thinned(finished):
    config = THINNED | {"variables": ["P", "m_eq"], "observables": "mine.py:unaffected"}
    return finished("thinned", config, {"mine.py": FUNCTIONS})


@pytest.mark.parametrize("function", ["mean_overlap", "highest_peak", "mean_arrival"])
def test_a_function_that_notices_the_thinning_is_refused(thinned, tmp_path, function):
    project = thinned.copy_to(tmp_path / "copy")
    project.change(observables=f"mine.py:{function}")
    failure = project.pqcore("run", status=1)
    assert f"{function} failed at N0 = 1026" in failure and "Set `stages: all`" in failure


def test_it_runs_on_the_stages_that_the_user_chooses(tmp_path):
    project = Project(tmp_path, THINNED | {"propagators": [], "stages": "all", "observables": "mine.py:mean_overlap"})
    write(project, {"mine.py": FUNCTIONS})
    project.run()
    at_1024, at_1026 = project.open().mean_overlap.values.ravel()
    assert at_1026 == pytest.approx(at_1024, rel=0.01)
    project.change(stages=65)
    project.run()
    project.change(stages="auto")  # the same stages at N0 = 1026, but no longer by choice
    assert "Set `stages: all`" in project.pqcore("run", status=1)


def test_a_function_that_cannot_notice_runs_and_map_tells_them_apart_too(thinned):
    study = thinned.open()
    assert study.by_stage.sel(N0=1026).count() == 64 and thinned.to_remake() == set()
    core = study[["P", "m_eq", "binder"]]
    xr.testing.assert_allclose(core.pq.map(OWN["unaffected"]).at_the_end, study.at_the_end)
    with pytest.raises(ValueError, match="Set `stages: all`"):
        core.pq.map(OWN["mean_overlap"])
