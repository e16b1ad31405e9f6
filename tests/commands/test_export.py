import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pqcore.store.reading import selection
from tests.project import SMALL, unavailable


@pytest.fixture(params=[2**21, 700], ids=["whole", "in pieces"])
def piece_size(request, monkeypatch):
    monkeypatch.setattr(selection, "_PIECE_CELLS", request.param)


def test_netcdf_export_equals_the_study(full, command, piece_size):
    names = ["P", "propagator", "P_stop", "onset", "rq_eigenvalue", "j_crit"]
    command("export", full.results, "out.nc", "--variables", *names)
    xr.testing.assert_equal(xr.load_dataset("out.nc"), full.open()[names])


def test_netcdf_selection_keeps_all_four_dimensions(full, command):
    command("export", full.results, "out.nc", "--N0", 9, "--j", "critical", "1.20", "--T", 9, 4)
    exported, study = xr.load_dataset("out.nc"), full.open()
    assert set(exported) == set(study)
    expected = study.P.sel(N0=[9], j=[1.2, float(study.j_crit[0])], T=[4, 9], M=slice(-9, 9))
    xr.testing.assert_identical(exported.P, expected)


def test_ncdump_reads_exports_and_tables(full, command):
    if not shutil.which("ncdump"):
        unavailable("ncdump is not installed")
    command("export", full.results, "out.nc", "--N0", 9, "--T", 1, "--j", 0.8, "--variables", "P")
    for path in ("out.nc", full.table("pq")):
        dump = subprocess.check_output(["ncdump", "-v", "P", path], text=True)
        assert "double P(N0, j, T, M)" in dump and "_, 0.5, _, 0.5, _" in " ".join(dump.split())


def test_csv_reads_back_exactly(full, command, piece_size):
    command("export", full.results, "out.csv", "--variables", "m_eq,log_P,peak")
    table = pd.read_csv(
        "out.csv", converters=dict.fromkeys(["j", "m_eq", "log_P"], lambda cell: float(cell or "nan"))
    ).set_index(["N0", "j", "T", "M"])
    expected = full.open()[["m_eq", "log_P", "peak"]].to_dataframe(["N0", "j", "T", "M"]).dropna(subset="log_P")
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


def test_csv_has_a_row_for_each_point_and_columns_for_origins(full, command):
    command("export", full.results, "onset.csv", "--variables", "onset", "j_crit")
    table = pd.read_csv("onset.csv")
    assert (len(table), list(table)) == (6, ["N0", "j", "onset", "j_crit"])
    assert np.isnan(table.onset[table.j == 0.8]).all()
    command("export", full.results, "from.csv", "--variables", "propagator", "--N0", 20, "--j", 0.8, "--T", 3)
    assert pd.read_csv("from.csv").query("propagator == 1").values.tolist() == [[20, 0.8, 3, 1, 3, 1, 1]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["out.nc", "--N0", 10], "N0 = 10 is not in the study. The nearest are 9, 20"),
        (["out.nc", "--j", 0.81], "The nearest are 0.8, 1.2"),
        (["out.nc", "--j", "1,2"], "Separate numbers with spaces"),
        (["out.csv", "--N0", 9, "--T", 12], "The nearest are 7, 8, 9"),
        (["out.nc", "--variables", "meq"], "Choose from: m_eq"),
        (["out.csv", "--variables", "P", "P_stop"], "a CSV file each"),
        (["out.txt"], ".nc or .csv"),
    ],
)
def test_bad_selections(full, command, tmp_path, arguments, message):
    assert message in command("export", full.results, *arguments, status=2)
    assert not list(tmp_path.iterdir())


def test_nothing_is_overwritten_unasked(project, command, tmp_path):
    (tmp_path / "out.csv").write_text("mine")
    assert "--force" in command("export", project.results, "out.csv", status=2)
    assert (tmp_path / "out.csv").read_text() == "mine"
    command("export", project.results, "out.csv", "--force")
    assert (tmp_path / "out.csv").read_text().startswith("N0,j,T,M,m_eq,P,")
    assert "inside" in command("export", project.results, project.results / "summary.nc", "--force", status=2)


def read_exactly(path):
    return pd.read_csv(path, dtype=str).astype(float)


