"""Parameters are dimensions of whatever reads a study."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pqcore
from tests import models
from tests.project import MODELS, Project, write


@pytest.fixture
def field(of_model):
    return of_model("field")


def test_every_point_of_a_study_is_that_of_solve(field):
    study = field.open()
    assert study.P.dims == ("h", "N0", "j", "T", "M")
    sections = {name: MODELS["field"][name] for name in ("relaxation", "stopping", "trajectories")}
    for h in (0, 0.02):
        for j in (-2, 1.2):
            alone = pqcore.solve(9, j, parameters={"h": h}, propagators={"T0": 3, "M0": 1}, **sections)
            xr.testing.assert_allclose(study.pq.point(9, j, h=h)[list(alone)], alone, rtol=1e-13)


def test_the_files_have_the_dimension(field):
    summary, checks = [xr.load_dataset(field.results / name) for name in ("summary.nc", "checks.nc")]
    xr.testing.assert_equal(summary, field.open()[list(summary)].load())
    assert summary.mean_M.sel(h=0, j=1.2).values.tolist() == [0, 0] and (summary.mean_M.sel(h=0.02) > 0).all()
    assert checks.residual.dims == ("h", "N0", "j", "check")
    assert checks.residual.sel(check="pq_canonical").count() == 8
    worst = checks.sel(check="pq_canonical")
    assert worst.residual.sel(h=worst.worst_h, N0=worst.worst_N0, j=worst.worst_j) == worst.worst_residual
    kinds = set()
    for path in field.tables("pq"):
        with xr.open_dataset(field.results / path) as table:
            kinds.add((table.P.dims[0], table.j.item()))
    assert kinds == {("N0", 1.2), ("N0", -2), ("h", 1.2), ("h", -2)}


def test_the_accessor(field):
    study = field.open()
    assert study.pq.size(9).P.shape == (2, 2, 10, 19) and study.pq.size(9, h=0.02).P.shape == (2, 10, 19)
    assert study.sel(h=0.02).pq.point(9, 1.2, T=3).identical(study.pq.point(9, 1.2, T=3, h=0.02))
    scalars = study.pq.scalars()
    assert list(scalars)[:4] == ["h", "N0", "j", "x"] and len(scalars) == 8
    means = study.pq.map(lambda point: (point.P.sel(T=point.N0) * point.M).sum() + 0 * point.h)
    xr.testing.assert_allclose(means, study.mean_M, atol=1e-12)
    assert "h = 0$" in study.pq.plot("distribution", N0=9, h=0).axes[0].get_title()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda study: study.pq.point(9, 1.2), r"needs a value of h. Add h=..., with one of 0.0, 0.02"),
        (lambda study: study.pq.point(9, 1.2, h=0.03), "h = 0.03 is not in the study. The nearest are"),
        (lambda study: study.pq.size(9, K=1), "no parameter K. It has h"),
        (lambda study: study.mean("h").pq.scalars(), "needs the coordinate h"),
        (lambda study: study.assign_coords(h=study.h[::-1].values).pq.scalars(), "labels of h are not the study's"),
    ],
)
def test_the_accessor_refuses(field, call, message):
    with pytest.raises(ValueError, match=message):
        call(field.open())


def test_exports(field, command, tmp_path):
    command("export", field.results, "all.nc", "--variables", "P", "mean_M", "j_crit")
    xr.testing.assert_equal(xr.load_dataset("all.nc"), field.open()[["P", "mean_M", "j_crit"]].load())
    command("export", field.results, "some.csv", "--j", "-2", "--h", "2e-2", "--variables", "mean_M")
    rows = pd.read_csv("some.csv")
    assert list(rows) == ["h", "N0", "j", "mean_M"]
    np.testing.assert_allclose(rows.mean_M, field.open().mean_M.sel(h=0.02, j=-2), rtol=1e-14)
    assert "--h, --N0" in command("export", field.results, "no.csv", "--field", "0", status=2)


def test_figures_of_a_lopsided_distribution(of_model):
    study = of_model("energy").open()
    drawn = {path.stem for path in (of_model("energy").results / "figures").glob("*.png")}
    assert {"against_parameter", "parameter_map"} <= drawn and "sweep_collapse" not in drawn
    point = {"N0": 100, "j": 1.2, "h": 0.1}
    exact = pqcore.solve(100, 1.2, model={"energy": models.three_spin}, parameters={"h": 0.1})
    axes = study.pq.plot("probability_map", **point).axes[0]
    (peaks,) = axes.lines
    np.testing.assert_array_equal(peaks.get_ydata(), exact.peak)
    assert axes.get_ylim()[0] > -axes.get_ylim()[1] / 2
    lines = study.pq.plot("peak_against_stage", **point).axes[0].lines
    assert all("N_0" in line.get_label() for line in lines)  # and none is a formula of the paper
    curve = study.pq.plot("against_parameter", N0=100).axes[0].lines[0]
    np.testing.assert_array_equal(curve.get_xydata().T, [[0.02, 0.1], study.mean_M.sel(N0=100, j=1.2) / 100])
    (cells,) = study.pq.plot("parameter_map", N0=100).axes[0].collections
    np.testing.assert_array_equal(cells.get_array(), study.mean_M.sel(N0=100).values.ravel() / 100)


def test_the_files_follow_the_order_of_the_parameters(tmp_path):
    project = Project(tmp_path)
    for first, second in (("c1", "c3"), ("c3", "c1")):
        config = f"model: {{energy: models.py:polynomial}}\nparameters: {{{first}: 0.1, {second}: 0.1}}\n"
        write(project, {"config.yaml": config + "sizes: 4\nvariables: scalars\nreport: false"})
        shutil.copy(models.__file__, project.folder)
        made = project.run()
        assert xr.load_dataset(project.results / "summary.nc").binder.dims == (first, second, "N0", "j")
    assert not any(name.startswith("tables/") for name in made)
