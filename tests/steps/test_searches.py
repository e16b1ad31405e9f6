"""A study with critical.between: its files and checks, and what it makes again."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pqcore
from pqcore.commands.rechecking import recheck_tables
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.manifest import read_manifest
from tests import models
from tests.project import SEARCHED, Project, write
from tests.second_methods import failed_checks

OFFSETS = SEARCHED["parameters"]["offset"]
CURIE_WEISS = {
    "critical": {"between": [0.5, 2]},
    "sizes": [24],
    "couplings": ["critical", "curie_fit"],
    "scaling": {"sizes": {"powers_of_two": [5, 10]}},
    "report": False,
}


def searched_sizes(made):
    return sorted(int(path.split("/")[2].removeprefix("N0=")) for path in made if path.startswith("tables/peak_search"))


@pytest.fixture
def copy(searched, tmp_path):
    project = searched.copy_to(tmp_path / "copy")
    project.change(report=False)
    return project


@pytest.fixture(scope="module")
def of_curie_weiss(finished):
    return finished("searched_curie_weiss", CURIE_WEISS)


def test_the_files_have_what_critical_point_gives(searched):
    model, between = {"energy": models.shifted}, SEARCHED["critical"]["between"]
    scaling = xr.load_dataset(searched.results / "scaling.nc")
    in_memory = pqcore.critical_point(model, between, SEARCHED["scaling"]["sizes"], SEARCHED["parameters"])
    xr.testing.assert_equal(scaling, in_memory)
    assert [each.attrs.get("comment") for each in scaling.values()] == [
        each.attrs.get("comment") for each in in_memory.values()
    ]
    np.testing.assert_allclose(scaling.j_c, [1, 1.25, np.nan], atol=1e-4)
    critical = xr.load_dataset(searched.results / "critical.nc")
    xr.testing.assert_equal(
        critical, pqcore.critical_point(model, between, [12, 64], SEARCHED["parameters"])[list(critical)]
    )


def test_the_critical_points_follow_j_crit_where_there_is_one(searched, command):
    study, j_crit = searched.open(), xr.load_dataset(searched.results / "critical.nc").j_crit
    xr.testing.assert_equal(study.j_crit, j_crit)
    xr.testing.assert_equal(xr.load_dataset(searched.results / "summary.nc").j_crit, j_crit)
    rows = study.pq.scalars()
    at_j_crit = rows[rows.j != 1.2]
    assert len(rows) == 6 + 4 and (at_j_crit.j == at_j_crit.j_crit).all() and (at_j_crit.from_j_crit == 0).all()
    point = study.pq.point(64, "critical", offset=0.25)
    assert point.j == pytest.approx(1.1280229475 + 0.25, abs=1e-10)
    np.testing.assert_allclose(point.P, pqcore.solve(64, 1.1280229475, stages=3).P, atol=1e-10)
    with pytest.raises(ValueError, match=r"N0 = 64, offset = 2\.0 has no j_crit"):
        study.pq.point(64, "critical", offset=2)
    command("export", searched.results, "rows.csv", "--j", "critical", "--variables", "binder", "j_crit")
    exported = pd.read_csv("rows.csv")
    assert len(exported) == 4 and (exported.j == exported.j_crit).all()


def test_the_report_draws_the_phase_boundary_and_gives_the_reasons(searched):
    page = (searched.results / "report.html").read_text()
    assert "phase_boundary.pdf" in page and "critical_point.pdf" in page and "The paper's scaling" not in page
    assert "offset = 0.25</th>" in page and "No estimate. The largest size has no peak" in page
    left, _ = searched.open().pq.plot("phase_boundary").axes
    np.testing.assert_allclose(left.lines[1].get_ydata().astype(float), [1, 1.25, np.nan], atol=1e-4)


def test_an_extension_searches_only_what_is_new(copy):
    copy.change(sizes=[12, 64, 100], parameters={"offset": OFFSETS})
    assert searched_sizes(copy.run()) == [100]
    assert "leaves out 3 points at `critical`" in copy.output and "Warning: j_c at offset = 2" in copy.output
    copy.change(parameters={"offset": [*OFFSETS, 0.1]})
    for path in (each for each in copy.run() if each.startswith("tables/") and "/checks/" not in each):
        assert xr.load_dataset(copy.results / path).offset.values.tolist() == [0.1]
    assert xr.load_dataset(copy.results / "scaling.nc").j_c.sel(offset=0.1) == pytest.approx(1.1, abs=1e-4)
    copy.change(parameters={"offset": 0.1}, sizes=100)
    assert not [path for path in copy.to_remake() if path.startswith("tables/")]


def test_an_edit_of_the_model_or_of_the_range_searches_again(copy):
    source = (copy.folder / "models.py").read_text()
    write(copy, {"models.py": source.replace("(j - offset)", "(j - offset / 2)")})
    copy.run()
    assert copy.open().pq.point(64, "critical", offset=0.25).j == pytest.approx(1.1280229475 + 0.125, abs=1e-10)
    write(copy, {"models.py": source})
    assert not [path for path in copy.to_remake() if path.startswith("tables/")]
    copy.change(critical={"between": [0.5, 4]})
    copy.run()
    assert copy.open().pq.point(64, "critical", offset=2).j == pytest.approx(3.1280229475, abs=1e-10)


def test_a_deleted_search_alone_is_made_again(copy):
    for path in copy.results.glob("tables/peak_search/N0=64/*.nc"):
        path.unlink()
    assert {path.split("/")[1] for path in copy.run() if "/" in path} == {"peak_search", "checks"}


def test_the_j_crit_that_tables_hold_is_kept_unless_it_is_wrong(copy):
    before = copy.open().j_crit.load()
    (table,) = copy.results.glob("tables/peak_search/N0=64/*.nc")
    copy.falsify(table, "search_j", lambda j: np.where(j < 2, j + 1e-13, j))  # as on another machine
    copy.run()
    xr.testing.assert_equal(copy.open().j_crit, before)
    copy.falsify(table, "search_j", lambda j: np.where(j < 2, j + 1e-3, j))
    assert "but tables were computed at 1.128" in copy.pqcore("run", status=1)


def test_a_wrong_search_fails_the_run_and_is_named(copy):
    (table,) = copy.results.glob("tables/peak_search/N0=256/*.nc")
    copy.falsify(table, "search_height", lambda height: height * (1 + 1e-8))
    output = copy.pqcore("run", status=1)
    assert "check search_height failed at 3 of" in output and table.name in output
    table.unlink()
    copy.run()


def test_a_failed_search_takes_its_whole_line_and_its_j_crit_with_it(copy):
    (table,) = copy.results.glob("tables/peak_search/N0=64/*.nc")
    copy.falsify(table, "search_height", lambda height: height * np.reshape([1 + 1e-8, 1, 1], height.shape))
    copy.pqcore("run", status=1)
    with pytest.raises(RuntimeError, match=r"j_crit .* has failed a check"):
        copy.open()
    with pytest.warns(UserWarning, match="Failing a check, and left out: 2 points"):
        study = pqcore.open_study(copy.results, partial=True)
    assert set(study.pq.scalars().query("N0 == 64").offset) == {0.25, 2}
    assert study.j_crit.sel(offset=[0, 0.25]).notnull().values.tolist() == [[True, False], [True, True]]


def test_it_is_archived_verified_restored_and_merged(searched, command, tmp_path):
    command("archive", searched.results, "study.tar")
    assert "were left out: meq_replay, peak_search" in command("verify", "study.tar")
    command("restore", "study.tar", "restored")
    assert Project(tmp_path / "restored").to_remake() == set()
    assert "2.0" in (tmp_path / "restored/points.csv").read_text().splitlines()[-1]
    empty = Project(tmp_path, SEARCHED)
    command("merge", "study.tar")
    assert not [path for path in empty.to_remake() if path.startswith("tables/")]


def test_sizes_and_values_that_lose_all_their_points(copy, command):
    copy.change(
        couplings="critical", sizes=[2, 64], parameters={"offset": [0, 2]}, report={"offset": 2, "j": "critical"}
    )
    copy.run()
    assert dict(copy.open().binder.sizes) == {"offset": 1, "N0": 1, "j": 1}
    assert xr.load_dataset(copy.results / "critical.nc").j_crit.shape == (2, 2)
    command("archive", copy.results, "study.tar")
    command("verify", "study.tar")
    assert copy.to_remake() == set()
    copy.change(parameters={"offset": 2}, report=False)
    output = copy.pqcore("run", status=1)
    assert "no j_crit to put one at" in output and "largest at the end" in output


def test_scattered_parameters_lie_along_point(tmp_path):
    generator = np.random.default_rng(0)
    rows = pd.DataFrame(generator.uniform(-0.01, 0.01, (20, 6)), columns=[f"c{power}" for power in range(3, 9)])
    rows.assign(N0=[16, 32] * 10, j="critical").to_csv(tmp_path / "points.csv", index=False)
    settings = {
        "points": "points.csv",
        "parameters": list(rows),
        "scaling": {"sizes": [32, 64]},
        "variables": "scalars",
    }
    project = Project(
        tmp_path, settings | {"model": {"energy": "models.py:polynomial"}, "critical": {"between": [0.5, 2]}}
    )
    project.run()
    critical, scaling = (xr.load_dataset(project.results / name) for name in ("critical.nc", "scaling.nc"))
    assert critical.j_crit.dims == ("point",) and scaling.j_crit.dims == ("point", "N0")
    stacked = project.open().pq.stacked()
    np.testing.assert_array_equal(stacked.j, critical.j_crit)
    np.testing.assert_array_equal(stacked.j_crit, critical.j_crit)
    last = scaling.isel(point=-1)
    alone = pqcore.critical_point(
        {"energy": models.polynomial}, (0.5, 2), [32, 64], {name: last[name] for name in rows}
    )
    np.testing.assert_array_equal(last.j_crit, alone.j_crit.squeeze())


def test_curie_weiss_keeps_its_searches_when_it_gains_a_field(of_curie_weiss, tmp_path):
    project = of_curie_weiss.copy_to(tmp_path / "copy")
    project.change(parameters={"h": [0, 0.05]})
    for path in (each for each in project.run() if each.startswith("tables/")):
        assert xr.load_dataset(project.results / path).h.values.tolist() == [0.05]
    study = project.open()
    assert study.pq.point(24, "critical", h=0).j == pytest.approx(pqcore.critical_coupling(24, "susceptibility_peak"))
    assert study.pq.point(24, "critical", h=0.05).j < study.pq.point(24, "critical", h=0).j - 0.01
    assert study.pq.point(24, "curie_fit", h=0.05).j == pqcore.critical_coupling(24, "curie_fit")


SEARCH_FAULTS = [
    ("search_j", lambda j: j + 3e-7, "search_place"),
    ("search_j", lambda j: j + 0.3, "search_height"),
    ("search_height", lambda height: height * (1 + 1e-8), "search_height"),
    ("search_height", lambda height: height / 10, "search_highest"),
    ("search_peaks", np.zeros_like, "search_place"),
    ("search_span", lambda span: span * np.nan, "search_place"),
]


@pytest.mark.parametrize(("variable", "change", "expected"), SEARCH_FAULTS)
def test_a_wrong_search_fails_verify(of_curie_weiss, tmp_path, variable, change, expected):
    project = of_curie_weiss.copy_to(tmp_path / "copy")
    project.falsify(next(project.results.glob("tables/peak_search/N0=64/*.nc")), variable, change)
    assert f"the check {expected} " in " ".join(recheck_tables(read_manifest(project.results)).failures)


def test_every_check_of_a_search_has_a_fault_that_trips_it():
    assert {expected for *_, expected in SEARCH_FAULTS} == REGISTRY.steps["peak_search"].checks.keys()


@pytest.mark.parametrize("file", ["critical.nc", "scaling.nc"])
def test_one_wrong_cell_of_a_file_fails(copy, file):
    for name, original in xr.load_dataset(copy.results / file).items():
        for wrong in (original.values.flat[0] * 1.5, np.nan):
            for value, fails in ((wrong, True), (original.values.flat[0], False)):
                with netCDF4.Dataset(copy.results / file, "a") as opened:
                    opened[name][(0,) * original.ndim] = value
                assert bool(failed_checks(file.removesuffix(".nc"), copy.results)) == fails, name


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"critical": {"between": [0.5, 2], "method": "curie"}}, "`between` means the method susceptibility_peak"),
        ({"critical": {"between": [1, 2, 3]}}, "is not an interval"),
        ({"couplings": "curie_fit"}, "'curie_fit' is a coupling of Curie-Weiss"),
        ({"scaling": {"fit_window": [32, 64]}}, "fit_window belongs to the paper's scaling"),
        ({"scaling": {"sizes": {"powers_of_two": [5, 30]}}}, "scaling.sizes: N0 = 33,554,432 is above"),
        ({"critical": "susceptibility_peak"}, "of your model with `critical: {between: [LOW, HIGH]}`"),
    ],
)
def test_bad_settings_are_refused_before_any_job(tmp_path, command, settings, message):
    Project(tmp_path, SEARCHED | settings)
    assert message in command("status", status=2)


def test_between_replaces_the_method_of_an_earlier_layer(tmp_path, command):
    Project(tmp_path, {"critical": {"method": "curie_fit"}})
    assert "peak_search" in command("status", "--config", "critical={between: [0.5, 2]}")
