"""Reading a study that is unfinished, or has failed a check."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pqcore
from pqcore.common.errors import StudyError
from tests.project import SMALL, Project

COMPLETE = [(6, 0.8), (12, 0.8), (12, 1.2)]
MINE = """
def doubled(point):
    if point.N0 == 6 and point.j == 1.2:
        raise ZeroDivisionError
    return 2 * point.binder
"""


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    """Four points. An observable has failed at N0 = 6 and j = 1.2."""
    settings = {"sizes": [6, 12], "couplings": [0.8, 1.2], "parameters": {"h": 0}, "variables": ["P"]}
    project = Project(tmp_path_factory.mktemp("failed"), SMALL | settings | {"observables": "mine.py:doubled"})
    (project.folder / "mine.py").write_text(MINE)
    project.run("observables", "--config", "couplings=0.8")
    project.pqcore("run", "--keep-going", status=1)
    return project


def open_part(project, warning):
    with pytest.warns(UserWarning, match=warning):
        return pqcore.open_study(project.results, partial=True)


def test_the_complete_points_serve_scalars_map_and_plot(failed):
    study = open_part(failed, "has 3 of its 4 points. Missing, and left out: 1 point.$")
    assert (study.missing_points, study.failed_points, study.unchecked_points) == (1, 0, 0)
    rows = study.pq.scalars()
    assert list(zip(rows.N0, rows.j, strict=True)) == COMPLETE
    assert rows.doubled.tolist() == [2 * pqcore.solve(*point).binder for point in COMPLETE]
    assert study.pq.map(lambda point: point.P.max()).count() == 3 and study.load().binder.count() == 3
    assert [line.get_label() for line in study.pq.plot("sweep").axes[0].lines] == ["6", "12"]
    assert "j = 0.8" in study.pq.plot("distribution", N0=6).axes[0].get_title()


def test_without_partial_a_missing_point_raises(failed, command):
    with pytest.warns(UserWarning, match="partial=True"):
        study = failed.open()
    message = r"N0 = 6, h = 0.0, j = 1.2 is missing.*partial=True"
    for read in (study.pq.scalars, study.load, study.pq.point(6, 1.2).doubled.item):
        with pytest.raises(StudyError, match=message):
            read()
    assert "--partial" in command("export", failed.results, "all.nc", status=1)


def test_export_and_status(failed, command, tmp_path, monkeypatch):
    assert "3 of its 4 points" in command("export", failed.results, "part.csv", "--partial", "--variables", "doubled")
    assert pd.read_csv(tmp_path / "part.csv").doubled.count() == 3
    command("export", failed.results, "part.nc", "--partial")
    assert xr.load_dataset(tmp_path / "part.nc").missing_points == 1
    monkeypatch.chdir(failed.folder)
    assert re.search(r"^6 +1 +1 +0 +0\n12 +2 +0 +0 +0$", command("status"), re.MULTILINE)


def test_unchecked_points_count_and_a_missing_one_has_no_mean(failed, tmp_path):
    project = failed.copy_to(tmp_path / "copy")
    for path in [*project.results.glob("tables/checks/N0=12/*"), *project.results.glob("tables/pq/N0=6/*.nc")]:
        path.unlink()
    study = open_part(project, "2 of its 4 points.*unchecked so far: 2 points")
    assert study.N0.values.tolist() == [12]
    with pytest.warns(UserWarning), pytest.raises(StudyError, match=r"N0 = 6, h = 0\.0, j = 0\.8"):
        project.open().mean_M.sel(j=0.8).load()
    for path in project.results.glob("tables/observables/*/*"):
        path.unlink()
    with pytest.raises(StudyError, match=r"none of the 4 points .* 4 lack tables of observables, pq"):
        pqcore.open_study(project.results, partial=True)


def test_a_point_that_has_failed_a_check_is_left_out(project):
    table = next(path for path in project.results.glob("tables/pq/*/*.nc") if 1.2 in xr.load_dataset(path).j)
    project.falsify(table, "binder", lambda values: values + np.array([0, 0, 0.1]))
    project.pqcore("run", status=1)
    study = open_part(project, "Failing a check, and left out: 1 point")
    assert study.j.values.tolist() == [0.8, 1.2]


@pytest.mark.filterwarnings("error")
def test_a_finished_study_is_whole(small):
    study = pqcore.open_study(small.results, partial=True)
    assert study.equals(small.open()) and study.missing_points == 0


def test_a_failure_at_j_crit_also_leaves_out_the_typed_j_that_equals_it(tmp_path):
    couplings = ["critical", pqcore.critical_coupling(12), 0.5]
    project = Project(tmp_path, SMALL | {"couplings": couplings, "variables": "scalars"})
    project.run("pq")
    project.falsify(project.table("pq"), "binder", lambda values: values + np.array([0, 1e-3]))
    project.pqcore("run", status=1)
    assert open_part(project, "Failing a check").j.values.tolist() == [0.5]
