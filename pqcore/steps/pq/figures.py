"""The figures of PQ."""

import numpy as np
from matplotlib.lines import Line2D

from pqcore.physics.curie_weiss.asymptotics import corrected_peak, printed_peak
from pqcore.physics.lattice import magnetisations
from pqcore.plotting.canvas import Canvas
from pqcore.plotting.shown import PAPER_SIZES
from pqcore.plotting.style import BLUE, GREEN, ORANGE, Options, marker_for, shades, side_by_side, visible_range, widest
from pqcore.plotting.thinning import spread
from pqcore.plotting.view import StudyView

_MAP_ROWS = 129
_MAP_COLUMNS = 601


def distribution(canvas: Canvas, view: StudyView) -> None:
    """P at a few stages."""
    point = view.showcase("P")
    axes = canvas.subplots()
    stages = point.some_stages(5)
    ranges = []
    for T, colour in zip(stages, shades(len(stages)), strict=True):
        M = magnetisations(T)
        P = point.row("P", T)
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
    is_general = view.manifest.is_general
    centre = T - P[::-1].argmax() if is_general else T // 2
    gain = potential[centre] - potential
    loss = entropy[centre] - entropy
    if is_general:
        crossing = 0
        low, high = visible_range(M, P)
        shown = (low - 2 <= M) & (high + 2 >= M)
    else:
        crossing = np.abs(M[loss <= gain]).max()
        shown = np.abs(M) <= max(1.25 * crossing, visible_range(M, P, 0.03)[1], 2)
    left.plot(M[shown], gain[shown], "k--", marker=marker, label=r"$-\mathcal{E}$")
    left.plot(M[shown], loss[shown], ":", color=BLUE, marker=marker, label=r"$-\mathcal{S}$")
    left.set(xlabel="$M$", ylabel=f"change from the {'peak' if is_general else 'centre'}")
    right.axhline(0, color="0.7", linewidth=0.6)
    right.plot(M[shown], (loss - gain)[shown], color=ORANGE, label=r"$\mathcal{E} - \mathcal{S}$")
    dots = spread(np.flatnonzero(shown & (P > 0)), 41)
    label = r"$-\log(P / P_\mathrm{peak})$" if is_general else r"$-\log P$"
    right.plot(M[dots], -np.log(P[dots]) - (potential - entropy)[centre], "k.", label=label)
    right.set(xlabel="$M$", ylabel="path free energy")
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
        smooth = np.linspace(1, point.N0, 400)
        axes.plot(stages / point.N0, point.read("peak", T=stages), marker=marker_for(len(stages)), label=point.title)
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


def probability_map(canvas: Canvas, view: StudyView) -> None:
    """P over (T, M), with each stage divided by its maximum."""
    point = view.showcase("P")
    axes = canvas.subplots()
    stages = spread(point.labels("T"), _MAP_ROWS)
    some = spread(stages, 17) if view.manifest.is_general else stages[-1:]  # a lopsided P also moves sideways
    low, high = widest(visible_range(magnetisations(T), point.row("P", T), smallest=1e-3) for T in some)
    grid = np.linspace(low, high, _MAP_COLUMNS)
    density, peaks = [], []
    is_even = True
    for T in stages:
        M = magnetisations(T)
        P = point.row("P", T)
        padded_M = np.concatenate([[-T - 1], M, [T + 1]])  # the density falls to 0 just outside the lattice
        density.append(np.interp(grid, padded_M, np.pad(P / P.max(), 1)))
        peaks.append(M[T - P[::-1].argmax()])
        is_even &= bool(np.allclose(P, P[::-1], rtol=1e-9, atol=0))
    mesh = axes.pcolormesh(stages, grid, np.transpose(density), cmap="Blues", vmin=0, vmax=1, rasterized=True)
    if is_even:
        axes.plot(stages, np.abs(peaks), stages, -np.abs(peaks), color=ORANGE, linewidth=0.8)
    else:  # the maximum may jump from one peak to another
        axes.plot(stages, peaks, ".", color=ORANGE, markersize=2)
        axes.set_ylim(low, high)
    axes.set(xlabel="$T$", ylabel="$M$", title=point.title, xlim=(stages[0], stages[-1]))
    canvas.colorbar(mesh, label=r"$P(T, M) \,/\, \max_M P$")
