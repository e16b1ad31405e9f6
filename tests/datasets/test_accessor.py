"""study.pq, and the arrays and sections that the functions take."""

import re

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import pqcore
from tests import reference
from tests.project import SMALL, Project


@pytest.fixture(scope="module")
def study(full):
    return full.open()


def test_a_point_holds_what_solve_gives(study):
    point, solved = study.pq.point(9, "critical"), pqcore.solve(9, "critical")
    for name in solved:
        np.testing.assert_array_equal(point[name], solved[name], err_msg=name)
    assert point.T0.values.tolist() == [3]


def test_a_stage_has_its_own_cells_and_draws_a_curve(study):
    P = study.pq.point(9, 1.2 + 1e-10, T="final").P
    np.testing.assert_allclose(np.log(P), [float(reference.log_P(9, 1.2, 9, M)) for M in range(-9, 10, 2)], atol=1e-13)
    (line,) = P.plot()
    assert np.isfinite(line.get_ydata()).all() and len(line.axes.get_ylabel() + line.axes.get_xlabel()) < 20
    assert "PQ distribution" in P.description


def test_a_pure_number_has_the_units_1_and_our_figures_do_not_show_them(study):
    arrays = [
        study.P,
        study.pq.point(9, 1.2, T=4).P,
        pqcore.solve(9, 1.2, T=4).m_eq,
        study.pq.map(lambda point: point.binder).sel(N0=9),
        pqcore.power_law(study.susceptibility).exponent,
    ]
    for array in arrays:
        assert array.attrs["units"] == array.j.attrs["units"] == "1"
    axes = study.pq.plot("distribution", ax=Figure().subplots())
    assert axes.get_xlabel() and "[" not in axes.get_xlabel() + axes.get_ylabel()


def test_a_size_has_no_other_sizes_coupling(study):
    size = study.pq.size(20)
    assert size.j.values.tolist() == sorted([0.8, 1.2, pqcore.critical_coupling(20)])
    assert size.binder.notnull().all()
    with pytest.raises(ValueError, match=r"1\.2"):
        study.pq.point(20, pqcore.critical_coupling(9))
    with pytest.raises(ValueError, match="20"):
        study.pq.size(21)


def test_scalars_have_one_row_for_each_point(study):
    rows = study.pq.scalars()
    assert len(rows) == 6 and rows.binder.notna().all()
    assert rows.query("N0 == 9 and j == 1.2").x.item() == pytest.approx(0.6)


def test_map_is_nan_where_nothing_exists(study):
    moment = study.pq.map(lambda point: (point.P * point.M**2).sum("M"))
    assert moment.dims == ("N0", "j", "T") and moment.count() == 3 * (10 + 21)
    xr.testing.assert_allclose(moment.sel(N0=20, T=20, drop=True), study.mean_M2.sel(N0=20, drop=True))
    assert study.sel(j=[1.2]).pq.map(lambda point: int(point.N0)).values.tolist() == [[9], [20]]


def test_linspace_selects_the_couplings_of_its_range(tmp_path):
    project = Project(tmp_path, SMALL | {"couplings": {"start": 0.5, "stop": 1.5, "num": 30}, "variables": "scalars"})
    project.run()
    study = project.open()
    assert [study.pq.point(12, j).j.item() for j in np.linspace(0.5, 1.5, 30)] == study.j.values.tolist()


def test_plot_draws_the_point_that_is_asked_for(study):
    figure = study.pq.plot("distribution", N0=9, j=0.8)
    curves = [line.get_ydata() for line in figure.axes[0].lines]
    assert any(np.array_equal(curve, study.pq.point(9, 0.8, "final").P) for curve in curves)
    with pytest.raises(ValueError, match="probability_map"):
        study.pq.plot("no_such_figure")


def test_arrays_broadcast():
    exact = [[float(reference.mean_spin(30, j, 10, M)) for M in (0, 2, 4)] for j in (0.5, 1.5)]
    np.testing.assert_allclose(pqcore.mean_spin(30, [[0.5], [1.5]], 10, np.arange(0, 6, 2)), exact, atol=1e-14)
    couplings = pqcore.critical_coupling(xr.DataArray([32, 256], dims="N0"), "curie_fit")
    assert couplings.dims == ("N0",)
    np.testing.assert_allclose(couplings, [1.188398582218761, 1.030054796971118], atol=1e-9, rtol=0)


def test_solve_takes_every_optional_section(full, study):
    names = ("propagators", "relaxation", "stopping", "finite_rate", "recycling", "trajectories")
    solved, point = pqcore.solve(20, 1.2, **{name: full.config[name] for name in names}), study.pq.point(20, 1.2)
    assert set(point) - set(solved) <= {"j_crit"}
    for name in solved:
        np.testing.assert_array_equal(point[name], solved[name], err_msg=name)


def test_a_critical_coupling_copied_from_a_figure_gets_its_name(full, study, command):
    (printed,) = re.findall(r"crit} = ([\d.]+)", study.pq.plot("distribution", N0=20).axes[0].get_title())
    for call in (study.pq.point, lambda N0, j: study.pq.plot("distribution", N0, j)):
        with pytest.raises(ValueError, match='Did you mean "critical"'):
            call(20, float(printed))
        with pytest.raises(ValueError, match=r"nearest are [^?]*$"):
            call(20, 1.01)
    assert 'Did you mean "critical"' in command("export", full.results, "out.nc", "--j", printed, status=2)
