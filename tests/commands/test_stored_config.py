"""A results folder stands for the config of its last run."""

import shutil
from contextlib import chdir

import pytest

import pqcore
from tests.project import Project, write

CODE = {
    "mine.py": "from lib.units import HALF\n\n\ndef pair(N0, j, M, g):\n    return -HALF * g * j * M**2 / N0\n",
    "lib/units.py": "HALF = 0.5\n",
    "chosen.csv": "N0,j,g\n8,0.6,2\n10,1.1,1\n",
}
CONFIG = {"model": {"energy": "mine.py:pair"}, "points": "chosen.csv", "parameters": ["g"], "report": False}


@pytest.fixture
def alone(finished, tmp_path):
    """A folder that has the results kz of a user's model, but neither their config nor their code."""
    shutil.copytree(finished("stored config", CONFIG, CODE).results, tmp_path / "kz")
    return Project(tmp_path)


def test_status_prune_and_merge_take_a_results_folder(alone, small, command):
    before = sorted(alone.folder.rglob("*"))
    assert "kz: 2 points at 2 sizes" in command("status", "kz") and "Nothing to compute" in command("status", "kz")
    assert "No unused files" in command("prune", "kz", "--yes")
    assert sorted(alone.folder.rglob("*")) == before
    assert "Took 4 tables into kz" in command("merge", small.results, "kz", "--checksums-only")
    assert "holds no study" in command("status", ".", status=2)
    (alone.folder / "kz/study.json").unlink()
    assert "does not know its config" in command("status", "kz", status=2)


def test_a_run_extends_it_with_its_own_copy_of_the_code(alone):
    write(alone, {"code/mine.py": "raise SystemExit('another file of that name')", "more.csv": "N0,j,g\n12,0.6,2\n"})
    output = alone.pqcore("run", "kz")
    assert "Nothing to be done" in output and "its own copy of mine.py" in output
    with chdir(alone.folder), pytest.warns(UserWarning, match="its own copy"):
        study = pqcore.run("kz", points="more.csv", quiet=True)
    assert study.binder.item() == pytest.approx(pqcore.solve(12, 1.2).binder.item(), rel=1e-12)
    assert not list(alone.folder.glob(".snakemake/stored-*"))


def test_init_writes_the_config_and_the_code_to_edit(alone, command):
    assert "Read it first: there/code/mine.py" in command("init", "--from", "kz", "there")
    assert (alone.folder / "there/code/lib/units.py").read_text() == CODE["lib/units.py"]
    with chdir("there"):
        status = command("status")
    assert status.startswith("../kz: 2 points") and "Nothing to compute" in status


def test_init_replaces_no_file_of_the_users(alone, command):
    write(alone, {"points.csv": "N0,j\n"})
    assert "points.csv exists, and differs" in command("init", "--from", "kz", status=2)
    assert sorted(path.name for path in alone.folder.iterdir()) == ["kz", "points.csv"]


def test_a_results_folder_that_is_named_like_a_rule_leaves_the_rule(project):
    shutil.copytree(project.results, project.folder / "summary")
    project.change(sizes=[10])
    project.pqcore("run", "summary")
    assert project.table("pq").exists() and len(project.tables("pq")) == 2
    assert "open_study('summary')" in project.pqcore("run", "./summary")
