"""A results folder stands for the config of its last run."""

import shutil
from contextlib import chdir

import pytest

import pqcore
from tests.model.test_inputs import ENERGY, STUDY, assert_has_field, study_of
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


OPTIONAL = "np.loadtxt(HERE / f'h{N0}.txt') if (HERE / f'h{N0}.txt').exists() else np.loadtxt('default.txt')"
FIELDS = {"h16.txt": "0.1", "h8.txt": "0.2", "default.txt": "0.3", "helper.py": "A = 1"}


@pytest.fixture
def with_data(finished, tmp_path):
    """A folder with its code and data, and with the results kz in place of a config."""
    code = ENERGY.format(top="import helper", expression=f"helper.A * ({OPTIONAL})")
    made = finished("with data", STUDY | {"results": "kz", "sizes": [16, 20]}, FIELDS | {"mine.py": code})
    project = made.copy_to(tmp_path / "study")
    (project.folder / "config.yaml").unlink()
    return project


def test_an_extension_reads_the_data_of_a_fresh_run(with_data):
    with_data.pqcore("run", "kz", "--config", "sizes=[8, 12, 16]", "couplings=[1, 2]")
    assert_has_field(with_data, {8: 0.2, 12: 0.3, 16: 0.1}.get, with_data.folder / "kz")


def test_without_the_originals_it_reads_the_copies(with_data, tmp_path):
    alone = Project(tmp_path / "alone")
    (with_data.folder / "kz").rename(alone.folder / "kz")
    (alone.folder / "kz/originals.json").unlink()  # which names the folder that the study was made in
    write(alone, {"default.txt": "0.9"})
    assert "Computed 2 tables" in alone.pqcore("run", "kz", "--config", "couplings=[1, 2]")
    assert_has_field(alone, {16: 0.1, 20: 0.3}.get, alone.folder / "kz")


@pytest.mark.parametrize("name", ["mine.py", "helper.py", "h16.txt"])
def test_it_is_refused_while_an_original_differs_and_both_ways_go_on(with_data, tmp_path, name):
    path = with_data.folder / name
    path.write_text(path.read_text().replace("- field", "+ field").replace("A = 1", "A = -1").replace("0.1", "-0.1"))
    stored = with_data.copy_to(tmp_path / "stored")
    extending = ["run", "kz", "--config", "sizes=16", "couplings=[1, 2]"]
    refusal = with_data.pqcore(*extending, status=2)
    assert f"{name} differs" in refusal and "Nothing to compute" in with_data.pqcore("status", "kz")

    assert "--config 'model={energy: mine.py:energy}'" in refusal
    with_data.pqcore(*extending, "model={energy: mine.py:energy}")
    assert_has_field(with_data, -0.1, with_data.folder / "kz")
    assert "Nothing to be done" in with_data.pqcore("run", "kz")

    assert "pqcore init --from kz DIR" in refusal
    stored.pqcore("init", "--from", "kz", "old")
    assert "Computed 1 table" in Project(stored.folder / "old").pqcore("run", *extending[2:])
    assert_has_field(stored, 0.1, stored.folder / "kz")


def test_a_data_file_that_is_named_like_one_of_ours_is_not_written_over(tmp_path, command):
    project = study_of(tmp_path / "study", "np.loadtxt('points.csv')", files={"points.csv": "0.1"})
    project.run()
    assert "reads a file points.csv" in command("archive", project.results, "study.tar", status=2)
    assert not (tmp_path / "study.tar").exists()
