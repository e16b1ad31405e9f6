"""The real workflow, from a user's side."""

import os
import pty
import re
import termios
from contextlib import suppress

import pytest
import xarray as xr

import pqcore
from pqcore.engine.table_job import JobProgress
from tests import reference
from tests.physics.test_critical import AUTHORS
from tests.project import SMALL, Project, flip_bit

# Any process of this account may be compiling, and then no run gives an estimate.
OUTLOOK = r"(?:about \d+ \w+ left|compiling pqcore)"


def test_the_paper_from_one_run_of_plain_snakemake(tmp_path):
    project = Project(tmp_path, {"sizes": {"powers_of_two": [3, 4]}, "scaling": {"sizes": {"powers_of_two": [5, 30]}}})
    (tmp_path / "mine.yaml").write_text("sizes: {start: 256, stop: 256, num: 1}\nscaling: {fit_window: [32, 8192]}")
    arguments = ["--configfile", "mine.yaml", "--config", "couplings=[critical,1e0]", "report=False"]
    assert len(project.made_by(project.snakemake, *arguments, "--no-hooks")) == 11
    study = project.open()
    j = float(study.j_crit.sel(N0=256))
    assert (study.N0.values.tolist(), study.j.values.tolist()) == ([256], [1.0, j])
    assert float(study.log_P.sel(N0=256, j=j, T=128, M=40)) == pytest.approx(
        float(reference.log_P(256, j, 128, 40)), abs=1e-12
    )
    assert round(float(xr.load_dataset(project.results / "scaling.nc").nu), 3) == 0.933

    before = project.snapshot()
    assert "Nothing to be done" in project.snakemake(*arguments)
    assert project.snapshot() == before


def test_each_step_is_a_target_and_reads_the_one_before(tmp_path):
    project = Project(tmp_path, SMALL)

    def steps(target):
        return {name.split("/")[1] if "/" in name else name for name in project.run(target)}

    assert steps("critical") == {"critical"}
    assert steps("meq") == {"manifest", "meq"}
    with pytest.warns(UserWarning, match="not computed yet"):
        assert project.open().m_eq.sel(N0=12, j=0.8, T=2, M=0) == 0
    project.falsify(project.table("meq"), "q", lambda q: q * 0 + 0.5)
    assert steps("rq") == {"rq"}
    assert steps("results/summary.nc") == {"pq", "summary"}
    # PQ got free spins from the falsified file, and did not compute its own q.
    assert xr.load_dataset(project.results / "summary.nc").susceptibility.values == pytest.approx(1)
    assert "check meq_equals_q failed" in project.pqcore("run", "checks", status=1)


def test_a_bad_config_gets_one_line_and_status_2(tmp_path):
    project = Project(tmp_path, {"sizes": [2.5]})
    for output in (project.pqcore("run", status=2), project.snakemake(status=2)):
        assert output.splitlines()[-1] == "pqcore: config.yaml: sizes: '2.5' is not a whole number. Round it."
    assert "pqcore init" in Project(tmp_path / "empty").pqcore("run", status=2)
    assert not (tmp_path / "results").exists()


def test_awkward_paths_stay_text(tmp_path, small):
    results = "ré sults/{N0} '$(touch x)\" $HOME `touch x`; *"
    project = Project(tmp_path / "l'étude {1} $x", SMALL)
    (project.folder / "config.yaml").rename(project.folder / "my {config}.yaml")
    (project.folder / "random.py").write_text("raise SystemExit('shadowed')")
    arguments = ["run", "my {config}.yaml", "--config", f"results={results}"]
    environment = {"PYTHONSAFEPATH": "1", **os.environ}
    project.pqcore(*arguments, env=environment)
    assert "Nothing to be done" in project.pqcore(*arguments, env=environment)
    assert {path.name for path in project.folder.iterdir()} == {
        "ré sults",
        "my {config}.yaml",
        "random.py",
        ".snakemake",
    }
    project.write_config({"results": results})
    xr.testing.assert_identical(project.open(), small.open())


