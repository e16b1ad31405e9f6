"""A table that exists is never computed again. Every case is a real run."""

import json
import os
import re
import shutil

import numpy as np
import pytest
import xarray as xr

import pqcore
from pqcore.common import versions
from pqcore.store.disk import partial_files
from tests.project import CHECKOUT, SMALL, Project

TABLE_STEPS = ("meq", "pq", "rq", "checks")


def in_every_step(points):
    return dict.fromkeys(TABLE_STEPS, points)


def computed_by(project, *arguments, **options):
    """The points that a run computes, by step. It must leave every earlier table as it was."""
    before = project.tables()
    made = project.run(*arguments, **options)
    assert before.items() <= project.tables().items()
    assert {name for name in made if "/" in name} == project.tables().keys() - before.keys()
    return project.points_in(made)


def test_a_finer_grid_and_a_new_size_compute_the_new_points_only(project):
    project.change(couplings=["critical", {"start": 0.8, "stop": 1.2, "step": 0.1}])
    assert computed_by(project) == in_every_step({(12, 0.9), (12, 1.0), (12, 1.1)})
    project.change(sizes=[7, 12])
    new = {(7, j) for j in (0.8, 0.9, 1.0, 1.1, 1.2, pqcore.critical_coupling(7))}
    assert computed_by(project) == in_every_step(new)
    study = project.open().sel(N0=12).dropna("j", subset=["binder"])
    np.testing.assert_array_equal(study.P, [pqcore.solve(12, j).P for j in study.j])


def test_removing_points_hides_them_and_deletes_nothing(project, small):
    project.change(couplings=[1.2])
    assert computed_by(project) == {}
    assert (
        project.open().j.values.tolist() == xr.load_dataset(project.results / "summary.nc").j.values.tolist() == [1.2]
    )
    project.write_config(SMALL)
    assert computed_by(project) == {}
    xr.testing.assert_identical(
        xr.load_dataset(project.results / "summary.nc"), xr.load_dataset(small.results / "summary.nc")
    )


def test_respelling_touching_and_moving_compute_nothing(project, tmp_path):
    moved = Project(tmp_path / "elsewhere")
    shutil.copytree(project.results, moved.folder / "other name", copy_function=shutil.copy)
    (moved.folder / "config.yaml").write_text(
        "REPORT: no\nresults: other name\nscaling: off\nCouplings: ['1.20', 8e-1, Critical, 1.2]\nsizes: 12.0\n"
    )
    assert moved.run() == set()
    for path in (*project.results.rglob("*.json"), *project.results.rglob("*.nc"), project.folder / "config.yaml"):
        path.touch()
    assert project.run() == set()
    project.change(stages=list(range(13)))
    assert project.run() == {"manifest"}


def test_forcing_every_rule_rewrites_no_table(project):
    assert computed_by(project, "--forceall") == {}


@pytest.fixture
def edited_code(tmp_path):
    """A copy of the package, and the environment that runs it."""
    for name in ("pqcore", "workflow"):
        shutil.copytree(CHECKOUT / name, tmp_path / "code" / name)
    shutil.copy(CHECKOUT / "Snakefile", tmp_path / "code")
    return tmp_path / "code", os.environ | {"PYTHONPATH": str(tmp_path / "code")}


@pytest.mark.slow
def test_comments_in_the_code_compute_nothing(project, edited_code):
    code, environment = edited_code
    for name in (
        "pqcore/physics/quench/recursion.py",
        "pqcore/steps/pq/compute.py",
        "workflow/rules/meq.smk",
        "Snakefile",
    ):
        (code / name).write_text("# A comment.\n" + (code / name).read_text())
    assert project.run(env=environment) == set()


@pytest.mark.parametrize(
    ("step", "redone", "points"),
    [("meq", TABLE_STEPS, 3), ("rq", ("rq", "checks"), 3), ("critical", TABLE_STEPS, 1)],
)
def test_a_new_numerics_version_plans_its_step_and_what_follows(project, monkeypatch, step, redone, points):
    monkeypatch.setitem(versions._versions(), step, versions.numerics_version(step) + 1)
    assert {table.step: len(table.points) for table in project.plan().pending} == dict.fromkeys(redone, points)


