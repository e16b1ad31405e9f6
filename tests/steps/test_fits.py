"""The config's `fits`: its file, checks, figures and archive."""

import tarfile
from itertools import pairwise

import netCDF4
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import pqcore
from pqcore.drawing.style import size_axis
from pqcore.fitting import collapse
from pqcore.steps.fits import compute
from tests.project import ALONG_H, SMALL, Project
from tests.second_methods import failed_checks


@pytest.fixture(scope="module")
def fits(fitted):
    return xr.load_dataset(fitted.results / "fits.nc")


def test_the_estimates_follow_the_parameter(fits):
    np.testing.assert_allclose(fits.binder_crossings.isel(N0=-1), [1, 1.01], atol=3e-4)
    np.testing.assert_allclose(fits.susceptibility_collapse_j_c, [1, 1.01], atol=1e-3)
    exponents = [fits.width_power_law_exponent_limit.sel(offset=offset, j=1 + offset) for offset in (0, 0.01)]
    np.testing.assert_allclose(exponents, 3 / 4, atol=1e-3)
    assert fits.final_peak_collapse_j_c.isnull().all() and "offset = 0.01" in fits.final_peak_collapse_j_c.comment


def test_the_file_has_what_the_functions_give(fitted, fits):
    study = fitted.open()
    xr.testing.assert_equal(fits.binder_crossings, pqcore.crossings(study.binder))
    found = {
        "width_power_law": pqcore.power_law(study.width),
        "susceptibility_collapse": pqcore.collapse(study.susceptibility),
    }
    for prefix, estimates in found.items():
        for name, estimate in estimates.items():
            xr.testing.assert_equal(fits[f"{prefix}_{name}"], estimate)
            assert fits[f"{prefix}_{name}"].attrs.get("comment") == estimate.attrs.get("comment")


def test_the_report_and_the_archive_have_the_fits(fitted, fits, command, tmp_path):
    page = (fitted.results / "report.html").read_text()
    assert f"{fits.susceptibility_collapse_j_c.sel(offset=0.01).item():.6g}" in page
    assert all(f"fitted_{name}.pdf" in page for name in ("power_laws", "crossings", "collapses"))
    reason = fits.final_peak_collapse_j_c.comment.splitlines()[0].partition(": ")[2]
    assert f"no estimate. {reason}".lower() in page.lower()
    command("archive", fitted.results, "study.tar")
    with tarfile.open(tmp_path / "study.tar") as archive:
        readme = next(name for name in archive.getnames() if name.endswith("data/README.md"))
        assert b"`width_power_law_exponent` | offset, j |" in archive.extractfile(readme).read()
    assert "hold at all 336 points" in command("verify", "study.tar")


def test_the_figure_of_a_collapse_is_scaled_by_the_stored_estimates(fitted, fits):
    study = fitted.open()
    _, right, *_ = study.pq.plot("fitted_collapses", offset=0).axes
    j_c, width, height = (
        fits[f"susceptibility_collapse_{name}"][0].item() for name in ("j_c", "width_exponent", "exponent")
    )
    largest = study.pq.size(2**14, offset=0)
    np.testing.assert_allclose(right.lines[0].get_xdata(), (largest.j - j_c) * 2 ** (14 * width))
    np.testing.assert_allclose(right.lines[0].get_ydata(), largest.susceptibility / 2 ** (14 * height))


@pytest.mark.parametrize("sizes", [[200, 202, 204, 206], [128, 256, 512, 1024, 2048], list(range(100, 5000, 100))])
def test_the_labels_of_a_short_axis_of_sizes_stay_apart(sizes):
    axes = Figure(figsize=(2.8, 2)).subplots()
    axes.plot(sizes, sizes)
    size_axis(axes, np.array([50, *sizes]))
    boxes = [label.get_window_extent() for label in axes.get_xticklabels(which="both")]
    assert len(boxes) >= 3 and not any(left.overlaps(right) for left, right in pairwise(boxes))


def test_the_fits_follow_the_config_and_the_data(fitted, tmp_path):
    project = fitted.copy_to(tmp_path / "copy")
    project.change(fits={"power_law": "width", "window": [4096, 16384]}, report=False)
    assert project.run("fits") == {"fits", "manifest"}
    in_window = pqcore.power_law(fitted.open().width.sel(N0=slice(4096, None))).exponent
    xr.testing.assert_equal(xr.load_dataset(project.results / "fits.nc").width_power_law_exponent, in_window)

    project.change(fits={"power_law": "widht"})
    assert "no scalar 'widht'. Choose from: width" in project.pqcore("run", "fits", status=1)
    project.change(fits=False, sizes=[128])
    project.run()
    assert not (project.results / "fits.nc").exists() and not list(project.results.glob("figures/fitted_*"))


