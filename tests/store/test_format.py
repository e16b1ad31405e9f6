"""Every release must open and extend the archives in fixtures/, which earlier ones wrote. Never regenerate them."""

import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import pqcore
from pqcore.common.versions import FORMAT_VERSION, numerics_version
from pqcore.store.format.manifest import read_manifest
from tests import reference
from tests.project import Project

FIXTURE = Path(__file__).parent.parent / "fixtures/format_1.tar.xz"  # by pqcore 1.0, commit d9af6c8
FIXTURE_1_1 = FIXTURE.with_name("format_1_pqcore_1.1.tar.xz")  # commit db2c382
FIXTURE_2 = FIXTURE.with_name("format_2.tar.xz")  # by pqcore 1.2
FIXTURE_2_FIELD = FIXTURE.with_name("format_2_field.tar.xz")  # by pqcore 1.3, commit 3da2e96
FIXTURE_3 = FIXTURE.with_name("format_3.tar.xz")  # by pqcore 1.5
FIXTURE_3_SEARCHES = FIXTURE.with_name("format_3_searches.tar.xz")  # by pqcore 1.6
FIXTURE_3_PROTOCOL = FIXTURE.with_name("format_3_protocol.tar.xz")  # by pqcore 1.7
FIXTURE_4 = FIXTURE.with_name("format_4.tar.xz")  # by pqcore 1.9
VARIABLES = """m_eq P log_P entropy potential peak onset final_peak mean_abs_M mean_M2 mean_M4 susceptibility binder
P_rq Q_rq rq_gap log_rq_gap rq_eigenvalue propagator P_relaxation relaxation_distance relaxation_T relaxation_M0
expected_final_M P_stop P_never m_eq_at_stop P_finite_rate finite_rate_distance pq_path rq_path rq_autocorrelation
rq_autocorrelation_time rq_path_T rq_path_gap j_crit"""


def test_results_of_format_1_open_whole(tmp_path):
    subprocess.run(["tar", "-xf", FIXTURE, "-C", tmp_path], check=True)
    study = pqcore.open_study(tmp_path / "pqcore-study/data/results").load()
    assert [name for name in VARIABLES.split() if not study[name].count()] == []
    exact = [float(reference.log_P(6, 1.5, 4, M)) for M in range(-4, 5, 2)]
    np.testing.assert_allclose(study.log_P.sel(N0=6, j=1.5, T=4).dropna("M"), exact, atol=1e-13)


def test_an_archive_of_format_1_verifies_restores_and_extends(command, tmp_path):
    command("verify", FIXTURE)
    command("restore", FIXTURE, "old")
    project = Project(tmp_path / "old")
    before, layouts = project.tables(), read_manifest(project.results).layouts.values()
    corrected = {
        layout.step for layout in layouts if any(numerics_version(name) != old for name, old in layout.versions.items())
    }
    project.change(couplings=["critical", 1.5, 2.0])
    made = project.run()
    for name in [name for name in made if name.startswith("tables/propagator")]:
        with xr.open_dataset(project.results / name) as table:
            if "propagator" not in table:  # the old points gain log_propagator alone
                made.remove(name)
    computed = project.points_in(made)
    assert {(6, 1.5), (6, 2.0)} <= computed["checks"] and {"summary", "verdict"} <= made
    assert project.run() == set()
    assert before.items() <= project.tables().items()
    assert all(points == {(6, 2.0)} for step, points in computed.items() if step not in {*corrected, "checks"})
    assert project.open().onset.sel(N0=6, j=2.0) == 2
    old = project.open().pq.point(6, 1.5)
    np.testing.assert_allclose(np.exp(old.log_propagator), old.propagator, atol=1e-14)


def test_results_of_pqcore_1_1_open_whole(tmp_path):
    """They have observables, chosen variables, single rows and recycling."""
    subprocess.run(["tar", "-xf", FIXTURE_1_1, "-C", tmp_path], check=True)
    study = pqcore.open_study(tmp_path / "pqcore-study/data/results").load()
    recycling = {"T": 5, "blocks": [1, 2], "oldest_first": True, "cycles": 6}
    for N0 in (8, 2048):
        old = study.pq.point(N0, 1.5)
        new = pqcore.solve(N0, 1.5, {"fractions": [0.25, 1]}, critical="curie_fit", recycling=recycling)
        new["shannon"] = -(new.P * new.log_P).sum("M")
        new["moments"] = (new.P.sel(T=N0, drop=True) * new.M**old.power).sum("M")
        assert {"m_eq", "P", "rq_gap", "binder", "oldest_first_autocorrelation", "shannon", "moments"} <= set(old)
        for name in old:
            np.testing.assert_allclose(old[name], new[name], rtol=1e-10, atol=1e-12, err_msg=name)
    assert float(study.P.sel(N0=2048, j=1.5, T=512, M=440)) == pytest.approx(
        np.exp(float(reference.log_P(2048, 1.5, 512, 440))), rel=1e-10
    )
    with pytest.raises(AttributeError, match="log_P was not stored"):
        _ = study.log_P


