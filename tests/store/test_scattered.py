"""Tables that mix the values of parameters, and studies whose grid would be too large to write."""

import re
import tarfile
import textwrap
from contextlib import chdir
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pqcore
from pqcore.store.format.manifest import read_manifest
from tests import models, reference
from tests.project import Project, write
from tests.second_methods import summary as second_summary

NAMES = [f"c{power}" for power in range(12, 0, -1)]  # not in order of name, as the tables have them
POLYNOMIAL = {"model": {"energy": "models.py:polynomial"}}


def sample(count):
    draws = np.random.default_rng(5).random((40, 13))[:count]
    rows = pd.DataFrame(draws[:, 1:] / 10 - 0.05, columns=NAMES)
    rows = rows.assign(N0=np.resize([7, 12], count), j=2 * draws[:, 0])
    return rows.sort_values(["N0", *NAMES], ignore_index=True)


def exact(row):
    N0 = int(row["N0"])
    M = np.arange(-N0, N0 + 1, 2.0)
    return reference.AnyEnergy(models.polynomial(N0, row["j"], M, **{name: row[name] for name in NAMES}))


def mean_M(row, T):
    sums = exact(row)
    return float(sum(M * reference.mpmath.exp(sums.log_P(T, M)) for M in range(-T, T + 1, 2)))


def final_means(rows):
    return [mean_M(row, int(row["N0"])) for _, row in rows.iterrows()]


def points_made(project, made):
    """How many points the new tables of each step have."""
    tables = [table for table in read_manifest(project.results).tables if table.path in made]
    return {
        step: sum(len(each.points) for each in tables if each.step == step) for step in {each.step for each in tables}
    }


@pytest.fixture
def scattered(finished):
    """Thirty random points of twelve parameters, with an observable and the report. Read only."""
    settings = {"points": "points.csv", "parameters": NAMES, "stages": [0, 5, 7], "observables": "models.py:width"}
    shuffled = sample(30).sample(frac=1, random_state=0)
    return finished("scattered", POLYNOMIAL | settings, {"points.csv": shuffled.to_csv(index=False)})


@pytest.fixture
def copy(scattered, tmp_path):
    return scattered.copy_to(tmp_path / "copy")


def test_a_table_lists_its_points_and_opens_in_plain_xarray(scattered):
    assert len(scattered.tables("pq")) == 2
    for path in scattered.tables("pq"):
        table = xr.load_dataset(scattered.results / path)
        assert table.P.dims == ("N0", "point", "T", "M")
        rows = table.mean_M.to_dataframe().reset_index()
        np.testing.assert_allclose(rows.mean_M, final_means(rows), atol=1e-13)


def test_the_summary_and_the_checks_list_the_points(scattered):
    summary, checks = [xr.load_dataset(scattered.results / name) for name in ("summary.nc", "checks.nc")]
    rows = sample(30)
    assert summary.mean_M.dims == ("point",) and checks.residual.dims == ("point", "check")
    for file in (summary, checks):
        np.testing.assert_array_equal([file[name] for name in rows], rows.T)
    np.testing.assert_allclose(summary.mean_M, final_means(rows), atol=1e-13)
    assert checks.residual.sel(check="pq_canonical").count() == checks.points.sel(check="pq_canonical") == 30


def test_a_changed_cell_of_a_listed_summary_fails_its_check(copy):
    for name in ("binder", "c3", "j"):
        path = copy.results / "summary.nc"
        before = path.read_bytes()
        with netCDF4.Dataset(path, "a") as file:
            file[name][17] += 1e-9
        assert max(found.residual for found in second_summary.check(copy.results)) > 0, name
        path.write_bytes(before)


def test_stacked_scalars_map_and_point(scattered):
    study, rows = scattered.open(), sample(30)
    assert study.P.dims == (*NAMES, "N0", "j", "T", "M") and "c12: 30" in repr(study)
    with pytest.raises(MemoryError, match=r"use pq.stacked\(\)"):
        study.binder.load()
    stacked = study.pq.stacked()
    assert stacked.P.dims == ("point", "T", "M")
    expected = [mean_M(row, 5) for _, row in rows.iterrows()]
    np.testing.assert_allclose((stacked.P.sel(T=5) * stacked.M).sum("M"), expected, atol=1e-13)
    for each in (study, stacked):
        means = each.pq.map(lambda point: (point.pq.stage(5).P * point.M).sum())
        assert means.dims == ("point",) and means.c7.equals(stacked.c7)
        np.testing.assert_allclose(means, expected, atol=1e-13)
        scalars = each.pq.scalars()
        np.testing.assert_array_equal(scalars[list(rows)], rows)
        np.testing.assert_allclose(scalars.width**2, scalars.mean_M2)
        point = each.pq.point(T=5, **rows.iloc[20].to_dict())
        np.testing.assert_allclose(point.log_P, [float(exact(rows.iloc[20]).log_P(5, M)) for M in point.M.values])