def test_paths_do_not_depend_on_batches_cores_or_other_points(full, tmp_path):
    settings = {"sizes": 20, "couplings": [0.3, 1.2], "trajectories": full.config["trajectories"], "batch_seconds": 0}
    project = Project(tmp_path, SMALL | settings)
    project.pqcore("run", "trajectories", "--cores", 1)
    assert len(project.tables("trajectories")) == 4
    with pytest.warns(UserWarning):
        alone = project.open()
    for name in ("pq_path", "rq_path"):
        xr.testing.assert_identical(alone[name].sel(N0=20, j=1.2), full.open()[name].sel(N0=20, j=1.2))


def test_a_long_job_reports_progress(capsys, tmp_path):
    progress = JobProgress(tmp_path / "fraction", clock=iter([0, 0.5, 5, 11, 12]).__next__)
    progress.at_table(share=0.2)
    progress.at_table(share=0.8)
    progress.at_point("table: point 2 of 4", 0.25)
    for T in (10, 20, 30):
        progress.at_stage(T)
    assert capsys.readouterr().out == "table: point 2 of 4, stage 20, 11 s\n"
    assert float((tmp_path / "fraction").read_text()) == 0.4


def test_the_shipped_study_has_the_authors_couplings_and_says_little(tmp_path):
    project = Project(tmp_path)
    project.pqcore("init")
    lines = project.pqcore("run", "--cores", 2).splitlines()
    assert len(lines) <= 30 and re.fullmatch(rf" *\d+% after \d+ s, {OUTLOOK}.*", lines[0])
    assert re.fullmatch(r"Computed \d+ tables for 24 points and reused 0 tables, in .*", lines[-4])
    assert re.fullmatch(r"All \d+ checks passed.", lines[-2]) and "results/report.html" in lines[-1]
    scaling = xr.load_dataset(project.results / "scaling.nc")
    assert scaling.j_crit.sel(N0=list(AUTHORS)).values == pytest.approx(list(AUTHORS.values()), abs=1e-9)
    assert project.open().j_crit.values == pytest.approx(list(AUTHORS.values())[:6], abs=1e-9)
    assert (round(float(scaling.nu), 5), round(float(scaling.c), 3)) == (0.93257, 5.073)
    assert "reconstruction" in (project.results / "report.html").read_text()


def test_a_terminal_gets_one_bar(tmp_path):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    process = Project(tmp_path, SMALL | {"batch_seconds": 0, "sizes": [8, 12]}).start(
        "run", stdout=theirs, stderr=theirs
    )
    os.close(theirs)
    shown = b""
    with suppress(OSError):  # how a terminal says that the program has ended
        while chunk := os.read(ours, 4096):
            shown += chunk
    assert process.wait() == 0
    percentages = [int(each) for each in re.findall(rf"\r *(\d+)% \|[^\r]*{OUTLOOK}", shown.decode())]
    assert percentages == sorted(percentages) and len(set(percentages)) > 3
    assert shown.count(b"\n") == 4


def test_a_failure_shows_its_cause_and_its_log_and_a_flag_brings_snakemake_back(project):
    flip_bit(project.table("meq"))
    project.table("pq").unlink()
    output = project.pqcore("run", status=1)
    assert output.count("is damaged") == 1 and len(output.splitlines()) < 8
    assert "is damaged" in (project.folder / re.search(r"Log: (\S+)", output)[1]).read_text()
    output = project.pqcore("run", "--snakemake-output", status=1)
    assert "Error in rule pq_batch" in output and "is damaged" in output


def test_help_explains_the_config_the_cores_and_the_targets(tmp_path):
    output = Project(tmp_path).pqcore("run", "--help")
    assert [
        word for word in ("CONFIG  ", "--cores N  ", "meq, pq, rq", "results/summary.nc") if word not in output
    ] == []
    assert "--corse" in Project(tmp_path).pqcore("run", "--corse", status=2)


def test_many_sizes_share_a_few_jobs(tmp_path):
    project = Project(tmp_path, SMALL | {"sizes": list(range(15, 55)), "couplings": 1.1, "stages": 3})
    assert len(project.run()) > 160 and len(project.logs()) <= 13
    for N0 in (15, 54):
        expected = pqcore.solve(N0, 1.1, 3).P
        xr.testing.assert_equal(project.open().P.sel(N0=N0, j=1.1, T=expected["T"], M=expected.M), expected)
