"""A run takes nothing away: no file of the user's, no finished study and no archive."""

import os
import shutil
import signal
import subprocess
from contextlib import chdir

import pytest
import xarray as xr

import pqcore
from pqcore.store.disk import sha256
from tests.model.test_inputs import assert_has_field, study_of, tables_in
from tests.project import SMALL, Project, wait_until, write

FIRST = "results/earlier/study-1.json"
TWO = "import xarray as xr\ndef two(point):\n    return xr.Dataset({'one': point.binder, 'other': point.mean_M2})"
DRAWN = {"report": True, "variables": "scalars", "observables": "mine.py:two"}


@pytest.mark.parametrize(
    "name",
    [
        *("summary.nc", "report.html", "figures/sweep.pdf", "figures/observable_two.png", "study.tar"),
        *("study.json", "study.planned.json", "originals.json", "logs/summary.log"),
    ],
)
def test_a_file_of_the_users_is_refused_before_any_job(tmp_path, name):
    project = Project(tmp_path, SMALL | DRAWN)
    write(project, {"mine.py": TWO, f"results/{name}": "{}"})
    before = project.snapshot()
    assert f"\n  results/{name}\nMove them away" in project.pqcore("run", "archive", status=2)
    assert project.snapshot() == before


def test_status_and_plain_snakemake_refuse_it_too(project):
    project.change(report=True)
    write(project, {"results/report.html": "mine"})
    assert "results/report.html" in project.pqcore("status", status=2)
    assert "results/report.html" in project.snakemake(status=2)
    project.run("summary")  # which does not write it
    assert (project.results / "report.html").read_text() == "mine"


def test_a_figure_that_only_its_job_can_name_is_kept_and_our_own_are_drawn_again(project):
    project.change(**DRAWN)
    mine = project.results / "figures/observable_other.png"
    write(project, {"mine.py": TWO, mine: "mine"})
    assert "observable_other.png" in project.pqcore("run", status=1) and mine.read_text() == "mine"
    mine.unlink()
    project.run()
    assert "observable_figures" in project.run("--forceall")


def test_a_figure_that_the_user_has_edited_outlasts_a_run_and_a_prune(full, tmp_path):
    project = full.copy_to(tmp_path / "copy")
    edited = project.results / "figures/sweep.pdf"
    edited.write_text("with my own labels")
    assert "figures/sweep.pdf" in project.pqcore("run", "--config", "sizes=[9,20,21]", status=2)
    project.change(report=False)
    project.run()
    assert "report.html.\n  The config has switched that step off" in project.pqcore("prune", "--yes")
    assert list(project.results.glob("figures/*")) == [edited] and edited.read_text() == "with my own labels"


@pytest.fixture
def mistyped(tmp_path):
    """A finished study in the field 0.1, whose next run has failed."""
    project = study_of(tmp_path / "study", "helper.H", top="import helper", files={"helper.py": "H = 0.1"})
    project.run()
    mine = project.folder / "mine.py"
    write(project, {"mine.py": mine.read_text().replace("helper.H", "helper.h"), "helper.py": "H = 0.2"})
    assert f"`pqcore run {FIRST}` brings it back" in project.pqcore("run", status=1)
    return project


def test_the_last_finished_study_outlasts_a_typo_and_a_prune(mistyped, command):
    assert "No unused files" in mistyped.pqcore("prune", "--yes")
    assert FIRST in mistyped.pqcore("status")
    with pytest.warns(UserWarning, match=FIRST), pytest.raises(RuntimeError, match=FIRST):
        mistyped.open().load()
    assert_has_field(mistyped, 0.1, mistyped.folder / FIRST)
    command("export", mistyped.folder / FIRST, "out.csv")
    assert "is an earlier study" in command("verify", mistyped.folder / FIRST, status=2)

    mistyped.pqcore("init", "--from", FIRST, "back")
    assert "helper.H" in (mistyped.folder / "back/code/mine.py").read_text()
    assert (mistyped.folder / "back/code/helper.py").read_text() == "H = 0.1"
    assert not tables_in(mistyped.run(FIRST))
    mistyped.run(FIRST, "--config", "sizes=[8,16]")
    assert_has_field(mistyped, 0.1)


