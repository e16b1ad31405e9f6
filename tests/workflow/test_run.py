"""The real workflow, from a user's side."""

import os
import subprocess
import sys
import zipfile

import pytest
import xarray as xr

from pqcore.jobs.progress import ProgressLog
from tests import reference
from tests.project import CHECKOUT, SMALL, Project, made


def test_the_paper_from_one_run_of_plain_snakemake(tmp_path):
    project = Project(tmp_path, {"sizes": {"powers_of_two": [3, 4]}, "scaling": {"sizes": {"powers_of_two": [5, 30]}}})
    (tmp_path / "mine.yaml").write_text("sizes: {start: 256, stop: 256, num: 1}\nscaling: {fit_window: [32, 8192]}")
    arguments = ["--configfile", "mine.yaml", "--config", "couplings=[critical,1e0]", "report=False"]
    assert len(made(project.snakemake(*arguments))) == 11
    study = project.open()
    j = float(study.j_crit.sel(N0=256))
    assert (study.N0.values.tolist(), study.j.values.tolist()) == ([256], [1.0, j])
    assert float(study.log_P.sel(N0=256, j=j, T=128, M=40)) == pytest.approx(
        float(reference.log_P(256, j, 128, 40)), abs=1e-12
    )
    assert round(float(xr.load_dataset(project.results / "scaling.nc").nu), 3) == 0.933
    assert len(list(project.results.glob("logs/**/*.log"))) == 11

    before = project.snapshot()
    assert "Nothing to be done" in project.snakemake(*arguments)
    assert project.snapshot() == before


def test_each_stage_is_a_target_and_reads_the_one_before(tmp_path):
    project = Project(tmp_path, SMALL)

    def stages(target):
        return {name.split("/")[1] if "/" in name else name for name in project.run(target)}

    assert stages("critical") == {"critical"}
    assert stages("meq") == {"manifest", "meq"}
    with pytest.warns(UserWarning, match="not computed yet"):
        assert project.open().m_eq.sel(N0=12, j=0.8, T=2, M=0) == 0
    project.falsify(project.table("meq"), "q", lambda q: q * 0 + 0.5)
    assert stages("rq") == {"rq"}
    assert stages("results/summary.nc") == {"pq", "summary"}
    # PQ got free spins from the falsified file, and did not compute its own q.
    assert xr.load_dataset(project.results / "summary.nc").susceptibility.values == pytest.approx(1)
    assert "check meq_direct failed" in project.pqcore("run", "checks", status=1)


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


def test_a_long_job_reports_progress(capsys):
    log = ProgressLog("table", 2, clock=iter([0, 1, 5, 11, 12]).__next__)
    log.next_point()
    for T in (10, 20, 30):
        log.at_stage(T)
    assert capsys.readouterr().out == "table: point 1 of 2, stage 20, 11 s\n"


def test_a_wheel_runs_outside_the_checkout(tmp_path, small):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=CHECKOUT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    project, installed = Project(tmp_path / "empty"), {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    project.pqcore("init", env=installed)
    assert "exists" in project.pqcore("init", env=installed, status=2)
    overrides = ["sizes=12", "couplings=[critical,0.8,1.2]", "scaling=false", "report=false"]
    output = project.pqcore("run", "archive", "--config", *overrides, env=installed)
    assert str(tmp_path / "site/pqcore/bundled") in output
    xr.testing.assert_identical(project.open(), small.open())
