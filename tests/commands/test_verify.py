import os

import pytest
import xarray as xr

from tests.project import flip_bit

HARMS = {"missing": os.unlink, "truncated": lambda path: os.truncate(path, 20), "flipped": flip_bit}


def test_a_sound_study_passes(full, command):
    assert "identities hold at all 6 points" in command("verify", full.results)


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize(
    "pattern", ["tables/pq/*/*.nc", "tables/meq/*/*.json", "summary.nc", "study.json", "figures/*.pdf"]
)
def test_any_damaged_file_is_named_with_its_repair(full, tmp_path, command, pattern, harm):
    results = full.copy_to(tmp_path / "copy").results
    path = next(results.glob(pattern))
    HARMS[harm](path)
    output = command("verify", results, status=1)
    assert str(path) in output and "`pqcore run`" in output


@pytest.mark.parametrize(
    ("pattern", "made_from_it"),
    [
        ("tables/meq/*/*.nc", {"checks"}),
        ("tables/pq/*/*.nc", {"checks", "summary"}),
        ("summary.nc", set()),
        ("critical.nc", {"manifest", "summary"}),
    ],
)
def test_the_repair_makes_that_file_and_what_was_made_from_it(project, command, pattern, made_from_it):
    path = next(project.results.glob(pattern))
    values = {each: xr.load_dataset(each) for each in project.results.rglob("*.nc")}
    path.unlink()
    steps = {name.split("/")[1] if "/" in name else name for name in project.run()}
    assert steps == {path.parts[-3] if "/" in pattern else path.stem, *made_from_it, "collect_checks", "verdict"}
    assert set(project.results.rglob("*.nc")) == values.keys()
    for each, before in values.items():  # not the bytes: ISA-L may compress the same values in two ways
        xr.testing.assert_identical(xr.load_dataset(each), before)
    assert "Nothing to compute" in project.pqcore("status")
    command("verify", project.results)


def test_a_table_that_lost_its_record_is_computed_again(project):
    table = project.table("meq")
    table.with_suffix(".json").unlink()
    assert set(project.points_in(project.run())) == {"meq", "checks"}
    assert table.with_suffix(".json").exists()


def test_a_run_refuses_a_table_that_was_edited(project):
    flip_bit(project.table("pq"))
    project.table("pq").touch()
    assert f"{project.table('pq').name} is damaged" in project.pqcore("run", status=1)


def test_bit_rot_does_not_spread_to_later_stages(project):
    flip_bit(project.table("meq"))
    project.table("pq").unlink()
    assert f"{project.table('meq').name} is damaged" in project.pqcore("run", status=1)
    assert not project.tables("pq")


def test_wrong_values_with_a_right_checksum_fail_verify_and_the_run(project, command):
    project.falsify(project.table("pq"), "P", lambda P: P * (1 + 1e-9))
    command("verify", project.results, "--checksums-only")
    assert "pq_normalisation" in command("verify", project.results, status=1)
    for _ in range(2):  # a failed study stays failed
        assert "check pq_normalisation failed at 3 of 3 points" in project.pqcore("run", status=1)
    assert xr.load_dataset(project.results / "checks.nc").failures.sel(check="pq_normalisation") == 3
    assert "has failed a check" in command("export", project.results, "out.csv", status=1)
    assert "have not passed" in command("archive", project.results, "out.tar", status=1)
