"""Results follow the data: what was made from a file is made again when that file changes."""

import re
import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr

import pqcore
from pqcore.steps.registry import DERIVED_STEPS
from pqcore.store.disk import sha256
from pqcore.store.format.records import file_entry, read_sealed, write_sealed
from pqcore.store.sharing.restore import unpacked

TWICE = "def twice(point):\n    return 2 * point.rq_gap\n"


def named_in(output):
    """The files that a failed check says to delete."""
    return [name.partition("results/")[2] for name in re.findall(r"^  (\S+\.nc)$", output, re.MULTILINE)]


def relative(project, path):
    return path.relative_to(project.results).as_posix()


@pytest.fixture
def failed(project):
    """A study whose binder is 0.123 under a valid checksum, after the run that found out."""
    project.falsify(project.table("pq"), "binder", lambda binder: binder * 0 + 0.123)
    project.failure = project.pqcore("run", "--keep-going", status=1)
    return project


def test_each_file_records_the_checksums_of_its_sources(project):
    project.run("archive")
    pq = {relative(project, project.table("pq")): sha256(project.table("pq"))}
    for pattern in ("tables/checks/*/*.json", "records/summary-*", "records/archive-*"):
        (record,) = project.results.glob(pattern)
        assert pq.items() <= read_sealed(record)["made_from"].items()


@pytest.mark.parametrize("repair", ["move the size", "delete the table", "delete it with its record"])
def test_a_repair_reaches_every_file(failed, small, command, repair):
    assert "pq_moments failed" in failed.failure and named_in(failed.failure) == [relative(failed, failed.table("pq"))]
    assert xr.load_dataset(failed.results / "summary.nc").binder.max() == 0.123
    if repair == "move the size":
        for folder in failed.results.glob("tables/*/N0=12"):
            shutil.rmtree(folder)
    else:
        if repair != "delete the table":
            failed.table("pq").with_suffix(".json").unlink()
        failed.table("pq").unlink()
    failed.run("archive")
    with unpacked(failed.results / "study.tar") as payload:
        for results in (failed.results, payload / "results"):
            for name in ("summary.nc", "checks.nc"):
                xr.testing.assert_identical(xr.load_dataset(results / name), xr.load_dataset(small.results / name))
    assert failed.run("archive") == set()


def test_a_changed_table_is_neither_archived_nor_read_in_silence(project, command):
    project.falsify(project.table("pq"), "binder", lambda binder: binder * 0 + 0.123)
    assert "summary.nc is outdated" in command("archive", project.results, "study.tar", status=1)
    assert "changed since its checks" in command("verify", project.results, "--checksums-only")
    with pytest.warns(UserWarning, match="changed since its checks"):
        project.open()
    assert "checks passed" not in project.pqcore("run", "pq")


def test_tables_made_from_a_failed_one_go_with_it(project, small):
    project.falsify(project.table("meq"), "q", lambda q: q * 0.99)
    project.table("rq").unlink()
    sound = project.tables("pq")
    assert "meq_equals_q failed" in project.pqcore("run", status=1)
    project.table("meq").unlink()
    assert set(project.points_in(project.run())) == {"meq", "rq", "checks"}
    assert project.tables("pq") == sound
    xr.testing.assert_identical(project.open(), small.open())


@pytest.mark.parametrize("then", ["delete it", "drop its variables"])
def test_an_observable_that_read_a_wrong_table_is_computed_again(project, then):
    (project.folder / "mine.py").write_text(TWICE)
    project.change(observables="mine.py:twice")
    project.falsify(project.table("rq"), "rq_gap", lambda gap: gap * 0 + 0.5)
    project.run("observables")  # no check has seen the table yet
    if then == "delete it":
        project.table("rq").unlink()
    else:
        project.change(variables="scalars")
    project.run()
    np.testing.assert_allclose(project.open().twice.sel(N0=12, j=1.2), 2 * pqcore.solve(12, 1.2).rq_gap, rtol=1e-14)