def test_a_failed_run_lays_no_claim_to_the_files_that_it_did_not_get_to(project):
    project.change(**DRAWN)
    write(project, {"mine.py": TWO.replace("point.binder", "typo")})
    project.pqcore("run", status=1)
    write(project, {"mine.py": TWO, "results/report.html": "mine", "results/checks.nc": "mine"})
    refusal = project.pqcore("run", status=2)
    assert "results/report.html" in refusal and "results/checks.nc" in refusal


def test_two_calls_with_the_default_folder_keep_both_models_until_a_prune(tmp_path):
    project = study_of(tmp_path, "0.1")
    write(project, {"other.py": (tmp_path / "mine.py").read_text().replace("0.1", "0.2")})
    with chdir(tmp_path):
        for file in ("mine.py", "other.py"):
            pqcore.run("config.yaml", model={"energy": f"{file}:energy"}, quiet=True)
        (tmp_path / "mine.py").unlink()
        assert_has_field(project, 0.1, FIRST)
        listed = project.pqcore("prune", "results")
        assert listed.count("of the energy energy (revision ") == 2 and "1 point at N0 = 16; j = 1.0.\n" in listed
        assert f"{FIRST}, the config and code" in listed and "They come from other code for energy" in listed
        assert project.pqcore("prune", "results", "--yes").splitlines()[:-1] == listed.splitlines()[:-1]
        with pytest.raises(ValueError, match="does not exist"):
            pqcore.open_study(FIRST)
    assert_has_field(project, 0.2)


def test_an_earlier_study_is_not_read_with_an_observable_that_a_later_one_has_replaced(project):
    write(project, {"mine.py": "def names(point):\n    return len(point.coords)"})
    project.change(observables="mine.py:names")
    project.run()
    before = project.open().names.load()
    project.run("--config", "parameters={h: [0]}")
    with pytest.raises(RuntimeError, match="deleted or replaced since that study finished"):
        pqcore.open_study(project.results / "earlier/study-2.json")
    project.run("results/earlier/study-2.json")
    xr.testing.assert_equal(project.open().names, before)


WAITING = """
import os, time

def energy(N0, j, M):
    while N0 == 8 and os.environ.get("WAIT"):
        time.sleep(0.1)
    return -{factor} * j * M**2 / (2 * N0)
"""


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_study_that_is_interrupted_in_its_searches_is_the_one_that_goes_on(tmp_path, how):
    settings = {"results": "kz", "sizes": [8, 32], "couplings": "critical", "critical": {"between": [0.1, 3]}}
    project = study_of(tmp_path, "0", files={"mine.py": WAITING.format(factor=1)}, scaling=False, **settings)
    project.run()
    before = project.tables("peak_search")
    write(project, {"mine.py": WAITING.format(factor=2)})
    process = project.start("run", stdout=subprocess.DEVNULL, env=os.environ | {"WAIT": "1"})
    wait_until(lambda: len(list(project.results.glob("tables/peak_search/*/*.nc"))) > len(before), process)
    os.killpg(process.pid, how)
    process.wait()
    searches = project.tables("peak_search")

    shutil.rmtree(project.results / ".run")
    project.pqcore("prune", "kz", "--yes")
    project.run("kz")
    assert len(searches) == 3 and searches.items() <= project.tables().items()
    halved = pqcore.critical_coupling([8, 32], "susceptibility_peak") / 2
    assert project.open().j_crit.values == pytest.approx(halved, rel=1e-6)


def test_no_archive_is_replaced_or_deleted(project):
    made = []
    for arguments in ([], ["--config", "sizes=8"], ["--config", "sizes=9"], ["--config", "sizes=9", "--forceall"]):
        project.run("archive", *arguments)
        made.append(sha256(project.results / "study.tar"))
    project.run()
    project.pqcore("prune", "--yes")
    names = ["study.outdated.tar", *(f"study.outdated-{number}.tar" for number in (2, 3, 4))]
    assert [sha256(project.results / name) for name in names] == made
