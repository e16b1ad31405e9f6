"""Studies of other models, as they are extended, edited, broken and shared."""

import numpy as np
import pytest
import xarray as xr

import pqcore
from pqcore.store.format.manifest import read_manifest
from tests import models
from tests.project import Project

QUICK = {"sizes": [12], "report": False}
# Leaves a mark whenever it is executed.
MARKING = """
import os
from helper import STRENGTH
open(os.path.join(os.path.dirname(__file__), "executed"), "w").close()

def spin(j, T, M, K):
    return STRENGTH * j * (M + K) / (T + 2)
"""
OBSERVABLE = "def spread(point):\n    return (point.P * point.M).sum('M') - point.mean_M + point.K\n"


def points_in(project, made):
    """The parameters and couplings of the tables among `made`, apart from the checks."""
    manifest = read_manifest(project.results)
    tables = [table for table in manifest.tables if table.path in made and table.step != "checks"]
    points = [point for table in tables for point in table.points]
    return {(*(point.parameters.get(name, 0) for name in manifest.parameters), point.j) for point in points}


def test_a_field_is_added_extended_and_pruned(project, command):
    (project.folder / "mine.py").write_text("def tilt(point):\n    return (point.P * point.M).sum('M')[-1]\n")
    project.change(couplings=[0.8, 1.2], observables="mine.py:tilt")
    project.run()
    before = {path: state for path, state in project.tables().items() if "observables" not in path}
    project.change(parameters={"h": [0, 0.1]})
    made = project.run()  # the observable now sees h and mean_M at h = 0 too
    assert points_in(project, made) == {(h, j) for h in (0, 0.1) for j in (0.8, 1.2)}
    assert points_in(project, {path for path in made if "observables" not in path}) == {(0.1, 0.8), (0.1, 1.2)}
    assert before.items() <= project.tables().items()
    study = project.open()
    np.testing.assert_allclose(study.tilt, study.mean_M, atol=1e-13)

    project.change(parameters={"h": [0, 0.2]}, couplings=[-1, 0.8, 1.2])
    assert "6 points at 1 size, 2 values of h" in project.pqcore("status")
    assert points_in(project, project.run()) == {(0, -1), (0.2, -1), (0.2, 0.8), (0.2, 1.2)}
    pruned = project.pqcore("prune", "--yes")
    assert "\n5 tables (checks, meq, observables, pq, rq) of Curie-Weiss: 2 points at N0 = 12; h = 0.1;" in pruned
    command("verify", project.results)

    project.change(parameters=False, couplings=[0.8, 1.2])
    assert project.points_in(project.run()).keys() == {"observables"}
    assert "mean_M" not in project.open()


def test_the_code_of_a_model_is_tracked_and_never_run_by_a_reader(tmp_path, command):
    config = {"model": {"mean_spin": "walk.py:spin"}, "parameters": {"K": [0, 1]}, "observables": "mine.py:spread"}
    project = Project(tmp_path / "project", QUICK | config | {"stages": 3, "variables": ["m_eq", "log_P", "P_rq"]})
    for name, text in {"walk.py": MARKING, "helper.py": "STRENGTH = 0.5", "mine.py": OBSERVABLE}.items():
        (project.folder / name).write_text(text)
    project.run()
    assert "Warning" not in project.output
    np.testing.assert_allclose(project.open().spread.sel(T=12).squeeze(), [0, 1], atol=1e-13)
    (project.folder / "walk.py").write_text(f"# a comment\n{MARKING}")
    assert points_in(project, project.run()) == set()

    (project.folder / "helper.py").write_text("STRENGTH = 1.5")
    before = project.tables()
    failure = project.pqcore("run", status=1)
    assert "the mean spin spin at N0 = 12, K = 0.0, j = 1.0, T = 5 is -1.07142857142857 at M = -5" in failure
    assert before.items() <= project.tables().items()
    (project.folder / "helper.py").write_text("STRENGTH = 1")
    assert points_in(project, project.run()) == {(0, 1), (1, 1)}
    assert project.open().largest_drift.max() < 1e-15

    (project.folder / "executed").unlink()
    project.pqcore("status")
    project.open().load()
    command("archive", project.results, "study.tar")
    assert "left out: meq_replay, pq_backward, pq_master_equation" in command("verify", "study.tar")
    assert "code/walk.py" in command("restore", "study.tar", "copy")
    copy = Project(tmp_path / "copy")
    copy.pqcore("merge", project.results)
    assert not list(tmp_path.rglob("executed"))
    copy.change(parameters={"K": [0, 0.5, 1]})
    assert points_in(copy, copy.run()) == {(0.5, 1)}