def test_an_observable_outlives_the_sound_tables_that_it_read(project):
    (project.folder / "mine.py").write_text(TWICE)
    project.change(observables="mine.py:twice")
    project.run()
    project.change(variables="scalars")
    assert project.points_in(project.run()) == {}
    project.pqcore("prune", "--yes")
    assert not project.tables("rq") and project.to_remake() == set()


def test_the_archive_follows_an_observable_that_was_computed_again(project):
    (project.folder / "mine.py").write_text("def factor(point):\n    return float(open('factor.txt').read())\n")
    project.change(observables="mine.py:factor")
    for factor in (2, 3):
        (project.folder / "factor.txt").write_text(str(factor))
        project.run("archive")
        with unpacked(project.results / "study.tar") as payload:
            assert pqcore.open_study(payload / "results").factor.values.tolist() == [[factor] * 3]


def test_a_derived_file_that_has_failed_its_check_fails_until_it_is_deleted(wide, tmp_path):
    project = wide.copy_to(tmp_path / "copy")
    path, record = project.results / "scaling_data.nc", next(project.results.glob("records/scaling_data-*"))
    with netCDF4.Dataset(path, "a") as file:
        file["binder"][0, 0] = 0.123
    findings = list(DERIVED_STEPS["scaling_data"].check(project.results))  # as its job would record them
    write_sealed(record, read_sealed(record) | {"files": {path.name: file_entry(path)}, "findings": findings})
    assert named_in(project.pqcore("run", status=1)) == ["scaling_data.nc"]
    path.unlink()
    assert project.run() == {"scaling_data", "scaling", "collect_checks", "verdict"}


def test_a_run_leaves_no_outdated_file_that_it_does_not_make(full, tmp_path):
    project = full.copy_to(tmp_path / "copy")
    project.run("archive")
    old_archive, mine = sha256(project.results / "study.tar"), project.results / "figures/observable_for_talk.png"
    mine.write_text("mine")
    project.change(report=False)
    project.run()
    assert (project.results / "report.html").exists()  # its data are still the study's
    assert "study.outdated.tar" in project.output and sha256(project.results / "study.outdated.tar") == old_archive

    project.change(couplings=[0.8], scaling=False)
    project.run("pq")
    files = {relative(project, path) for pattern in ("*.*", "figures/*") for path in project.results.glob(pattern)}
    assert files == {".run", "critical.nc", "study.json", "study.outdated.tar", relative(project, mine)}


def test_the_report_follows_j_crit_and_drops_a_figure_that_it_no_longer_has(project):
    project.change(couplings=[0.8, 1.2, 1.5], variables=["P"], stages="final", report=True)
    project.run()
    before = sha256(project.results / "figures/distribution.png")
    project.change(critical={"method": "curie", "reference": 0})  # another coupling is now the nearest to j_crit
    project.run()
    assert sha256(project.results / "figures/distribution.png") != before
    assert (project.results / "figures/sweep.png").exists()
    project.change(couplings=[1.2])
    project.run()
    assert sorted(path.name for path in project.results.glob("figures/*.png")) == ["distribution.png"]


def test_prune_keeps_what_the_index_lists_and_what_no_record_names(project, command):
    project.run("--config", "sizes=[8,12]")
    mine = [project.results / "figures" / name for name in ("observable_for_talk.png", "sweep.png")]
    mine[0].parent.mkdir()
    for path in mine:
        path.write_text("mine")
    before = project.tables()
    assert "the last run's study has them" in project.pqcore("prune", "--yes")
    assert project.tables() == before and all(path.exists() for path in mine)
    command("verify", project.results, "--checksums-only")


def test_checks_that_have_only_read_a_table_are_made_again_with_it(project):
    project.change(stopping={"thresholds": [2]})
    project.run()  # the checks of that step read pq, which other checks have covered
    project.falsify(project.table("pq"), "binder", lambda binder: binder + 0.1)
    project.pqcore("run", "--keep-going", status=1)
    project.table("pq").unlink()
    project.run("archive")
    assert project.run("archive") == set()
