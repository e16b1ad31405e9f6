"""Tables of a user's function that have no record of its inputs are kept if it gives their values again."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from pqcore.store.format.records import read_sealed, write_sealed
from tests.model.test_inputs import assert_has_field, tables_in
from tests.project import Project, make_unconfirmed, write
from tests.store.test_format import FIXTURE

# By commit d790fc5. Its energy has read 0.1 from field.txt at j = 1, and -0.1 at j = 1.01. The archive lacks that file.
MIXTURE = FIXTURE.with_name("format_3_pqcore_1.8.tar.xz")


@pytest.fixture
def old(command, tmp_path):
    command("verify", MIXTURE)
    command("restore", MIXTURE, "old")
    return Project(tmp_path / "old")


@pytest.mark.parametrize("h", [0.1, -0.1])
def test_a_mixture_is_computed_again(old, h):
    assert old.open().mean_M.values.round(2).tolist() == [[6.34, -6.45]]
    assert "field.txt not found" in old.pqcore("run", status=1)
    write(old, {"field.txt": str(h)})
    old.run()
    assert_has_field(old, h)


def test_right_tables_are_kept_and_followed_from_then_on(old):
    write(old, {"field.txt": "0.1"})
    old.change(couplings=1)
    assert {table.step for table in old.plan().pending} == set()
    (made,) = tables_in(old.run("archive"))  # that of the observable which had a false 0
    assert "overlap" in (old.results / made).with_suffix(".json").read_text()
    assert np.isnan(old.open().overlap.sel(T=16)) and old.open().width.sel(T=1) == pytest.approx(1)
    assert "files of yours: code/mine.py, code/seen.py, code/units.py, field.txt\n" in old.output
    assert b"swordfish" not in (old.results / "study.tar").read_bytes()
    assert old.run("archive") == set()

    write(old, {"code/units.py": "HALF = 0.4"})
    assert not old.plan().existing
    write(old, {"code/units.py": "HALF = 0.5"})
    old.change(couplings=[1, 1.01])  # the other old table was not replayed, since the study had dropped it
    old.run()
    assert_has_field(old, 0.1)


def test_an_edit_of_a_helper_before_the_upgrade_counts(old):
    write(old, {"code/units.py": "HALF = 0.4"})
    assert not old.plan().existing


def test_an_old_sum_over_thinned_stages_is_refused(project):
    write(project, {"mine.py": "def total(point):\n    return point.peak.sum('T')"})
    project.change(sizes=1026, couplings=1, variables="scalars", stages=65, observables="mine.py:total")
    project.run()
    (path,) = project.results.glob("tables/observables/*/*.json")
    make_unconfirmed(path)
    project.change(stages="auto")
    assert "Set `stages: all`" in project.pqcore("run", status=1)


# By commit d790fc5, for the mean spin tanh(j M + 0.01). At N0 = 64 and j = 4, its largest_rq_distance is a lower bound.
LOWER_BOUNDS = FIXTURE.with_name("format_3_lower_bounds.tar.xz")
IS_KNOWN = [[True, True], [True, False]]


@pytest.fixture
def bounded(command, tmp_path):
    command("verify", LOWER_BOUNDS)
    command("restore", LOWER_BOUNDS, "old")
    return Project(tmp_path / "old")


def test_an_old_lower_bound_is_read_as_nan(bounded, command):
    stored = xr.load_dataset(bounded.results / "summary.nc").largest_rq_distance
    assert stored.sel(N0=64, j=4) == pytest.approx(0.020, abs=1e-3)
    with pytest.warns(UserWarning, match="lower bound"):
        xr.testing.assert_equal(bounded.open().largest_rq_distance.load(), stored.where(IS_KNOWN))
    with pytest.warns(UserWarning, match="twice is NaN"):
        xr.testing.assert_equal(bounded.open().twice.load(), 2 * stored.where(IS_KNOWN))
    assert "lower bound" in command("export", bounded.results, "out.csv", "--variables", "largest_rq_distance")
    assert Path("out.csv").read_text().endswith("\n64,4.0,\n")
    exponent = "largest_rq_distance_power_law_exponent"
    assert "lower bounds" in command("export", bounded.results, "fit.csv", "--variables", exponent, status=1)


def test_without_stored_stages_an_old_distance_waits_for_a_run(bounded):
    path = bounded.results / "study.json"
    content = read_sealed(path)
    content["public_variables"].remove("rq_distance")
    write_sealed(path, content)
    with pytest.warns(UserWarning, match="Run the study once"):
        assert bounded.open().largest_rq_distance.load().count() == 0


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_run_computes_just_the_tables_with_a_lower_bound_again(bounded):
    made = tables_in(bounded.run())
    assert {tuple(name.split("/")[1:3]) for name in made} == {
        (step, "N0=64") for step in ("pq", "observables", "checks")
    }
    study, summary = bounded.open(), xr.load_dataset(bounded.results / "summary.nc")
    for values in (study.largest_rq_distance, study.twice / 2, summary.largest_rq_distance):
        np.testing.assert_allclose(values, study.rq_distance.max("T").where(IS_KNOWN), rtol=1e-12)
    assert bounded.run() == set()