def test_an_archive_of_pqcore_1_1_extends_without_recomputing_a_table(command, tmp_path):
    command("verify", FIXTURE_1_1)
    command("restore", FIXTURE_1_1, "old")
    project = Project(tmp_path / "old")
    before = project.tables()
    project.change(couplings=["critical", 1.5, 2.0])
    computed = project.points_in(project.run())
    del computed["checks"]  # stronger ones may run again
    assert computed == {step: {(8, 2.0), (2048, 2.0)} for step in ("meq", "pq", "rq", "recycling", "observables")}
    assert before.items() <= project.tables().items()
    assert project.open().shannon.count() == 12  # two sizes, three couplings, two stages
    assert project.run() == set()


def test_a_newer_format_is_refused(project, command):
    path = project.results / "study.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": FORMAT_VERSION + 1}))
    before = project.snapshot()
    with pytest.raises(ValueError, match=rf"format version {FORMAT_VERSION + 1}.*Upgrade pqcore"):
        project.open()
    assert "Upgrade pqcore" in project.pqcore("run", status=2)
    assert "Upgrade pqcore" in command("verify", project.results, status=2)
    assert project.snapshot() == before


def test_a_field_is_added_to_an_old_archive_without_recomputing_a_table(command, tmp_path):
    command("restore", FIXTURE_1_1, "old")
    project = Project(tmp_path / "old")
    old = project.open().load()
    project.change(parameters={"h": [0, 0.01]})
    made = project.run()
    tables = read_manifest(project.results).tables
    assert {h for table in tables if table.path in made and table.step != "checks" for h in table.points["h"]} == {0.01}
    xr.testing.assert_equal(project.open().sel(h=0, drop=True).drop_vars("mean_M"), old)


def test_an_archive_of_format_2_opens_whole_and_extends(command, tmp_path):
    """It has an energy with a parameter, and an observable."""
    command("verify", FIXTURE_2)
    command("restore", FIXTURE_2, "old")
    project = Project(tmp_path / "old")
    study = project.open().load()
    assert study.P.dims == ("h", "N0", "j", "T", "M") and all(each.count() for each in study.values())
    M = np.arange(-6, 7, 2)
    exact = reference.AnyEnergy(-2.1 * M**3 / 108 - 0.1 * M)
    expected = [float(exact.log_P(4, M)) for M in range(-4, 5, 2)]
    np.testing.assert_allclose(study.pq.point(6, 2.1, T=4, h=0.1).log_P, expected, atol=1e-13)
    project.change(parameters={"h": [0, 0.1, 0.2]})
    made = project.run()
    tables = read_manifest(project.results).tables
    assert {h for table in tables if table.path in made and table.step != "checks" for h in table.points["h"]} == {0.2}


def assert_is_curie_weiss(study):
    """P and the observable of the two fixtures in a field, at every point."""
    stacked = study.pq.stacked().load()
    M = np.arange(-6, 7, 2)
    for position in range(stacked.sizes["point"]):
        point = stacked.isel(point=position)
        j, h = point.j.item(), point.h.item()
        exact = reference.AnyEnergy(-j * M**2 / 12 - h * M)
        P = np.exp([float(exact.log_P(6, each)) for each in M])
        np.testing.assert_allclose(point.P.sel(T=6, M=M), P, rtol=1e-13)
        np.testing.assert_allclose(point.moments, [P @ M, P @ M**2, P @ M**3 if h else np.nan], atol=1e-12)
        np.testing.assert_allclose(point.scale, [j, j**2, j**3 if h else np.nan])


