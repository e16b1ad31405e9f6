"""The explorer in a browser. What it draws is compared with open_study, and any console error fails the test."""

import tarfile

import numpy as np
import pytest
from playwright.sync_api import expect

from pqcore.report import page
from pqcore.report.explorer import contents
from tests.report.browser import Report, chromium

pytestmark = pytest.mark.slow

SIX_DIGITS = 5e-7


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def opened(browser):
    reports = []

    def open_report(results, **options):
        reports.append(Report(browser, results / "report.html", **options))
        return reports[-1]

    yield open_report
    for report in reports:
        report.page.close()
        assert not report.faults


def assert_draws(report, exact, is_log=False):
    """The curve has every value of `exact` that its axis can show, and nothing else."""
    shown = exact[np.isfinite(exact) & ((exact > 0) | (not is_log))]
    x, y = report.drawn("curve points")
    np.testing.assert_array_equal(x, shown[shown.dims[0]])
    np.testing.assert_allclose(y, shown, rtol=SIX_DIGITS)


def python_of(report, panel, study):
    return eval(report.text(f"{panel}-python"), {"study": study})


def test_each_slider_moves_over_what_exists(opened, full):
    report, study = opened(full.results), full.open()
    sizes = []
    for N0 in report.walk("N0"):
        sizes.append(N0)
        couplings = []
        for j in report.walk("j"):
            couplings.append(j)
            assert_draws(report, study.pq.point(N0, j, int(report.label("T"))).P)
        np.testing.assert_allclose(couplings, study.pq.size(N0).j, rtol=1e-9)
        for expected, T in zip(range(int(N0) + 1), report.walk("T"), strict=True):
            assert T == expected == report.of_model("stage", "model.location")
            assert_draws(report, study.pq.point(N0, j, expected).P)
    assert sizes == [9, 20]


def test_another_size_keeps_j_crit_and_the_fraction_of_the_quench(opened, full):
    report = opened(full.results)
    report.click_at("map", 10.3, 0)
    assert (report.label("N0"), report.label("T")) == (20, 10) and "j_crit" in report.text("value-j")
    report.press("N0", "Home")
    assert report.label("j") == pytest.approx(full.open().j_crit.sel(N0=9).item()) and report.label("T") == 4
    report.press("N0", "End")
    assert report.label("T") == 10


def test_every_variable_is_drawn_on_both_axes_and_read_by_its_python(opened, full):
    report, study = opened(full.results), full.open()
    report.press("T", "ArrowLeft")
    offered = report.options("variable")
    assert {name for name, each in study.items() if "T" in each.dims} == {name.split(",")[0] for name in offered}
    for is_log in (False, True):
        report.page.set_checked("#curve-log", is_log)
        for option in offered:
            report.choose("variable", option)
            assert_draws(report, python_of(report, "curve", study), is_log)
            report.settle()
        assert report.of_model("curve", "model.y_scale.type") == ("LogScale" if is_log else "LinearScale")
    report.choose("variable", "m_eq")
    assert report.text("curve-note").startswith("10 values are not positive")
    report.page.uncheck("#curve-log")
    report.choose("variable", "propagator, origin = 3,1")
    assert_draws(report, study.pq.point(20, "critical", 19).propagator.isel(origin=1))


def test_the_map_shows_p(opened, full):
    report, point = opened(full.results), full.open().pq.point(20, "critical")
    image = "model.data.image[0]"
    pixels = np.reshape(report.of_model("map image", f"[...{image}]"), report.of_model("map image", f"{image}.shape"))
    left, low, width, height = report.of_model("map image", "['x', 'y', 'dw', 'dh'].map((key) => model.data[key][0])")
    for T in (1, 8, 20):
        P = point.pq.stage(T).P
        lines = ((P.M - low) / height * pixels.shape[0]).astype(int)
        np.testing.assert_allclose(pixels[lines, int((T - left) / width * pixels.shape[1])], P / P.max(), rtol=1e-5)
    report.point_at("map", 12, -4)
    expect(report.page.get_by_text(f"P at T = 12, M = -4: {point.P.sel(T=12, M=-4).item():.4f}"[:-1])).to_be_visible()


