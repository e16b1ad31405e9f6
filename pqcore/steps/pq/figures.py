"""The figures of PQ."""

import numpy as np
from matplotlib.lines import Line2D

from pqcore.drawing.maps import grid_map
from pqcore.drawing.style import (
    BLUE,
    DOTTED,
    GREEN,
    ORANGE,
    Canvas,
    Options,
    marker_for,
    shades,
    side_by_side,
    visible_range,
    widest,
)
from pqcore.drawing.thinning import is_fine, outline, spread
from pqcore.drawing.view import MOST_CELLS, StudyView
from pqcore.engine.figures import PAPER_SIZES
from pqcore.physics.curie_weiss.peak_formulas import corrected_peak, printed_peak
from pqcore.physics.lattice import Floats, Integers, magnetisations

_MAP_ROWS = 129
_MAP_COLUMNS = 601


def distribution(canvas: Canvas, view: StudyView) -> None:
    """P at a few stages."""
    point = view.showcase("P")
    axes = canvas.subplots()
    stages = point.some_stages(5)
    ranges = []
    for T, colour in zip(stages, shades(len(stages)), strict=True):
        M, P = point.curve("P", T)
        axes.plot(M, P, color=colour, marker=marker_for(stages[-1]), label=f"$T = {T}$")
        ranges.append(visible_range(M, P))
    axes.set(xlabel="$M$", ylabel="$P(T, M)$", title=point.title, xlim=widest(ranges), ylim=(0, None))
    axes.legend()


def free_energy(canvas: Canvas, view: StudyView) -> None:
    """The paper's figure of E, S and E - S, over the range of M in which they cross.

    A general study measures them from the peak, since M = 0 may lie far out in a tail.
    """
    point = view.showcase("potential")
    T = point.last_stage
    M = magnetisations(T)
    P = point.row("P", T)
    potential = point.row("potential", T)
    entropy = point.row("entropy", T)
    left, right = side_by_side(canvas, f"{point.title}, $T = {T}$")
    marker = marker_for(T)
    is_general = view.is_general
    centre = T - P[::-1].argmax() if is_general else (T + 1) // 2
    gain = potential[centre] - potential
    loss = entropy[centre] - entropy
    if is_general:
        crossing = 0
        low, high = visible_range(M, P)
        shown = (low - 2 <= M) & (high + 2 >= M)
    else:
        crossing = np.abs(M[loss <= gain]).max()
        shown = np.abs(M) <= max(1.25 * crossing, visible_range(M, P, 0.03)[1], 2)
    cells = np.flatnonzero(shown)
    cells = cells[outline((loss - gain)[cells], MOST_CELLS)]
    change = f"change from $M = {M[centre]}$"
    left.plot(M[cells], gain[cells], "k--", marker=marker, label=r"$-\Delta\mathcal{E}$")
    left.plot(M[cells], loss[cells], ":", color=BLUE, marker=marker, label=r"$-\Delta\mathcal{S}$")
    left.set(xlabel="$M$", ylabel=change)
    right.axhline(0, color="0.7", linewidth=0.6)
    right.plot(M[cells], loss[cells] - gain[cells], color=ORANGE, label=r"$\Delta\mathcal{E} - \Delta\mathcal{S}$")
    dots = spread(np.flatnonzero(shown & (P > 0)), 41)
    log_P_at_centre = entropy[centre] - potential[centre]  # P itself may be too small to store
    right.plot(M[dots], log_P_at_centre - np.log(P[dots]), "k.", label=rf"$-\log[P(M) / P({M[centre]})]$")
    right.set(xlabel="$M$", ylabel=f"free energy, {change}")
    if 1 < crossing < T:
        ring: Options = {"color": GREEN, "markersize": 8, "markerfacecolor": "none"}
        left.plot([-crossing, crossing], gain[np.abs(M) == crossing], "o", label="crossing", **ring)
        right.plot([-crossing, crossing], [0, 0], "o", **ring)
    for axes in (left, right):
        axes.legend(loc="best" if is_general else "upper center")


def peak_against_stage(canvas: Canvas, view: StudyView) -> None:
    """The supplement's figure of the peak."""
    axes = canvas.subplots()
    nearest = [view.showcase("peak", size) for size in PAPER_SIZES]
    by_size = {point.N0: point for point in nearest}  # both may be the same
    for point in by_size.values():
        stages = point.labels("T")
        style: Options = {"marker": marker_for(len(stages))} if is_fine(stages) else DOTTED
        axes.plot(stages / point.N0, point.read("peak", T=stages), label=point.title, **style)
        smooth = np.linspace(1, point.N0, 400)
        N0, j = np.array(float(point.N0)), np.array(point.j)
        if point.is_papers_model and point.j < 1.5:
            axes.plot(smooth / N0, printed_peak(N0, j, smooth), "--", color="0.55", linewidth=0.8)
            axes.plot(smooth / N0, corrected_peak(N0, j, smooth), ":", color="k", linewidth=0.9)
    handles = axes.get_legend_handles_labels()[0]
    if len(axes.lines) > len(handles):
        handles.append(Line2D([], [], linestyle="--", color="0.55", label="the paper's formula"))
        handles.append(Line2D([], [], linestyle=":", color="k", label="with the term $-1/T$"))
    axes.legend(handles=handles)
    axes.set(xlabel="$T / N_0$", ylabel=r"peak $M^\circ(T)$")


def _density(grid: Floats, M: Integers, P: Floats) -> Floats:
    """One stage over its maximum, on an even grid of M. A peak that is narrower than the grid's step stays visible."""
    padded_M = np.concatenate([[M[0] - 1], M, [M[-1] + 1]])  # the density falls to 0 just outside the lattice
    density = np.interp(grid, padded_M, np.pad(P, 1))
    inside = (grid[0] <= M) & (grid[-1] >= M)
    nearest = np.rint((M[inside] - grid[0]) / (grid[1] - grid[0])).astype(int)
    np.maximum.at(density, nearest, P[inside])
    return density / P.max()


def _is_even(M: Integers, P: Floats) -> bool:
    """Whether a curve is its own mirror image, as far as a figure shows."""
    return bool(np.allclose(np.interp(-M, M, P), P, rtol=0, atol=1e-3 * P.max()))


def probability_map(canvas: Canvas, view: StudyView) -> None:
    """P over (T, M), with each stage divided by its maximum."""
    point = view.showcase("P")
    axes = canvas.subplots()
    stages = spread(point.labels("T"), _MAP_ROWS)
    curves = [point.curve("P", T) for T in stages]
    low, high = widest(visible_range(M, P, smallest=1e-3) for M, P in curves)
    grid = np.linspace(low, high, _MAP_COLUMNS)
    density = np.array([_density(grid, M, P) for M, P in curves])
    mesh = grid_map(axes, stages, grid, density, cmap="Blues", vmin=0, vmax=1)
    peaks = np.array([M[np.flatnonzero(P.max() == P)[-1]] for M, P in curves])
    # The maximum of a lopsided P may jump from one peak to another, so only that of an even P gets a line.
    is_even = all(_is_even(M, P) for M, P in curves)
    style: Options = {"linestyle": "", "marker": "."}
    if is_even:
        style = {"linewidth": 0.8} if is_fine(stages) else DOTTED
    for side in (np.abs(peaks), -np.abs(peaks)) if is_even else (peaks,):
        axes.plot(stages, side, color=ORANGE, markersize=2, **style)
    axes.set(xlabel="$T$", ylabel="$M$", title=point.title, ylim=(low, high), facecolor="0.85")
    canvas.colorbar(mesh, label=r"$P(T, M) \,/\, \max_M P$")