def test_map_has_a_grid_where_summary_nc_would_however_much_memory_is_free(tmp_path):
    rows = pd.DataFrame(np.random.default_rng(1).uniform(0.1, 1, (60, 4)), columns=["a", "b", "c", "j"]).assign(N0=4)
    config = {"model": {"energy": "mine.py:energy"}, "points": "rows.csv", "variables": "scalars", "report": False}
    project = Project(tmp_path, config)
    (project.folder / "mine.py").write_text("def energy(j, M, a, b, c):\n    return -(j + a * b * c) * M**2 / 8\n")
    for count, dims in ((60, ("point",)), (20, ("a", "b", "c", "N0", "j"))):
        rows[:count].to_csv(project.folder / "rows.csv", index=False)
        project.run()
        mapped = project.open().pq.map(lambda point: point.binder)
        assert mapped.dims == dims
        xr.testing.assert_equal(mapped, xr.load_dataset(project.results / "summary.nc").binder)


def test_map_of_no_point_is_empty(scattered):
    rows = sample(30)
    between_points = scattered.open().sel(c1=rows.c1[0], c2=rows.c2[1])
    assert between_points.pq.map(lambda point: point.mean_M).sizes == {"point": 0}


def test_exports_list_the_points(scattered, command):
    stacked = scattered.open().pq.stacked()
    command("export", scattered.results, "all.nc", "--variables", "P", "width")
    xr.testing.assert_equal(xr.load_dataset("all.nc"), stacked[["P", "width"]].load())
    command("export", scattered.results, "some.csv", "--N0", "12", "--variables", "mean_M")
    rows = pd.read_csv("some.csv")
    assert list(rows) == [*NAMES, "N0", "j", "mean_M"] and len(rows) == 15
    np.testing.assert_allclose(rows.mean_M, final_means(rows), atol=1e-13)


def test_the_report_draws_every_point(scattered):
    assert (scattered.results / "report.html").read_text().count('"pointCount":1,') == 30
    assert {"against_parameter", "distribution"} <= {path.stem for path in scattered.results.glob("figures/*.png")}
    stacked = scattered.open().pq.stacked()
    (dots,) = stacked.pq.plot("width").axes[0].lines
    np.testing.assert_array_equal(dots.get_xydata().T, [stacked.c12, stacked.width])


def test_a_new_row_computes_only_its_point(copy, command):
    sample(32).to_csv(copy.folder / "points.csv", index=False)
    copy.change(report=False)
    assert points_made(copy, copy.run()) == dict.fromkeys(["meq", "pq", "rq", "observables", "checks"], 2)
    np.testing.assert_allclose(copy.open().pq.scalars().mean_M, final_means(sample(32)), atol=1e-13)

    sample(29).to_csv(copy.folder / "points.csv", index=False)
    assert points_made(copy, copy.run()) == {}
    assert "\n10 tables (checks, meq, observables, pq, rq) of the energy polynomial" in copy.pqcore("prune", "--yes")
    np.testing.assert_allclose(copy.open().pq.scalars().mean_M, final_means(sample(29)), atol=1e-13)
    assert "hold at all 29 points" in command("verify", copy.results)


def test_a_wrong_value_is_traced_to_its_point(copy, command):
    path = copy.table("pq")
    with xr.open_dataset(path) as table:
        wrong = table.c1.values[3].item()
    copy.falsify(path, "binder", lambda values: values + 1e-6 * (np.arange(15) == 3))
    copy.change(report=False)
    assert f"c1 = {wrong!r}" in command("verify", copy.results, status=1)
    output = copy.pqcore("run", status=1)
    assert "pq_moments failed at 1 of 30 points" in output and f"c1 = {wrong!r}" in output and path.name in output
    with pytest.warns(UserWarning, match="Failing a check, and left out: 1 point"):
        rest = pqcore.open_study(copy.results, partial=True).pq.stacked()
    assert set(sample(30).c1) - set(rest.c1.values) == {wrong}


def test_the_readme_of_an_archive_leads_from_the_index_to_a_point(scattered, command, tmp_path):
    command("archive", scattered.results, "study.tar")
    with tarfile.open("study.tar") as tar:
        tar.extractall(filter="data")
    with chdir("pqcore-study/data"):
        (code,) = re.findall(r"^    import csv.*?\n\n", Path("README.md").read_text(), re.DOTALL | re.MULTILINE)
        names = {"xr": xr}
        exec(textwrap.dedent(code), names)
        assert pd.read_csv("index.csv").groupby("variable").size().eq(30).all()
    row, values = {name: float(label) for name, label in names["row"].items()}, names["values"].squeeze()
    down, up = exact(row).chances(5, 3)
    assert values.name == "m_eq" and values.sel(T=5, M=3).item() == pytest.approx(float(up - down), abs=1e-14)