def test_hovering_shows_a_value_and_pins_stay(opened, full):
    report, study = opened(full.results), full.open()
    first = study.pq.point(20, "critical", 20).P
    report.point_at("curve", 6, first.sel(M=6))
    expect(report.page.get_by_text(f"T = 20, M = 6: {first.sel(M=6).item():.4f}"[:-1])).to_be_visible()
    report.page.press("#pin", "Enter")
    report.press("j", "Home")
    second = study.pq.point(20, 0.8, 20).P
    np.testing.assert_allclose(report.drawn("curve lines")[1], [first, second], rtol=SIX_DIGITS)
    report.choose("variable", "peak")
    assert_draws(report, study.pq.point(20, 0.8).peak)
    report.choose("variable", "P")
    report.page.get_by_role("button", name="Unpin P at N0 = 20").press("Space")
    assert_draws(report, second)


def test_a_parameter_has_a_slider_and_an_axis_and_a_click_selects(opened, of_model):
    report, study = opened(of_model("energy").results), of_model("energy").open()
    report.choose("scalar", "mean_M")
    for h in report.walk("h"):
        assert_draws(report, study.pq.point(100, 2.1, 100, h=h).P)
        assert python_of(report, "sweep", study) == study.mean_M.sel(N0=100, j=2.1, h=h)
    for along, fixed, order in [("j", {"h": 0.1}, "N0"), ("N0", {"h": 0.1}, "j"), ("h", {"j": 2.1}, "N0")]:
        report.choose("along", along)
        exact = study.mean_M.sel(fixed).transpose(order, along)
        x, y = report.drawn("sweep points")
        np.testing.assert_array_equal(x, np.tile(exact[along], 2))
        np.testing.assert_allclose(y, exact.values.ravel(), rtol=SIX_DIGITS)
        assert not report.of_model("sweep lines", "model.data.x.length")  # two points make no curve
    report.click_at("sweep", 0.02, study.mean_M.sel(N0=9, j=2.1, h=0.02))
    assert [report.label(dim) for dim in ("N0", "h", "j", "T")] == [9, 0.02, 2.1, 9]
    assert_draws(report, study.pq.point(9, 2.1, 9, h=0.02).P)


def test_a_study_of_scalars_has_the_sweep_alone(opened, fitted):
    report, study = opened(fitted.results), fitted.open()
    assert not report.page.is_visible("#curve") and not report.page.locator("#slider-T").count()
    assert set(report.options("scalar")) == set(study.data_vars)
    report.page.check("#sweep-log")
    report.choose("scalar", "width")
    report.click_at("sweep", 1.05, study.width.sel(offset=0.01, N0=2**14, j=1.05))
    assert (report.label("N0"), report.label("j")) == (2**14, 1.05)
    np.testing.assert_allclose(report.drawn("sweep lines")[1], study.width.sel(offset=0.01), rtol=SIX_DIGITS)


def test_observables_are_drawn_and_their_words_stay_text(opened, observed):
    report, study = opened(observed.results), observed.open()
    report.press("T", "ArrowLeft")
    point = study.pq.point(256, 1.0)
    expected = {
        "current": point.pq.stage(int(report.label("T"))).current,
        "wings, wing = <i>up's</i> $^$": point.wings.isel(wing=0),
        "renyi, order = 2.0": point.renyi.sel(order=2),
    }
    for option, exact in expected.items():
        report.choose("variable", option)
        assert_draws(report, exact)
        assert_draws(report, python_of(report, "curve", study))
    docstring = study.renyi.description
    assert "</script><img" in docstring and report.text("curve-description") == docstring
    assert report.page.locator("figcaption", has_text=docstring).count() == 1
    report.choose("scalar", "final_renyi, order = 3.0")
    report.settle()
    assert python_of(report, "sweep", study) == point.final_renyi.sel(order=3)
    assert report.of_model("sweep", "model.left[0].axis_label.text").startswith("$$<b>final^</b>$$ [nat]")
    report.choose("scalar", "gap")
    smallest = study.gap.where(study.gap > 0).min().item()
    assert report.drawn("sweep points")[1].min() == pytest.approx(smallest, rel=SIX_DIGITS, abs=0)
    assert smallest < 1e-100  # which float32 cannot hold
    assert "1 value is not positive" in report.text("sweep-note") and (study.gap == 0).sum() == 1


