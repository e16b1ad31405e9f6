"""The user's names, units and words are served, whatever ours are, or are refused before any job."""

import errno
import os
import tarfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pqcore
from pqcore.common.errors import InputError
from pqcore.config.common_sections import KINDS
from pqcore.running import binding
from pqcore.steps.fits import estimates_of
from tests.project import SMALL, Project

ALL_FITS = dict.fromkeys(KINDS, "susceptibility")
# Those of the estimates, of the columns of index.csv, and of attributes and keywords in xarray.
LIKE_OURS = ["amplitude", "exponent", "j_c", "mismatch", "file", "variable", "description", "method", "values", "name"]


def with_parameters(folder, names, **settings):
    config = {"model": {"energy": "mine.py:energy"}, "parameters": dict.fromkeys(names, 0.5), "fits": ALL_FITS}
    project = Project(folder, config | settings)
    (project.folder / "mine.py").write_text("def energy(N0, j, M, **others):\n    return -j * M**2 / (2 * N0)")
    return project


def test_parameters_may_be_named_like_the_estimates_of_a_fit(tmp_path, command):
    project = with_parameters(tmp_path, LIKE_OURS, sizes=[64, 128, 256, 512], couplings=[0.5, 1.0], variables="scalars")
    project.run("archive")
    values = project.open().susceptibility
    plain = pqcore.power_law(values.squeeze(LIKE_OURS, drop=True))
    stored = xr.load_dataset(project.results / "fits.nc")
    assert np.isfinite(plain.amplitude).any()
    np.testing.assert_array_equal(stored.susceptibility_power_law_amplitude.squeeze(), plain.amplitude)
    for clashing in (values, values.squeeze(LIKE_OURS)):
        with pytest.warns(UserWarning, match="_estimate"):
            np.testing.assert_array_equal(pqcore.power_law(clashing).amplitude_estimate.squeeze(), plain.amplitude)
    with tarfile.open(project.results / "study.tar") as tar:
        index = pd.read_csv(tar.extractfile("pqcore-study/data/index.csv"))
    assert index["file"].str.endswith(".nc").all() and "binder" in set(index["variable"])
    assert (index["file (parameter)"] == 0.5).all()


def test_planning_knows_the_name_of_every_estimate(small):
    values = xr.concat([small.open().binder.assign_coords(N0=[N0]) for N0 in (8, 16)], "N0")
    for kind in ("power_law", "collapse", "maxima"):
        assert tuple(getattr(pqcore, kind)(values)) == estimates_of(kind, "j")


@pytest.mark.parametrize("name", ["susceptibility_crossings", "susceptibility_collapse_j_c", "worst_j", "worst_a"])
def test_a_parameter_named_like_a_variable_of_a_product_is_refused(tmp_path, command, name):
    with_parameters(tmp_path, ["a", name])
    assert f"has its own {name!r}, a " in command("status", status=2)


TWO_CASES = """
def Chi(point):
    return point.susceptibility.assign_attrs(units="steps since the quench")
def chi(point):
    return point.P.isel(T=-1).assign_coords(age=("M", point.M.values * 2.0, {"units": "days since T = 0"}))
"""
TITLE = "\N{WOMAN}\N{ZERO WIDTH JOINER}\N{MICROSCOPE} \u0645\u06cc\u200c\u0631\u0648\u062f\u200f \U0001fae9"


@pytest.fixture(scope="module")
def worded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("worded")
    file = "100%0A\N{ZERO WIDTH NON-JOINER}.py"
    (folder / file).write_text(TWO_CASES)
    settings = {
        "results": "\u7d50\u679c\N{IDEOGRAPHIC SPACE}1",
        "observables": [f"{file}:Chi", f"{file}:chi"],
        "deposit": {"title": TITLE, "authors": [TITLE]},
        "variables": "scalars",
        "stages": "final",
        "report": True,
    }
    project = Project(folder, SMALL | settings)
    project.run("archive")
    return project


def test_no_two_files_differ_only_in_letter_case(worded):
    names = [path.name.lower() for path in worded.results.glob("figures/observable_*")]
    assert len(set(names)) == 4
    page = (worded.results / "report.html").read_text()
    assert "observable_Chi-2" in page and "observable_chi" in page
    for name in ("Chi", "observable_Chi", "observable_Chi-2"):
        assert worded.open().pq.plot(name).axes[0].get_ylabel().startswith("Chi")


def test_units_that_look_like_dates_open_in_plain_xarray(worded, command):
    command("export", worded.results, "all.nc")
    tables = [xr.load_dataset(path) for path in worded.results.glob("tables/observables/*/*.nc")]
    study = worded.open()
    assert study.Chi.units == "steps since the quench"
    for file in (xr.load_dataset("all.nc"), next(table for table in tables if "Chi" in table)):
        np.testing.assert_array_equal(file.Chi, study.susceptibility)
        assert file.Chi.units_text == "steps since the quench"


def test_text_in_any_script_reaches_the_archive_and_no_path_there_has_a_percent_sign(worded, command, tmp_path):
    with tarfile.open(worded.results / "study.tar") as tar:
        assert TITLE in tar.extractfile("pqcore-study/bag-info.txt").read().decode()
        assert "%" not in "".join(tar.getnames())
    command("restore", worded.results / "study.tar", "copy")
    assert Project(tmp_path / "copy").to_remake() == set()


@pytest.mark.parametrize(("text", "words"), [("a\\x1bb", "the character '\\x1b'"), ("a\\ufffdb", "as UTF-8")])
def test_a_control_character_or_a_lost_letter_is_refused(tmp_path, command, text, words):
    (tmp_path / "config.yaml").write_text(f'deposit: {{title: "{text}"}}')
    assert words in command("status", status=2)


def test_a_disk_without_links_is_told_to_rename_the_results(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(errno.EPERM, os.strerror(errno.EPERM))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(type(tmp_path), "symlink_to", refuse)
    with pytest.raises(InputError, match=r"misread the name .*h=0.1.* only letters"):
        binding._snakemake_safe(tmp_path / "h=0.1")


def test_an_author_is_printed_in_a_locale_that_lacks_the_letters(worded, tmp_path):
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert "1 author: \\U0001f469" in worded.pqcore("archive", worded.results, tmp_path / "a.tar", env=ascii_only)
