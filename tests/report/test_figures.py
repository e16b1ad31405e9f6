"""The static figures say only what their data support."""

import numpy as np
import pytest
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.figure import Figure

import pqcore
from pqcore.common.errors import InputError
from pqcore.drawing import choice
from pqcore.drawing.curves import fit_axis_to_binder, join_where_resolved
from pqcore.drawing.thinning import spans_decades
from tests import reference

SIZES = [2**power for power in range(2, 11)]


@pytest.fixture(scope="module")
def study(observed):
    return observed.open()


def legend_of(figure):
    (legend,) = figure.legends
    return legend.get_title().get_text(), [text.get_text() for text in legend.get_texts()]


def joined(axes, style="-"):
    """The x of each straight piece that a panel draws in a solid line, or in another style."""
    curves = [line.get_xydata() for line in axes.lines if line.get_linestyle() == style]
    runs = [points[np.isfinite(points[:, 1]), 0] for points in curves]
    if style == "-":
        runs += [run[:, 0] for lines in axes.collections for run in lines.get_segments()]
    return [(run[at], run[at + 1]) for run in runs for at in range(len(run) - 1)]


@pytest.mark.parametrize("name", ["sweep", "sweep_collapse"])
def test_nine_sizes_are_all_drawn_and_three_couplings_are_dotted(study, name):
    figure = study.pq.plot(name)
    assert legend_of(figure) == ("$N_0$", [f"{N0:,}" for N0 in SIZES])
    assert not any(joined(axes) for axes in figure.axes)
    assert all(line.get_marker() for line in figure.axes[0].lines) and joined(figure.axes[0], ":")


@pytest.mark.parametrize("name", ["fitted_power_laws", "fitted_crossings"])
def test_the_estimates_of_a_few_sizes_are_dotted(fitted, name):
    estimates = fitted.open().pq.plot(name).axes[1]
    assert np.isfinite(estimates.lines[0].get_ydata()).sum() > 1
    assert joined(estimates, ":") and not joined(estimates)


def test_a_legend_counts_the_curves_that_it_lacks(study, fitted, monkeypatch):
    assert legend_of(fitted.open().pq.plot("against_size"))[0] == "$j$ (6 of 21)"
    monkeypatch.setattr(choice, "MOST_SHADES", 4)
    assert legend_of(study.pq.plot("sweep")) == ("$N_0$ (4 of 9)", ["4", "32", "128", "1,024"])


def test_no_solid_line_crosses_a_wide_gap_or_a_jump():
    x = np.array([-5, *np.linspace(0, 1, 11), 6])
    axes = Figure().subplots()
    join_where_resolved(axes, axes.plot(x, np.where(x > 0.55, 1, 0.1 * x), marker="o"))
    np.testing.assert_allclose([start for start, _ in joined(axes)], [0, 0.1, 0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9])
    assert len(joined(axes, ":")) == len(x) - 1


def test_a_users_own_line_stays_as_it_is(study):
    axes = Figure().subplots()
    axes.plot([4, 1024], [1, 1e-9], "o-")
    study.sel(N0=SIZES[:5]).pq.plot("gap", ax=axes)
    assert joined(axes) == [(4, 1024)] and len(axes.lines) == 4


def test_an_observable_at_one_stage_names_it(study):
    assert study.sel(T=[0]).pq.plot("renyi").axes[0].get_ylabel() == "renyi at $T$ = 0"


def test_a_selected_stage_that_the_shown_size_lacks_leaves_the_other_figures(study):
    selection = study.sel(T=[16])  # the size that is shown first, 256, has no such stage
    assert legend_of(selection.pq.plot("sweep"))[1] == [f"{N0:,}" for N0 in SIZES]
    (line,) = selection.pq.plot("distribution", N0=16).axes[0].lines
    assert line.get_xdata().tolist() == list(range(-16, 17, 2))
    assert selection.pq.plot("renyi").axes[0].get_title() == "$N_0 = 32$"  # the nearest size that has it
    with pytest.raises(InputError, match="nothing to draw as 'distribution'"):
        selection.pq.plot("distribution")


def test_a_coarse_grid_is_drawn_as_dots_and_a_fine_one_as_cells(study, fitted):
    (dots,) = study.pq.plot("onset_map").axes[0].collections
    assert isinstance(dots, PathCollection)
    assert dots.get_offsets().tolist() == [[N0, j] for N0 in SIZES for j in (0.8, 1.0, 3.0)]
    uneven = fitted.open().isel(j=[0, *range(10, 21)])  # 0.96, and then from 1.01 on
    (cells,) = uneven.pq.plot("onset_map").axes[0].collections
    j = np.array([path.vertices[:, 1] for path in cells.get_paths()])
    assert len(j) == 8 * 12 and not ((j > 0.9651) & (j < 1.0049)).any() and np.ptp(j, axis=1).max() < 0.0101


