"""What a reader saves from the explorer: an SVG, a CSV file, and Python that draws the same again."""

import io
from contextlib import chdir
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from pqcore.report import page
from pqcore.report.explorer import contents
from tests.report.browser import six_digits

pytestmark = pytest.mark.slow


@pytest.fixture
def redrawn(tmp_path):
    """Run the Python that a panel saves, and give its Axes."""

    def run(report, plot):
        names = {}
        with chdir(tmp_path):
            exec(report.saved(plot, "py"), names)
        plt.close(names["figure"])
        assert (tmp_path / f"pq_{plot}.pdf").exists()
        return names["ax"]

    return run


def table_of(report, plot):
    return pd.read_csv(io.StringIO(report.saved(plot, "csv")), converters={"value": float, "P": float})


def words_in_svg(report, plot):
    return list(ElementTree.fromstring(report.saved(plot, "svg")).itertext())


def test_pinned_curves_are_saved_with_their_legend(opened, of_model, redrawn):
    report, study = opened(of_model("energy").results), of_model("energy").open()
    report.page.click("#pin")
    report.press("N0", "Home")
    report.page.click("#pin")
    report.press("h", "Home")
    points = [(100, 0.1), (9, 0.1), (9, 0.02)]
    titles = [f"P at N0 = {N0}, h = {h}, j = 2.1, T = {N0}" for N0, h in points]
    assert [words for words in words_in_svg(report, "curve") if words.startswith("P at")] == titles
    table, axes = table_of(report, "curve"), redrawn(report, "curve")
    assert [line.get_label() for line in axes.lines] == titles
    for (N0, h), line in zip(points, axes.lines, strict=True):
        P = study.pq.point(N0, 2.1, "final", h=h).P
        np.testing.assert_array_equal(line.get_xydata(), np.column_stack([P.M, P]))
        rows = table.query(f"N0 == {N0} and h == {h} and j == 2.1 and T == {N0}")
        np.testing.assert_array_equal(rows[["M", "value"]], np.column_stack([P.M, six_digits(P)]))


@pytest.mark.parametrize(("scalar", "along"), [("binder", "j"), ("final_renyi, order = 3.0", "N0")])
def test_the_python_of_a_sweep_draws_its_csv(opened, observed, redrawn, scalar, along):
    report = opened(observed.results)
    report.choose("scalar", scalar)
    report.choose("along", along)
    table = table_of(report, "sweep")
    x, y = np.concatenate([line.get_xydata() for line in redrawn(report, "sweep").lines]).T
    assert len(table) == 27 and set(table.variable) == {scalar}
    np.testing.assert_array_equal(table[[along, "value"]], np.column_stack([x, six_digits(y)]))
    assert {"N0 = 4", "j = 0.8"} & set(words_in_svg(report, "sweep"))


def test_the_map_is_saved(opened, full, redrawn):
    report, point = opened(full.results), full.open().pq.point(20, "critical")
    table = table_of(report, "map")
    np.testing.assert_array_equal(table.P, six_digits(point.P.to_series().dropna()))
    assert any("at N0 = 20, j = " in words for words in words_in_svg(report, "map"))
    assert redrawn(report, "map").get_title().startswith("$N_0 = 20$")


def test_a_users_words_stay_text_in_each_file(opened, observed, redrawn):
    report, name = opened(observed.results), "wings, wing = <i>up's</i> $^$"
    report.choose("variable", name)
    assert any(words.startswith(name) for words in words_in_svg(report, "curve"))
    assert set(table_of(report, "curve").variable) == {name}
    assert redrawn(report, "curve").lines[0].get_label().startswith(name.replace("$", r"\$"))


@pytest.mark.parametrize("room", [20_000, 2000])
def test_a_thinned_panel_saves_no_csv_and_its_python_writes_every_cell(opened, observed, tmp_path, monkeypatch, room):
    project = observed.copy_to(tmp_path / "copy")
    most = {"scalars": room // 20, "first curves": room, "other curves": room // 2}
    monkeypatch.setattr(contents, "MOST_VALUES", most)
    page.compute(project.results, {"shown": {"N0": 1024, "j": 3.0}})
    report, study = opened(project.results), project.open()
    monkeypatch.chdir(tmp_path)

    def written(plot):
        assert report.page.is_disabled(f"#{plot}-save-csv") and report.page.is_visible(f"#{plot}-csv-python")
        exec(report.text(f"{plot}-csv-python"), {"study": study})
        return pd.read_csv(f"pq_{plot}.csv")

    assert len(row := written("curve")) == 1025 and row.P.sum() == pytest.approx(1)
    assert written("map").groupby("T").P.sum().tolist() == pytest.approx([1] * 11)
    if room == 2000:
        report.choose("scalar", "binder")
        rows, expected = written("sweep"), study.pq.scalars()
        np.testing.assert_allclose(rows[["N0", "j", "value"]], expected[["N0", "j", "binder"]], rtol=1e-12)
    else:
        assert len(table_of(report, "sweep")) == 27
        report.press("N0", "Home")
        assert table_of(report, "curve").value.sum() == pytest.approx(1, abs=1e-5)
        assert not report.page.is_visible("#curve-thinned")
