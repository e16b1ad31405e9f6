"""Tables by single rows: against the recursion, against 60-digit sums, and through the workflow."""

import numpy as np
import pytest
import xarray as xr

import pqcore
from pqcore.model import chain
from pqcore.physics.curie_weiss.equilibrium import equilibrium_moments
from pqcore.physics.independent.moments import moments_by_quadrature
from tests import reference
from tests.project import SMALL, Project
from tests.steps.stored import Stored


@pytest.mark.parametrize("N0", [1024, 3001])
@pytest.mark.parametrize("j", [0.0, 1e-3, 0.5, 1.0, "curie_fit", 1.5, 10.0, 100.0, 300.0])
def test_whole_tables_by_both_routes(monkeypatch, N0, j):
    stages, tables = [0, 1, 2, 65, N0 // 3, N0 // 2 + 1, N0 - 2, N0 - 1, N0], []
    for by_rows in (False, True):
        monkeypatch.setattr(chain, "uses_rows", lambda N0, stages, model, answer=by_rows: answer)
        tables.append(pqcore.solve(N0, j, stages))
    swept, by_rows = tables
    assert not swept.P.equals(by_rows.P)
    for name in swept:
        relative, absolute = 1e-10 * (not swept[name].dims), 1e-12
        if name in ("log_P", "potential", "entropy", "log_rq_gap"):
            relative, absolute = 1e-12, 1e-9
        np.testing.assert_allclose(by_rows[name], swept[name], rtol=relative, atol=absolute, err_msg=name)


@pytest.fixture(scope="module")
def by_rows(tmp_path_factory):
    """The larger size is streamed, one stage at a time."""
    settings = {"sizes": [64, 8192, 2**16 + 1], "couplings": ["critical", 1.2, 300], "stages": 4}
    project = Project(tmp_path_factory.mktemp("rows"), SMALL | settings)
    project.run()
    return project


def test_each_file_says_its_route_and_holds_what_solve_gives(by_rows):
    for name in by_rows.tables("meq"):
        with xr.open_dataset(by_rows.results / name) as table:
            assert ("single rows" in table.method) == (table.N0.item() > 64)
    N0 = 2**16 + 1
    point, solved = by_rows.open().pq.point(N0, 1.2), pqcore.solve(N0, 1.2, 4)
    for name in solved:
        np.testing.assert_array_equal(point[name], solved[name], err_msg=name)
    T = int(point["T"][1])
    assert point.m_eq.sel(T=T, M=T % 2 + 100).item() == pytest.approx(
        float(reference.integrated_mean_spin(N0, 1.2, T, T % 2 + 100)), abs=1e-13
    )


def test_rows_that_agree_with_each_other_and_are_wrong_fail(by_rows):
    with Stored(by_rows.results, 8192, "1.2") as stored:
        assert stored.failures() == set()
        other = pqcore.solve(8192, 1.2 + 1e-8, 4)
        for name in ("P", "log_P", "potential", "P_rq", "Q_rq"):
            stored.values(name)[...] = other[name].values
        assert stored.failures("pq") >= {"pq_master_equation", "pq_canonical"}


@pytest.mark.parametrize("N0", [10**5 + 1, 10**7, 2**32])
@pytest.mark.parametrize("x", [-300, -2, 0, 1.25, 4, 9, 30, 10**4])
def test_scalars_by_two_routes_at_any_size(N0, x):
    j = 1 + x / N0**0.5
    moments = equilibrium_moments(N0, j)
    np.testing.assert_allclose([moments.abs_M, moments.M2, moments.M4], moments_by_quadrature(N0, j), rtol=1e-10)


def test_a_study_is_right_without_h5py(small, tmp_path, monkeypatch):
    (tmp_path / "h5py.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    project = Project(tmp_path / "study", SMALL)
    project.run()
    xr.testing.assert_equal(project.open(), small.open())