@pytest.mark.parametrize(
    ("fits", "message"),
    [
        ({"collapse": "suceptibility"}, "no scalar 'suceptibility'. Choose from: susceptibility"),
        ({"collapse": "mean_M"}, "no scalar 'mean_M'"),
        ({"power_law": "rq_gap"}, "rq_gap is no scalar, since it has the dimension T"),
        ({"crossing": "binder"}, "Did you mean 'crossings'"),
        ({"power_law": "binder", "window": [5, 100]}, "fewer than two of the sizes"),
        ({"along": "h", "maxima": "binder"}, "fits.along: 'h' is neither j nor a parameter"),
        ({"collapse": "binder", "fixed": {"h_c": 0}}, "Did you mean 'j_c'"),
        ({"maxima": "binder", "fixed": {"j_c": 1}}, "`collapse` names no scalar"),
        (["binder"], "as in {power_law: ...}"),
        (True, "it names no scalar"),
    ],
)
def test_bad_fits_are_refused_before_any_job(tmp_path, command, fits, message):
    Project(tmp_path, SMALL | {"fits": fits})
    assert message in command("status", status=2)


@pytest.mark.parametrize(
    ("name", "error", "second_method"),
    [
        ("width_power_law_exponent", 1e-5, "fits_power_law"),
        ("binder_crossings", 1e-8, "fits_crossings"),
        ("susceptibility_collapse_width_exponent", 1e-3, "fits_collapse"),
        ("susceptibility_collapse_exponent_shift", 1e-5, None),
        ("susceptibility_collapse_exponent_shift", 1e-2, "fits_collapse"),
        ("width_power_law_effective_exponent", 1e-5, "fits_power_law"),
        ("width_power_law_exponent_limit", 1e-4, "fits_power_law"),
        ("width_power_law_exponent_limit", np.nan, None),
    ],
)
def test_wrong_estimates_fail(fitted, tmp_path, name, error, second_method):
    results = fitted.copy_to(tmp_path / "copy").results
    with netCDF4.Dataset(results / "fits.nc", "a") as file:
        file[name][-1] += error
    assert failed_checks("fits", results) == {"fits_repeat", second_method} - {None}


def test_fits_run_along_a_parameter(finished):
    project = finished("along_h", ALONG_H)
    fits, study = xr.load_dataset(project.results / "fits.nc"), project.open()
    at_one = fits.sel(j=1)
    exponents = [at_one.mean_M_collapse_width_exponent, at_one.mean_M_collapse_exponent]
    assert at_one.mean_M_collapse_h_c == 0 and exponents == pytest.approx([0.75, 0.75], abs=0.01)
    np.testing.assert_allclose(at_one.susceptibility_maxima_position, 0, atol=1e-12)
    np.testing.assert_allclose(at_one.susceptibility_maxima_height, study.susceptibility.sel(j=1, h=0))
    xr.testing.assert_equal(fits.mean_M_crossings, pqcore.crossings(study.mean_M, along="h"))
    page = (project.results / "report.html").read_text()
    assert "The fits at j = 1<" in page and ">j = 0.5<" in page and "h<sub>c</sub>" in page
    assert "(h_c held fixed)" in page and "fitted_maxima.pdf" in page and "fitted_estimates.pdf" in page
    (left,) = study.pq.plot("fitted_collapses", j=0.5).axes
    np.testing.assert_array_equal(left.lines[0].get_ydata(), study.mean_M.sel(j=0.5, N0=256))
    left, right = study.pq.plot("fitted_maxima", j=1).axes
    assert right.get_ylim() == left.get_xlim()  # and not the rounding of h = 0


@pytest.mark.parametrize(
    ("name", "second_method"),
    [
        ("susceptibility_maxima_position", "fits_maxima"),
        ("susceptibility_maxima_height", "fits_maxima"),
        ("mean_M_collapse_h_c", "fits_collapse"),
        ("mean_M_crossings", "fits_crossings"),
    ],
)
def test_wrong_estimates_along_a_parameter_fail(finished, tmp_path, name, second_method):
    results = finished("along_h", ALONG_H).copy_to(tmp_path / "copy").results
    with netCDF4.Dataset(results / "fits.nc", "a") as file:
        file[name][...] += 1e-5
    assert failed_checks("fits", results) == {"fits_repeat", second_method}


def test_a_search_that_stops_early_fails_though_its_mismatch_is_true(fitted, tmp_path, monkeypatch):
    results = fitted.copy_to(tmp_path / "copy").results
    monkeypatch.setattr(collapse, "_refined", lambda pairs, start, fixed: start)
    for guard in ("_require_collapsed", "_require_stable"):
        monkeypatch.setattr(collapse, guard, lambda *arguments: None)
    compute.compute(results, {"scalars": {"collapse": ["susceptibility"]}, "window": None, "along": "j", "fixed": {}})
    assert failed_checks("fits", results) == {"fits_collapse"}


def test_a_shift_that_ends_at_the_last_coupling_passes(tmp_path):
    grid = {"sizes": [16, 32, 64], "couplings": {"start": 0.02716759, "stop": 1.02937361, "num": 9}}
    project = Project(tmp_path, SMALL | grid | {"variables": "scalars", "fits": {"collapse": "binder"}})
    project.run()
    fits = xr.load_dataset(project.results / "fits.nc")
    assert fits.binder_collapse_j_c + fits.binder_collapse_j_c_shift == pytest.approx(1.02937361, abs=1e-8)