def test_another_sample_is_merged(copy, tmp_path):
    other = Project(tmp_path / "other", copy.config | {"report": False})
    sample(34).drop(sample(34).index[sample(34).j.isin(sample(28).j)]).to_csv(other.folder / "points.csv", index=False)
    other.run()
    copy.pqcore("merge", other.results)
    sample(34).to_csv(copy.folder / "points.csv", index=False)
    copy.change(report=False)
    assert points_made(copy, copy.run()).keys() <= {"checks"}  # those of the two points that both had
    np.testing.assert_allclose(copy.open().pq.scalars().mean_M, final_means(sample(34)), atol=1e-13)


def test_fits_of_scattered_points_are_refused(copy):
    copy.change(fits={"power_law": "binder"})
    assert "fits: the points are scattered" in copy.pqcore("status", status=2)


def test_a_plane_has_few_tables_keeps_its_grid_and_gains_only_new_points(tmp_path):
    grid = {"c1": {"start": -0.02, "stop": 0.02, "step": 0.002}, "c4": {"start": 0, "stop": 0.19, "num": 20}}
    project = Project(tmp_path, POLYNOMIAL | {"sizes": 12, "variables": "scalars", "parameters": grid, "report": False})
    project.run()
    assert len(project.tables()) == 2
    project.change(parameters=grid | {"c1": [grid["c1"], 0.001]}, report=True)
    assert points_made(project, project.run()) == {"pq": 20, "checks": 20}
    summary = xr.load_dataset(project.results / "summary.nc")
    assert summary.mean_M.shape == (22, 20, 1, 1)
    assert summary.equals(project.open().load())
    rows = (
        summary.mean_M[::7, ::3].to_dataframe().reset_index().reindex(columns=[*NAMES, "N0", "j", "mean_M"]).fillna(0)
    )
    np.testing.assert_allclose(rows.mean_M, final_means(rows), atol=1e-13)
    axes = project.open().pq.plot("parameter_map").axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("c1", "c4")
    np.testing.assert_array_equal(axes.collections[0].get_array(), summary.mean_M.values.ravel() / 12)


def test_a_scattered_field_has_j_crit_at_each_point(tmp_path):
    draws = np.random.default_rng(0).random((2, 1000))
    rows = pd.DataFrame({"N0": np.resize(np.arange(4, 16), 1000), "j": 3 * draws[0] - 1, "h": draws[1] / 10})
    rows = pd.concat([rows, pd.DataFrame({"N0": 8, "j": ["critical", 1.5, "critical"], "h": [0, 0, 0.01]})])
    settings = {"points": "points.csv", "parameters": ["h"], "variables": "scalars", "scaling": False, "report": False}
    project = Project(tmp_path, settings)
    rows.to_csv(project.folder / "points.csv", index=False)
    project.run()
    summary = xr.load_dataset(project.results / "summary.nc")
    assert summary.equals(project.open().pq.stacked().load())
    critical = summary.isel(point=summary.j == pqcore.critical_coupling(8))
    assert critical.j_crit.values.tolist() == critical.j.values.tolist() and critical.h.values.tolist() == [0, 0.01]
    expected = pqcore.solve(8, "critical", parameters={"h": 0.01}).mean_M.item()
    assert critical.mean_M.values.tolist() == [0, pytest.approx(expected, rel=1e-13)]


BY_PARAMETER = """
import numpy as np
import xarray as xr

def moments(point):
    powers = np.arange(1, point.point.item() + 1)
    names = [f"M^{each:g}" for each in powers]
    power = xr.DataArray(powers, dims="power", coords={"power": powers, "name": ("power", names)})
    found = {"moment": (point.P.isel(T=-1, drop=True) * point.M**power).sum("M")}
    return found | ({"extra": point.j} if point.point > 2 else {})

def energy(N0, j, M, point):
    return -j * M**2 / (2 * N0)
"""


def test_an_observable_may_differ_by_a_parameter_which_may_be_named_point(tmp_path):
    settings = {"model": {"energy": "mine.py:energy"}, "observables": "mine.py:moments", "report": False}
    project = Project(tmp_path, settings | {"sizes": 6, "couplings": [0.5, 1], "parameters": {"point": [2, 4]}})
    write(project, {"mine.py": BY_PARAMETER})
    project.run()
    study = project.open()
    assert len(project.tables("observables")) == 1 and study.name.values.tolist() == ["M^1", "M^2", "M^3", "M^4"]
    np.testing.assert_allclose(study.moment.sel(power=2), study.mean_M2)
    np.testing.assert_allclose(study.moment.sel(power=4), study.mean_M4.where(study.point == 4))
    np.testing.assert_array_equal(study.extra.squeeze(), [[np.nan, np.nan], [0.5, 1]])
    assert study.pq.stacked().moment.dims == ("point_", "power")
