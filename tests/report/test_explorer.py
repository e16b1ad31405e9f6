"""The explorer in a browser. What it draws is compared with open_study, and any console error fails the test."""

import tarfile
from dataclasses import replace
from urllib.parse import urlsplit

import numpy as np
import pytest
from matplotlib.legend import Legend
from playwright.sync_api import expect

from pqcore.report import page
from pqcore.report.explorer import contents, curves
from tests.report.browser import six_digits

pytestmark = pytest.mark.slow


def assert_draws(report, exact, is_log=False):
    """The curve has every value of `exact` that its axis can show, and nothing else."""
    shown = exact[np.isfinite(exact) & ((exact > 0) | (not is_log))]
    x, y = report.drawn("curve points")
    np.testing.assert_array_equal(x, shown[shown.dims[0]])
    np.testing.assert_array_equal(y, six_digits(shown))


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
    assert report.label("T") == 19  # its last stage with a value
    assert report.text("curve-note").startswith("10 values are not positive")
    report.page.uncheck("#curve-log")
    report.choose("variable", "propagator, origin = 3,1")
    assert_draws(report, study.pq.point(20, "critical", 20).propagator.isel(origin=1))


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
    expect(report.page.locator("#map-readout")).to_have_text(f"P at T = 12, M = -4: {point.P.sel(T=12, M=-4):.6g}")


def test_hovering_shows_a_value_and_pins_stay(opened, full):
    report, study = opened(full.results), full.open()
    first = study.pq.point(20, "critical", 20).P
    report.point_at("curve", 6, first.sel(M=6))
    expect(report.page.locator("#curve-readout")).to_contain_text(f"T = 20, M = 6: {first.sel(M=6):.6g}")
    report.page.press("#pin", "Enter")
    report.press("j", "Home")
    second = study.pq.point(20, 0.8, 20).P
    np.testing.assert_array_equal(report.drawn("curve lines")[1], six_digits([first, second]))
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
        np.testing.assert_array_equal(y, six_digits(exact.values.ravel()))
        assert not report.of_model("sweep lines", "model.data.x.length")  # two points make no solid line
        assert report.of_model("sweep dotted", "model.data.x.length") == 2
    report.click_at("sweep", 0.02, study.mean_M.sel(N0=9, j=2.1, h=0.02))
    assert [report.label(dim) for dim in ("N0", "h", "j", "T")] == [9, 0.02, 2.1, 9]
    assert_draws(report, study.pq.point(9, 2.1, 9, h=0.02).P)


def test_neighbouring_seeds_keep_their_digits(opened, finished):
    seeds = [1798890798123, 1798890798124]
    config = {"model": {"energy": "mine.py:energy"}, "parameters": {"seed": seeds}, "sizes": 8, "variables": "scalars"}
    project = finished("seeded", config, {"mine.py": "def energy(M, seed):\n    return 0.1 * (1 + seed % 2) * M\n"})
    report = opened(project.results)
    assert list(report.walk("seed")) == seeds
    assert f"seed = {seeds[1]}" in report.page.inner_text("body")
    legend = project.open().pq.plot("mean_M", along="N0", seed=seeds).findobj(Legend)[0]
    assert all(str(seed) in text.get_text() for seed, text in zip(seeds, legend.get_texts(), strict=True))


def test_a_study_of_scalars_has_the_sweep_alone(opened, fitted):
    report, study = opened(fitted.results), fitted.open()
    assert not report.page.is_visible("#curve") and not report.page.locator("#slider-T").count()
    assert set(report.options("scalar")) == set(study.data_vars)
    report.page.check("#sweep-log")
    report.choose("scalar", "width")
    report.click_at("sweep", 1.05, study.width.sel(offset=0.01, N0=2**14, j=1.05))
    assert (report.label("N0"), report.label("j")) == (2**14, 1.05)
    np.testing.assert_array_equal(report.drawn("sweep lines")[1], six_digits(study.width.sel(offset=0.01)))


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
    assert report.drawn("sweep points")[1].min() == six_digits(smallest)
    assert smallest < 1e-100  # which float32 cannot hold
    assert "1 value is not positive" in report.text("sweep-note") and (study.gap == 0).sum() == 1


def test_a_thinned_page_keeps_the_peaks_and_says_what_it_lacks(opened, observed, tmp_path, monkeypatch):
    project = observed.copy_to(tmp_path / "copy")
    monkeypatch.setattr(contents, "MOST_VALUES", {"scalars": 1000, "first curves": 12_000, "other curves": 2000})
    page.compute(project.results, {"shown": {"N0": 1024, "j": 3.0}})
    report, study = opened(project.results), project.open()
    sizes, stages = list(report.walk("N0")), list(report.walk("T"))
    notes = report.text("left-out")
    assert len(sizes) == 9 and "It has P of" not in notes and "It has the other variables of" in notes
    assert f"it has {len(stages)} of the 11 that are stored" in notes and "more than 129 cells" in notes
    for N0 in report.walk("N0"):
        exact = study.pq.point(N0, 3.0, "final").P
        M, P = report.drawn("curve points")
        np.testing.assert_array_equal(P, six_digits(exact.sel(M=M)))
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
    assert {"curve", "sweep", "curve-copy", "sweep-copy", "curve-save-svg"} <= reached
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