@pytest.mark.slow
def test_a_release_with_a_new_numerics_version_computes_those_tables(project, edited_code):
    code, environment = edited_code
    pins = json.loads((code / "pqcore/common/numerics.json").read_text())
    pins["critical"]["version"] += 1
    (code / "pqcore/common/numerics.json").write_text(json.dumps(pins))
    assert computed_by(project, env=environment) == in_every_step({(12, pqcore.critical_coupling(12))})


def test_another_critical_method_recomputes_the_critical_points_only(project):
    project.change(critical={"method": "susceptibility_peak"})
    j = pqcore.critical_coupling(12, "susceptibility_peak")
    assert computed_by(project) == in_every_step({(12, j)})
    assert project.open().j.values.tolist() == sorted([0.8, 1.2, j])


def test_a_typed_coupling_may_equal_the_critical_one(tmp_path):
    project = Project(tmp_path, SMALL | {"couplings": ["critical", pqcore.critical_coupling(12)]})
    project.run()
    assert project.open().binder.count() == len(project.open().j) == 1


def test_a_new_fit_window_redoes_only_fits_and_report(full, tmp_path):
    project = full.copy_to(tmp_path / "copy")
    project.change(scaling=project.config["scaling"] | {"fit_window": [20, 128]})
    assert project.run() == {"scaling", "scaling_figures", "collect_checks", "verdict", "report", "manifest"}
    assert xr.load_dataset(project.results / "scaling.nc").in_fit_window.values.tolist() == [0, 1, 1, 1]


def test_new_origins_thresholds_and_rates_compute_themselves_only(project):
    project.change(propagators=[{"T0": 4, "M0": 2}], finite_rate={"updates": [2]})
    assert set(computed_by(project)) == {"propagator", "finite_rate", "checks"}
    before = project.tables()
    project.change(propagators=[{"T0": 1, "M0": -1}, {"T0": 4, "M0": 2}], finite_rate={"updates": [1, 2]})
    assert set(computed_by(project)) == {"propagator", "finite_rate", "checks"}
    new = {name.split("/")[1]: xr.load_dataset(project.results / name) for name in project.tables().keys() - before}
    assert (new["propagator"].T0.values.tolist(), new["finite_rate"].updates.values.tolist()) == ([1], [1])
    expected = pqcore.solve(12, 0.8, propagators=project.config["propagators"]).propagator
    xr.testing.assert_equal(project.open().propagator.sel(N0=12, j=0.8), expected)


def test_status_and_a_dry_run_tell_and_change_nothing(project, tmp_path):
    project.change(couplings=["critical", 0.8, 1.0, 1.1, 1.2])
    before = project.snapshot()
    status, dry_run = project.pqcore("status"), project.pqcore("run", "-n", "--snakemake-output")
    without_free_space = [
        re.sub(r"\S+ \S+ free", "", text) for text in (status, project.pqcore("run", "-n", "-c", os.cpu_count()))
    ]
    assert without_free_space[0] == without_free_space[1]
    assert project.snapshot() == before
    assert ["pq", "3", "2", "1"] in [line.split()[:4] for line in status.splitlines()]
    further = project.pqcore("status", "--config", "scaling=true", "report=true")
    assert re.search(r"^scaling +2 +\d+ s\nreport +\d +\d+ s$", further, re.MULTILINE)
    assert "Disk: about" in status and "Memory: up to" in status
    tables = [name for name in project.run() if "/" in name]
    assert len(tables) == 4 and all(f"1 {step} table at N0 = 12" in dry_run for step in TABLE_STEPS)

    fresh = Project(tmp_path / "fresh", SMALL)
    fresh.snakemake("-n")
    assert not fresh.results.exists()


def test_prune_deletes_only_unused_files_and_only_with_yes(project, command):
    old = project.tables()
    project.change(sizes=[5])
    project.run()
    mine = [project.results / "notes.txt", project.results / "tables/pq/N0=12/mine.nc"]
    for path in (*mine, project.results / "tables/pq/N0=5/.0.pqcore-partial"):
        path.write_text("text")
    before, listed = project.snapshot(), project.pqcore("prune")
    assert project.snapshot() == before
    assert (
        "of Curie-Weiss: 3 points at N0 = 12; j = j_crit by curie_fit, 0.8, 1.2.\n  The config does not have" in listed
    )
    project.pqcore("prune", "--yes")
    assert not old.keys() & project.tables().keys() and not partial_files(project.results)
    assert all(path.exists() for path in mine)
    assert "No unused files" in project.pqcore("prune")
    command("verify", project.results)