def test_verify_checks_an_energy_from_its_stored_values(tmp_path, command):
    project = Project(tmp_path, QUICK | {"model": {"energy": "models.py:three_spin"}, "variables": ["P"]})
    project.run()
    assert "the target critical belongs to Curie-Weiss" in project.pqcore("run", "critical", status=2)
    with pytest.raises(ValueError, match="'critical' is a coupling of Curie-Weiss"):
        project.open().pq.point(12, "critical")
    (project.folder / "models.py").unlink()
    assert "were left out: meq_replay." in command("verify", project.results)
    project.falsify(project.table("pq"), "P", lambda P: P[..., ::-1])
    assert "fails the check pq_canonical at N0 = 12, j = 1.0" in command("verify", project.results, status=1)


def test_a_model_that_differs_from_job_to_job_fails_its_checks(tmp_path):
    project = Project(tmp_path, QUICK | {"model": {"energy": "noisy.py:energy"}})
    (tmp_path / "noisy.py").write_text("import numpy as np\nh = np.random.rand()\ndef energy(M):\n    return h * M\n")
    failure = project.pqcore("run", status=1)
    assert "meq_replay failed" in failure and "gives the same values each time" in failure


def test_points_with_their_own_parameters_survive_an_archive(tmp_path, command):
    config = {"points": "points.csv", "parameters": ["b", "a"], "model": {"mean_spin": "models.py:urn"}}
    project = Project(tmp_path / "project", config)
    (project.folder / "points.csv").write_text("N0,j,a,b\n8,1,2,0.5\n8,1,1,1\n12,1,1,3\n")
    project.run()
    study = project.open()
    assert study.mean_M.dims == ("b", "a", "N0", "j") and study.mean_M.count() == 3
    alone = pqcore.solve(12, model={"mean_spin": models.urn}, parameters={"b": 3, "a": 1})
    xr.testing.assert_allclose(study.pq.point(12, 1), alone)
    command("archive", project.results, "study.tar")
    command("restore", "study.tar", "copy")
    assert Project(tmp_path / "copy").to_remake() == set()
    assert "mean_M,0.5,2.0,8,1.0,results/tables/pq/" in (tmp_path / "copy/index.csv").read_text()


def test_an_observable_keeps_a_name_that_only_other_models_use(project):
    (project.folder / "mine.py").write_text(
        "def mean_M(point):\n    return 7\ndef drift(point):\n    return 8\nwork = drift\n"
    )
    project.change(observables=["mine.py:mean_M", "mine.py:drift", "mine.py:work"])
    project.run()
    assert (project.open().mean_M == 7).all() and (project.open().drift == 8).all() and (project.open().work == 8).all()
    project.change(parameters={"h": 0})
    assert "pqcore has its own 'mean_M'" in project.pqcore("status", status=2)


@pytest.mark.parametrize("kind", ["field", "energy", "mean_spin", "protocol"])
def test_a_finished_study_verifies_and_has_nothing_to_do(of_model, command, kind):
    project = of_model(kind)
    assert "hold at all" in command("verify", project.results)
    assert "Nothing to compute" in project.pqcore("status")


def test_long_rows_in_a_field_are_streamed_and_checked(tmp_path):
    config = {"sizes": 2**16, "couplings": 1.5, "parameters": {"h": -1e-5}, "stages": [0, 30_001, 2**16 - 1, 2**16]}
    project = Project(tmp_path, config | {"scaling": False, "report": False})
    project.run()
    alone = pqcore.solve(2**16, 1.5, config["stages"], parameters=config["parameters"])
    xr.testing.assert_allclose(project.open().pq.point(2**16, 1.5), alone, rtol=1e-13)
    assert xr.load_dataset(project.results / "checks.nc").points.sel(check="pq_master_equation") == 1