def test_the_fits_are_exported_as_a_table(fitted, command):
    names = ["binder_crossings", "susceptibility_collapse_j_c"]
    command("export", fitted.results, "out.csv", "--variables", *names, "--N0", 128, 16384, "--offset", 0.01)
    table, fits = read_exactly("out.csv"), xr.load_dataset(fitted.results / "fits.nc")
    assert list(table) == ["offset", "N0", *names] and table.N0.tolist() == [128, 16384]
    np.testing.assert_array_equal(table.binder_crossings, fits.binder_crossings.sel(offset=0.01, N0=[128, 16384]))
    np.testing.assert_allclose(table.susceptibility_collapse_j_c, 1.01, atol=2e-3)


def test_the_scaling_is_exported_with_its_reasons(searched, full, command):
    names = ["j_crit", "j_c", "j_c_error"]
    assert "j_c: at offset = 2: " in command("export", searched.results, "out.nc", "--variables", *names)
    xr.testing.assert_identical(xr.load_dataset("out.nc"), xr.load_dataset(searched.results / "scaling.nc")[names])
    command("export", full.results, "out.csv", "--variables", "nu", "c")
    scaling = xr.load_dataset(full.results / "scaling.nc")
    table = read_exactly("out.csv")
    assert table.to_dict("list") == {"nu": [scaling.nu.item()], "c": [scaling.c.item()]}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["binder_crossings", "nu"], "lie apart: binder_crossings in fits.nc, nu in scaling.nc"),
        (["binder_crossing"], "Choose from: binder_crossings"),
        (["binder_crossings", "--j", 0.8], "binder_crossings has no dimension j"),
        (["binder_crossings", "--N0", 10], "N0 = 10 is not in fits.nc"),
        (["susceptibility_power_law_exponent", "--j", "critical"], "Give numbers"),
    ],
)
def test_a_wrong_choice_of_estimates_is_explained(full, command, arguments, message):
    assert message in command("export", full.results, "out.csv", "--variables", *arguments, status=2)


NAMESAKES = """
import xarray as xr

def nu(point):
    return point.binder

def signed(point):
    words = ["=1+1", "+1", "-x", "@sum", " =1", "plain"]
    return xr.DataArray(range(6), coords={"word": words, "note": ("word", words[::-1])}, dims="word")
"""


@pytest.fixture
def namesakes(finished):
    settings = {"scaling": {"sizes": [32, 64, 128]}, "observables": ["mine.py:nu", "mine.py:signed"]}
    return finished("namesakes", SMALL | settings, {"mine.py": NAMESAKES})


@pytest.mark.parametrize("names", [["nu"], ["nu", "c"], ["nu", "binder"]])
def test_a_name_with_two_meanings_is_refused_in_any_company(namesakes, command, names):
    output = command("export", namesakes.results, "out.csv", "--variables", *names, status=2)
    assert "Say which, with --from tables or --from scaling" in output


def test_from_says_which_is_meant(namesakes, command):
    scaling = xr.load_dataset(namesakes.results / "scaling.nc")
    command("export", namesakes.results, "mine.csv", "--variables", "nu", "binder", "--from", "tables")
    assert read_exactly("mine.csv").nu.tolist() == namesakes.open().binder.values.ravel().tolist()
    command("export", namesakes.results, "ours.csv", "--variables", "nu", "c", "--from", "scaling")
    assert read_exactly("ours.csv").nu.tolist() == [scaling.nu.item()]
    # scaling.nc has a binder of its own, which the company of c does not select.
    both = ["export", namesakes.results, "both.nc", "--variables", "binder", "c"]
    assert "or add --from scaling" in command(*both, status=2)
    command(*both, "--from", "scaling")
    xr.testing.assert_equal(xr.load_dataset("both.nc").binder, scaling.binder)


@pytest.mark.parametrize(("N0", "file"), [(12, "critical.nc"), (8192, "scaling.nc")])
@pytest.mark.parametrize("names", [["j_crit"], ["j_crit", "peak_susceptibility"]])
def test_j_crit_is_exported_from_wherever_its_size_is(searched, command, N0, file, names):
    command("export", searched.results, "out.csv", "--variables", *names, "--N0", N0, "--offset", 0)
    expected = xr.load_dataset(searched.results / file).sel(N0=N0, offset=0)
    assert read_exactly("out.csv")[names].drop_duplicates().values.tolist() == [[expected[name] for name in names]]


def test_no_label_is_a_formula_in_a_csv_file(namesakes, command):
    command("export", namesakes.results, "out.csv", "--variables", "signed", "--j", 0.8)
    table = pd.read_csv("out.csv").sort_values("signed")
    assert table.word.tolist() == table.note.tolist()[::-1] == ["'=1+1", "'+1", "'-x", "'@sum", "' =1", "plain"]