def test_hovering_on_a_dense_curve_gives_the_nearest_cell(opened, observed):
    report = opened(observed.results, query="?N0=256&j=1")
    P = observed.open().pq.point(256, 1.0, "final").P
    for M in (0, 2, -2, 40, -96):
        report.point_at("curve", M, P.sel(M=M))
        expect(report.page.locator("#curve-readout")).to_contain_text(f"M = {M}: {P.sel(M=M):.6g}")
    report.press("T", "ArrowLeft")
    assert not report.text("curve-readout")


def test_hovering_on_a_sweep_gives_the_nearest_of_several_sizes(opened, fitted):
    report = opened(fitted.results, query="?sweep-scalar=binder&offset=0")
    binder = fitted.open().binder.sel(offset=0, j=1.02)
    for N0 in (2**10, 2**11, 2**12):
        report.point_at("sweep", 1.02, binder.sel(N0=N0))
        words = f"binder at N0 = {N0}, offset = 0, j = 1.02: {binder.sel(N0=N0):.6g}"
        expect(report.page.locator("#sweep-readout")).to_have_text(words)


def test_a_click_on_a_hollow_dot_stays_on_its_curve_and_no_colour_changes(opened, observed, tmp_path, monkeypatch):
    project = observed.copy_to(tmp_path / "copy")
    monkeypatch.setattr("pqcore.report.explorer.curves._MOST_POINTS_OF_A_WHOLE_STUDY", 0)
    monkeypatch.setattr(contents, "grid_of_curves", lambda *given: replace(curves.grid_of_curves(*given), couplings=1))
    page.compute(project.results, {"shown": {"N0": 1024, "j": 0.8}})
    report = opened(project.results, query="?sweep-scalar=binder&sweep-along=j&sweep-log=0")
    legend = report.page.inner_html("#sweep-legend")
    report.click_at("sweep", 1.0, project.open().binder.sel(N0=4, j=1.0))
    assert (report.label("N0"), report.label("j")) == (4, 0.8)
    assert "N0 = 4, j = 1:" in report.text("sweep-readout")
    assert report.page.inner_html("#sweep-legend") == legend


def test_a_zoom_stays_when_the_stage_moves(opened, full):
    report = opened(full.results)
    whole = report.limits("curve")
    report.zoom("curve", (2, 0.03), (16, 0.06))
    zoomed = report.limits("curve")
    assert zoomed[:2] == pytest.approx([2, 16], abs=0.3)
    report.press("T", "ArrowLeft")
    assert report.limits("curve") == zoomed
    report.press("T", "Home")
    assert "No value lies within the zoom" in report.text("curve-note")
    report.press("T", "End")
    report.page.locator("#curve").get_by_title("Reset").click()
    assert report.limits("curve") == whole


def test_the_maxima_and_the_onset_are_marked(opened, full):
    report, point = opened(full.results), full.open().pq.point(20, "critical")
    assert report.of_model("map onset", "model.location") == point.onset > 0
    T, M = report.drawn("map maxima")
    for stage in range(2, 21):
        peak = point.peak.sel(T=stage).item()
        assert set(M[stage == T]) == {-peak, peak}
    assert report.drawn("curve maxima")[0].tolist() == [-point.final_peak, point.final_peak]


def test_the_address_holds_the_selection_through_links_and_for_a_colleague(opened, full):
    def state(report):
        return [report.text(each) for each in ("sliders", "curve-legend", "sweep-python")], report.limits("curve")

    report = opened(full.results)
    first = state(report)
    report.page.click("#pin")
    report.press("N0", "Home")
    report.press("T", "ArrowLeft")
    report.choose("variable", "log_P")
    report.choose("scalar", "binder")
    chosen = state(report)
    report.page.click("nav a[href='#checks']")
    report.page.goto((full.results / "figures/sweep.png").as_uri())
    report.page.go_back()
    report.wait_for_explorer()
    sent = opened(full.results, query="?" + urlsplit(report.page.url).query)
    assert state(report) == state(sent) == chosen != first and not sent.page.is_visible("#address-note")
    assert opened(full.results, query="?N0=21&T=x&curve-pin=3*y").page.is_visible("#address-note")


def test_the_keyboard_reads_values_selects_and_copies(opened, full):
    report, study = opened(full.results, permissions=["clipboard-read", "clipboard-write"]), full.open()
    P = study.pq.point(20, "critical", 20).P
    for key, M in [("ArrowRight", 0), ("ArrowRight", 2), ("End", 20), ("ArrowLeft", 18)]:
        report.page.press("#curve", key)
        assert report.text("curve-readout").endswith(f"M = {M}: {P.sel(M=M):.6g}")
    for key in ("Home", "ArrowUp", "Enter"):
        report.page.press("#sweep", key)
    assert (report.label("N0"), report.label("j")) == (9, 0.8)
    report.page.press("#sweep-copy", "Enter")
    expect(report.page.locator("#sweep-copy")).to_have_text("Copied")
    assert report.page.evaluate("navigator.clipboard.readText()") == 'study.pq.point(9, 0.8)["susceptibility"]'


def test_a_finger_reads_a_value(opened, full):
    report = opened(full.results, width=390, is_mobile=True, has_touch=True)
    value = full.open().pq.point(20, "critical", 20).P.sel(M=4)
    report.page.touchscreen.tap(*report.on_screen("curve", 4, value))
    expect(report.page.locator("#curve-readout")).to_contain_text(f"M = 4: {value:.6g}")


def test_a_laptop_opens_with_the_findings_the_sliders_and_the_sweep_in_view(opened, full):
    report = opened(full.results, height=800)
    for part in ("findings", "sliders", "curve", "sweep"):
        expect(report.page.locator(f"#{part}")).to_be_in_viewport(ratio=1)