def test_a_thinned_page_keeps_the_peaks_and_says_what_it_lacks(opened, observed, tmp_path, monkeypatch):
    project = observed.copy_to(tmp_path / "copy")
    monkeypatch.setattr(page, "explorer_contents", lambda opening, room: contents.explorer_contents(opening, 50_000))
    page.compute(project.results, {"shown": {"N0": 1024, "j": 3.0}})
    report, study = opened(project.results), project.open()
    sizes, stages = list(report.walk("N0")), list(report.walk("T"))
    notes = report.text("left-out")
    assert f"{3 * len(sizes)} of the 27 points, at {len(sizes)} of the 9 values of N0" in notes
    assert f"it has {len(stages)} of the 11 that are stored" in notes and "more than 129 cells" in notes
    for N0 in report.walk("N0"):
        exact = study.pq.point(N0, 3.0, "final").P
        M, P = report.drawn("curve points")
        np.testing.assert_allclose(P, exact.sel(M=M), rtol=SIX_DIGITS)
        peak = study.final_peak.sel(N0=N0, j=3.0).item()
        assert len(M) < 170 and {-peak, peak} <= set(M)
    assert len(report.drawn("sweep points")[0]) == 27


def test_the_tab_key_reaches_every_control(opened, of_model):
    report = opened(of_model("energy").results)
    reached = set()
    for _ in range(50):
        report.page.keyboard.press("Tab")
        reached.add(report.page.evaluate("document.activeElement.id"))
    sliders = {f"slider-{dim}" for dim in ("N0", "h", "j", "T")}
    assert sliders | {"variable", "curve-log", "pin", "scalar", "along", "sweep-log"} <= reached
    report.page.press("#variable", "ArrowDown")
    assert report.text("curve-python").endswith('["m_eq"]')


def test_a_phone_shows_everything_within_its_width(opened, full):
    report = opened(full.results, width=390, is_mobile=True, has_touch=True)
    report.page.tap("#pin")
    outside = """() => [...document.querySelectorAll("body *")]
      .filter((each) => each.getBoundingClientRect().right > 390).map((each) => each.outerHTML.slice(0, 80))"""
    assert report.page.evaluate(outside) == [] and report.page.evaluate("document.documentElement.scrollWidth") == 390
    assert all(report.of_model(plot, "model.inner_width") > 200 for plot in ("curve", "map", "sweep"))
    assert report.page.locator("td[data-heading='Largest log residual']").last.is_visible()


def test_the_figures_remain_without_javascript_and_in_print(opened, full):
    printed = opened(full.results)
    printed.page.emulate_media(media="print")
    figures = len(list(full.results.glob("figures/*.png")))
    for report in (printed, opened(full.results, java_script_enabled=False)):
        assert not report.page.is_visible("#explorer")
        assert report.page.locator("figure img:visible").count() == figures > 20


def test_the_page_of_an_archive_works_alone(opened, full, command, tmp_path):
    command("archive", full.results, "study.tar")
    with tarfile.open(tmp_path / "study.tar") as archive:
        name = next(name for name in archive.getnames() if name.endswith("results/report.html"))
        (tmp_path / "report.html").write_bytes(archive.extractfile(name).read())
    assert_draws(opened(tmp_path), full.open().pq.point(20, "critical", 20).P)
