"""What is kept when a curve, a sweep or a study is too large to show whole."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.signal import find_peaks

import pqcore
from pqcore.drawing import thinning, view
from pqcore.drawing.thinning import outline
from pqcore.model.points import Points
from pqcore.report.explorer.contents import MOST_VALUES, explorer_contents
from pqcore.report.explorer.grid import Grid, InitialPoint, even_positions
from pqcore.store.format.manifest import read_manifest
from pqcore.store.reading.dataset import dataset_of
from pqcore.store.reading.index import StudyIndex
from tests.project import SMALL, Project
from tests.report.test_packing import unpacked


def view_of(project, **shown):
    study = StudyIndex(read_manifest(project.results))
    return replace(view.StudyView.of_study(dataset_of(study), study), **shown)


def test_an_outline_keeps_each_peak_however_narrow_or_faint():
    x = np.arange(1_000_000)
    values = np.exp(-(((x - 300_000) / 9_000) ** 2)) + 1e-80 * np.exp(-(((x - 777_777) / 3) ** 2))
    values[123_457] = 0.5
    kept = outline(values, 129)
    assert len(kept) < 170 and {123_457, 300_000, 777_777} <= set(kept) >= set(find_peaks(values)[0])


def test_an_outline_looks_like_the_whole_row_on_both_axes():
    P = pqcore.solve(2**18, 1.05, T="final", variables=["P"]).P.values
    kept, cells = outline(P, 1025), np.arange(len(P))
    pixel = 1 / 320  # of the explorer's plots
    assert abs(np.interp(cells, kept, P[kept]) - P).max() < pixel * P.max()
    positive, log_P = kept[P[kept] > 0], np.log(P[P > 0])
    assert abs(np.interp(cells[P > 0], positive, np.log(P[positive])) - log_P).max() < pixel * np.ptp(log_P)


@given(arrays(float, st.integers(1, 400), elements=st.floats()), st.integers(12, 100))
def test_an_outline_of_anything_is_short_and_has_the_extremes(values, most):
    kept = outline(values, most)
    assert len(kept) <= 1.25 * most + 2 and (np.diff(kept) > 0).all() and (kept[0], kept[-1]) == (0, len(values) - 1)
    finite, drawn = values[np.isfinite(values)], values[kept][np.isfinite(values[kept])]
    assert not len(finite) or (drawn.min(), drawn.max()) == (finite.min(), finite.max())


def test_a_row_that_is_read_in_pieces_keeps_its_peaks(observed, monkeypatch):
    monkeypatch.setattr(thinning, "_CELLS_READ_AT_ONCE", 100)
    M, P = view_of(observed, N0=1024, j=1.0).showcase("P").curve("P", 1024, most=40)
    exact = observed.open().pq.point(1024, 1.0, "final")
    np.testing.assert_array_equal(P, exact.P.sel(M=M))
    assert len(M) <= 52 and {-exact.final_peak.item(), 0, exact.final_peak.item()} <= set(M)


@given(st.integers(1, 5000), st.integers(2, 300))
def test_fewer_positions_are_among_more(count, most):
    fewer = even_positions(count, most)
    assert len(fewer) <= most and {0, count - 1} <= set(fewer) <= set(even_positions(count, 2 * most))


@pytest.mark.parametrize("is_scattered", [False, True])
def test_a_grid_of_many_lines_keeps_a_fair_share(is_scattered):
    values = np.random.default_rng(1).random((5000, 2)) if is_scattered else np.indices((100, 50)).reshape(2, -1).T
    points = Points.of(64, 1.0, dict(zip("ab", values.T, strict=True)))
    initial = points.take([1234])
    grid = Grid(points=points, initial=initial.place, peaks={}, couplings=1)
    kept = grid.within(300, lambda grid: grid.line_count, Grid.with_fewer_lines).points
    assert 140 < len(kept) <= 300 and len(kept.at(initial.place)) == 1
    assert list(grid.within(0, lambda grid: grid.line_count, Grid.with_fewer_lines).points) == list(initial)


def test_thinned_scalars_keep_their_peaks_along_j_and_along_a_parameter(tmp_path, monkeypatch):
    settings = {
        "sizes": 40,
        "couplings": {"start": 0, "stop": 3, "num": 601},
        "parameters": {"h": {"start": -0.1, "stop": 0.22, "num": 17}},
        "variables": "scalars",
    }
    project = Project(tmp_path, SMALL | settings)
    project.run("pq", "manifest")
    monkeypatch.setattr("pqcore.report.explorer.grid._MOST_LINES", 9)
    monkeypatch.setitem(MOST_VALUES, "scalars alone", 1500)
    shown = view_of(project, j=1.0, parameters={"h": 0.1})
    contents = explorer_contents(InitialPoint.of(shown.study, j=1.0, parameters={"h": 0.1}))
    data = json.loads(contents.data)
    couplings = unpacked(data["couplings"])
    counts = [line["pointCount"] for line in data["lines"]]
    held = dict(
        zip([each["labels"][1] for each in data["lines"]], np.split(couplings, np.cumsum(counts)), strict=False)
    )
    assert len(contents.data) <= 12_000 and len(held) <= 9
    assert (
        f"scalars of {len(couplings)} of the 10,217 points, at {len(held)} of the 17 values of h" in contents.notes[0]
    )
    with pytest.warns(UserWarning):
        chi = pqcore.open_study(project.results, partial=True).susceptibility.sel(N0=40).load()
    assert chi.sel(j=1.0).idxmax("h").item() == 0 and 0 in held
    assert all(chi.sel(h=h).idxmax("j").item() in j for h, j in held.items())
    drawn, _ = shown.sweep(["susceptibility"], shown.shown)  # as the static figures have it
    assert len(drawn) < 410 and chi.sel(h=0.1).idxmax("j").item() in drawn["j"]