def test_the_cells_of_a_coarse_but_even_grid_touch(fitted):
    (cells,) = fitted.open().isel(N0=[0, 1, 2], j=[0, 10, 20]).pq.plot("onset_map").axes[0].collections
    corners = np.concatenate([path.vertices for path in cells.get_paths()])
    np.testing.assert_allclose(np.unique(np.log2(corners[:, 0]).round(9)), [6.5, 7.5, 8.5, 9.5])
    np.testing.assert_allclose(np.unique(corners[:, 1].round(9)), [0.935, 0.985, 1.035, 1.085])


@pytest.mark.parametrize("lowest", [-6, -300, -1e40])
def test_a_very_negative_binder_cumulant_keeps_room_and_a_tick_above_0(lowest):
    axes = Figure().subplots()
    axes.plot([0.6, 0, lowest])
    fit_axis_to_binder(axes)
    (_, at_minus_one), (_, at_top) = (axes.transScale + axes.transLimits).transform([(0, -1), (0, 2 / 3)])
    assert max(axes.get_yticks()) == 2 / 3 and at_minus_one == pytest.approx(0.5, abs=0.05) and at_top < 1


def test_an_empty_panel_is_left_out_but_a_users_axes_stays(study):
    unimodal = study.sel(j=[0.8], N0=[64, 128, 256])
    assert [axes.get_xlabel() for axes in unimodal.pq.plot("against_size").axes] == ["", "$N_0$", "$N_0$"]
    figure = Figure()
    unimodal.pq.plot("against_size", ax=figure.subplots(2, 2))
    assert "unimodal" in figure.axes[3].texts[0].get_text()


def test_the_map_of_p_has_gaps_between_far_stages(full):
    (mesh,) = full.open().pq.plot("probability_map", N0=20, T=[4, 5, 20]).axes[0].collections
    np.testing.assert_allclose(mesh.get_coordinates()[0, :, 0], [3.5, 4.5, 5.8, 19.2, 20.8])
    assert mesh.get_array().mask.all(axis=0).tolist() == [False, False, True, False]


def test_the_onset_collapses_only_above_j_1_as_its_caption_says(observed):
    def scaled_onset(N0, x):
        return pqcore.solve(N0, 1 + x / N0**0.5, variables="scalars").onset.item() / N0**0.5

    assert scaled_onset(2**20, 1) == pytest.approx(scaled_onset(2**26, 1), rel=0.01)
    assert scaled_onset(2**26, 0) == pytest.approx(2**26 / 2 / 2**13)
    assert "At j = 1 it is about N0 / 2" in (observed.results / "report.html").read_text()


@pytest.mark.parametrize(("N0", "centre"), [(20, 0), (9, 1)])
def test_the_free_energy_is_labelled_as_what_it_is(full, N0, centre):
    right = full.open().pq.plot("free_energy", N0=N0, j=1.2).axes[1]
    (dots,) = [line for line in right.lines if line.get_label() == rf"$-\log[P(M) / P({centre})]$"]
    exact = [float(reference.log_P(N0, 1.2, N0, centre) - reference.log_P(N0, 1.2, N0, M)) for M in dots.get_xdata()]
    np.testing.assert_allclose(dots.get_ydata(), exact, atol=1e-12)


def test_a_gap_is_drawn_against_the_sizes_on_a_logarithmic_axis(study):
    (axes,) = study.pq.plot("gap").axes
    assert (axes.get_xlabel(), axes.get_xscale(), axes.get_yscale()) == ("$N_0$", "log", "log")
    np.testing.assert_array_equal([line.get_ydata() for line in axes.lines], study.gap.T)
    assert study.sel(N0=[64, 128]).pq.plot("gap").axes[0].get_xlabel() == "$j$"


def test_a_few_orders_are_curves(study):
    by_stage, by_size = study.pq.plot("renyi", N0=64, j=3), study.pq.plot("final_renyi", j=3)
    assert legend_of(by_stage) == legend_of(by_size) == ("order", ["0.5", "2", "3"])
    exact = study.pq.point(64, 3).renyi.transpose("order", "T")
    np.testing.assert_array_equal([line.get_ydata() for line in by_stage.axes[0].lines], exact)
    np.testing.assert_array_equal([line.get_ydata() for line in by_size.axes[0].lines], study.final_renyi.sel(j=3).T)
    assert by_size.axes[0].get_ylabel().endswith("[nat]") and by_size.axes[0].get_yscale() == "linear"
    assert isinstance(study.pq.plot("current", N0=64).axes[0].collections[0], QuadMesh)


@pytest.mark.parametrize(
    ("values", "expected"),
    [([1, 1e-3, 1e-175], True), ([0, 1e-16, 1, 2, 3], False), ([-1, 1e-3, 1e-9], False), ([np.nan, 0], False)],
)
def test_a_logarithmic_axis_is_for_positive_values_that_span_decades(values, expected):
    assert spans_decades(np.array(values, dtype=float)) == expected