@pytest.mark.parametrize("fixture", [FIXTURE_2_FIELD, FIXTURE_3], ids=["format 2", "format 3"])
def test_tables_in_a_field_serve_beside_new_ones(command, tmp_path, fixture):
    """Both have critical and negative couplings, and an observable whose labels depend on h."""
    command("verify", fixture)
    command("restore", fixture, "old")
    project = Project(tmp_path / "old")
    assert project.open().binder.count() == 9
    assert_is_curie_weiss(project.open())
    before = project.tables()
    assert {table.step for table in project.plan().pending} <= {"checks"}  # stronger ones may run again

    project.change(parameters={"h": [0, 0.1, 0.2, 0.3, 0.4]}, couplings=["critical", -1, 1.5, 2])
    made = project.run("archive")
    tables = [table for table in read_manifest(project.results).tables if table.path in made and table.step != "checks"]
    new = {(point.parameters.get("h", 0), point.j) for table in tables for point in table.points}
    assert len(new) == 11 and all(h > 0.2 or j == 2 for h, j in new)
    assert before.items() <= project.tables().items()
    assert_is_curie_weiss(project.open())
    assert xr.load_dataset(project.results / "checks.nc").points.sel(check="pq_canonical") == 20
    command("verify", project.results / "study.tar")
    assert set(re.findall(r"^\d+ tables? \((.*?)\)", project.pqcore("prune"), re.MULTILINE)) <= {"checks"}

    for step in ("pq", "checks", "observables"):
        for path in before:
            if path.startswith(f"tables/{step}/"):
                (project.results / path).unlink()
    project.run()
    assert_is_curie_weiss(project.open())
    assert project.run() == set()


def test_every_file_is_written_in_the_current_format(full):
    for path in full.results.glob("[!.]*/**/*.json"):
        assert json.loads(path.read_text())["format_version"] == FORMAT_VERSION, path
    for path in full.results.rglob("*.nc"):
        with xr.open_dataset(path) as file:
            assert file.attrs["format_version"] == FORMAT_VERSION, path


def test_an_archive_with_searches_verifies_restores_and_extends(command, tmp_path):
    """One of its two values of the parameter has no peak."""
    command("verify", FIXTURE_3_SEARCHES)
    command("restore", FIXTURE_3_SEARCHES, "old")
    project = Project(tmp_path / "old")
    j_crit = pqcore.critical_coupling(8, "susceptibility_peak")
    assert project.open().pq.scalars().j.tolist() == pytest.approx([j_crit, 1.2, 1.2])
    assert {table.step for table in project.plan().pending} <= {"checks"}
    project.change(sizes=[8, 64])
    made = project.run()
    assert not [path for path in made if "peak_search" in path]  # the scaling has that size
    assert project.open().pq.point(64, "critical", offset=0).j == pytest.approx(1.1280229475, abs=1e-10)


def test_an_archive_of_a_protocol_verifies_restores_and_extends(command, tmp_path):
    command("verify", FIXTURE_3_PROTOCOL)
    command("restore", FIXTURE_3_PROTOCOL, "old")
    project = Project(tmp_path / "old")
    before = project.tables()
    project.change(finite_rate={"updates": [0, 3], "dynamics": "metropolis"})
    assert project.points_in(project.run()).keys() == {"finite_rate", "checks"}
    assert before.items() <= project.tables().items()
    point = project.open().pq.point(24, 1.5)
    assert point.work == pytest.approx(-1.856969351649)
    assert point.finite_rate_work.values == pytest.approx([-0.9437151860442, -1.462530226823])


def test_an_edit_of_the_code_in_an_old_archive_is_noticed(command, tmp_path):
    """It lies in observables/, where a new archive has code/."""
    command("restore", FIXTURE_1_1, "old")
    project = Project(tmp_path / "old")
    (path,) = project.folder.glob("observables/*.py")
    path.write_text(path.read_text() + "\nEDITED = True\n")
    assert f"observables/{path.name} differs" in project.pqcore("run", "results", status=2)


def test_an_archive_of_format_4_verifies_restores_and_extends(command, tmp_path):
    """It has the even model beside a field, critical points and an observable."""
    command("verify", FIXTURE_4)
    command("restore", FIXTURE_4, "old")
    project = Project(tmp_path / "old")
    assert_is_curie_weiss(project.open())
    assert {table.step for table in project.plan().pending} <= {"checks"}
    project.change(couplings=["critical", -1, 1.5, 2])
    computed = project.points_in(project.run())
    assert all(points == {(6, 2.0)} for step, points in computed.items() if step != "checks")
    assert_is_curie_weiss(project.open())
