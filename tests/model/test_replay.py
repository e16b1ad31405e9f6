"""What no job can be seen to read is found by calling the user's functions again."""

import os

import numpy as np
import pytest

import pqcore
from tests.model.test_inputs import STUDY, assert_has_field, study_of, tables_in
from tests.project import Project, write

FROM_THE_ENVIRONMENT = """import os
import numpy as np

def spin(j, T, M):
    return np.tanh(j * M / (T + 1) + float(os.environ["FIELD"]))

def kick(N0, j, T, M):
    return -j * M**2 / (2 * N0) - (float(os.environ["FIELD"]) * M if T == N0 // 2 + 1 else 0)

def where_tilted(N0, j, M, h):
    return -j * M**2 / (2 * N0) - h * float(os.environ["FIELD"]) * M

def seen(point):
    return point.P.sel(T=4) ** (1 + float(os.environ["FIELD"]))
"""


def test_an_environment_variable_recomputes_and_its_old_value_brings_the_tables_back(tmp_path, monkeypatch):
    project = study_of(tmp_path, "os.environ['FIELD']")
    monkeypatch.setenv("FIELD", "0.1")
    project.run()
    monkeypatch.setenv("FIELD", "-0.1")
    project.change(couplings=[1, 1.01])
    project.run()
    assert (
        "pqcore: the tables of energy are computed anew, since it now gives other values at N0 = 16" in project.output
    )
    assert_has_field(project, -0.1)
    assert project.run() == set() == project.to_remake()

    monkeypatch.setenv("FIELD", "0.1")
    assert project.points_in(project.made_by(project.snakemake))["pq"] == {(16, 1.01)}
    assert_has_field(project, 0.1)

    monkeypatch.delenv("FIELD")
    before = project.snapshot()
    assert "KeyError: 'FIELD'" in project.pqcore("run", status=1) and project.snapshot() == before
    assert "Nothing to compute" in project.pqcore("run", "-n")
    project.snakemake("-n")  # which would fail too, if it ran the code


@pytest.mark.parametrize(
    "settings",
    [
        {"model": {"mean_spin": "env.py:spin"}},
        {"model": {"energy": "env.py:kick"}, "variables": "all", "stages": 3, "sizes": 300},
        {"model": {"energy": "env.py:where_tilted"}, "parameters": {"h": [0, 0.5]}},
    ],
)
def test_every_kind_of_model_notices_a_small_change(tmp_path, monkeypatch, settings):
    project = Project(tmp_path, STUDY | settings)
    write(project, {"env.py": FROM_THE_ENVIRONMENT})
    monkeypatch.chdir(tmp_path)
    for field in ("0.1", "0.100000001"):
        monkeypatch.setenv("FIELD", field)
        assert "pq" in project.points_in(project.run())
    at = {"h": 0.5} if "parameters" in settings else {}
    N0 = project.config["sizes"]
    fresh = pqcore.solve(N0, 1, model=settings["model"], parameters=at or None)
    assert project.open().pq.point(N0, 1, **at).mean_M == pytest.approx(fresh.mean_M.item(), rel=1e-13)


def test_an_observable_follows_the_environment(project, monkeypatch):
    write(project, {"env.py": FROM_THE_ENVIRONMENT})
    project.change(observables="env.py:seen")
    for power in (1, 2):
        monkeypatch.setenv("FIELD", str(power - 1))
        assert project.points_in(project.run()).keys() == {"observables"}
        np.testing.assert_allclose(project.open().seen, project.open().P.sel(T=4) ** power, rtol=1e-14)
    assert project.run() == set()


def test_a_new_file_in_a_glob_recomputes_even_if_the_replayed_values_stay(tmp_path):
    top = "def fields():\n    return dict(np.loadtxt(name) for name in glob.glob('fields/*.txt'))"
    project = study_of(tmp_path, "fields().get(N0, 0)", top, {"fields/a.txt": "16 0.1"})
    project.run()
    write(project, {"fields/b.txt": "8 0.2"})
    project.change(sizes=[8, 16])
    project.run()
    assert "it now reads fields/b.txt" in project.output
    assert_has_field(project, {8: 0.2, 16: 0.1}.get)


@pytest.mark.slow
def test_an_upgraded_package_recomputes(tmp_path):
    project = study_of(tmp_path / "study", "theirs.H", "import theirs")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site-packages")}
    write(project, {"its.rc": "What a package reads as it is imported is no data of the study."})
    for h in (0.1, -0.25):
        write(Project(tmp_path), {"site-packages/theirs/__init__.py": f"H = {h}\nopen('its.rc').read()"})
        project.run(env=environment)
        assert_has_field(project, h)
    assert not list(project.results.glob("inputs/*"))


def test_merged_tables_of_another_environment_are_not_used(tmp_path, monkeypatch):
    """They are 1 of 41, so a spread of the tables alone would miss them."""
    ours = study_of(tmp_path / "ours", "os.environ['FIELD']", sizes=[N0 for N0 in range(2, 43) if N0 != 4])
    theirs = study_of(tmp_path / "theirs", "os.environ['FIELD']", sizes=4)
    for project, field in ((theirs, "0.2"), (ours, "0.1")):
        monkeypatch.setenv("FIELD", field)
        project.run()
    ours.pqcore("merge", theirs.results)
    ours.change(sizes=list(range(2, 43)))
    ours.run()
    assert_has_field(ours, 0.1)


def test_a_cache_on_disk_of_the_users_own_does_not_recompute_for_ever(tmp_path):
    top = (
        "def cached():\n    if not os.path.exists('h.npy'):\n        np.save('h.npy', 0.1)\n    return np.load('h.npy')"
    )
    project = study_of(tmp_path, "cached()", top)
    project.run()
    assert tables_in(project.run()) == set()


def test_code_that_fails_to_load_is_refused_before_the_results_change(tmp_path):
    project = study_of(tmp_path, "helper.H", "import helper", {"helper.py": "H = 0.1"})
    project.run()
    before = project.snapshot()
    write(project, {"helper.py": "\ndef"})
    assert "SyntaxError: invalid syntax (helper.py, line 2)" in project.pqcore("run", status=1)
    write(project, {"helper.py": "import os\nprint('Goodbye')\nos._exit(0)"})
    assert "your code ended its process" in project.pqcore("run", status=1)
    assert project.snapshot() == before
