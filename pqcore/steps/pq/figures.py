"""The figures of PQ."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pqcore.physics.asymptotics import corrected_peak, printed_peak
from pqcore.plotting.style import (
    BLUE,
    ORANGE,
    marker_for,
    say_instead,
    side_by_side,
    visible_range,
)
from pqcore.plotting.view import PAPER_SIZES, StudyView, spread

_MAP_ROWS, _MAP_COLUMNS = 129, 601


def free_energy(canvas: Figure, view: StudyView) -> None:
    """The paper's figure of E, S and E - S."""
    point = view.showcase()
    T = point.labels("T")[-1]
    (M, P), potential, entropy = point.row("P", T), point.row("potential", T)[1], point.row("entropy", T)[1]
    left, right = side_by_side(canvas, f"{point.title}, $T = {T}$")
    centre, marker = T // 2, marker_for(T)
    left.plot(M, potential[centre] - potential, "k--", marker=marker, label=r"$-\mathcal{E}$")
    left.plot(M, entropy[centre] - entropy, ":", color=BLUE, marker=marker, label=r"$-\mathcal{S}$")
    left.set(xlabel="$M$", ylabel="change from the centre")
    left.legend()
    free = potential - entropy
    shown = np.abs(M) <= visible_range(M, P, 0.03)[1]
    right.plot(M[shown], free[shown] - free[centre], color=ORANGE, label=r"$\mathcal{E} - \mathcal{S}$")
    dots = spread(np.flatnonzero(shown & (P > 0)), 41)
    right.plot(M[dots], -np.log(P[dots]) - free[centre], "k.", label=r"$-\log P$, master equation")
    right.set(xlabel="$M$", ylabel="path free energy")
    right.legend()


def peak_against_stage(canvas: Figure, view: StudyView) -> None:
    """The supplement's figure of the peak."""
    axes = canvas.subplots()
    for point in {each.N0: each for each in (view.showcase(size=size) for size in PAPER_SIZES)}.values():
        stages, smooth = point.labels("T"), np.linspace(1, point.N0, 400)
        axes.plot(stages / point.N0, point.read("peak", T=stages), marker=marker_for(len(stages)), label=point.title)
        N0, j = np.array(float(point.N0)), np.array(point.j)
        if point.j < 1.5:
            axes.plot(smooth / N0, printed_peak(N0, j, smooth), "--", color="0.55", linewidth=0.8)
            axes.plot(smooth / N0, corrected_peak(N0, j, smooth), ":", color="k", linewidth=0.9)
    handles = axes.get_legend_handles_labels()[0]
    if len(axes.lines) > len(handles):
        handles.append(Line2D([], [], linestyle="--", color="0.55", label="printed formula"))
        handles.append(Line2D([], [], linestyle=":", color="k", label="corrected formula"))
    axes.legend(handles=handles)
    axes.set(xlabel="$T / N_0$", ylabel=r"peak $M^\circ(T)$")


def probability_map(canvas: Figure, view: StudyView) -> None:
    """P over the lattice."""
    point, axes = view.showcase(), canvas.subplots()
    stages = point.labels("T")
    if len(stages) < 2:
        say_instead(axes, "one stage is stored")
        return
    stages = spread(stages, _MAP_ROWS)
    grid = np.linspace(*visible_range(*point.row("P", stages[-1]), 1e-3), _MAP_COLUMNS)
    rows = (point.row("P", T) for T in stages)
    density = [np.interp(grid, np.r_[M[0] - 1, M, M[-1] + 1], np.r_[0, P / P.max(), 0]) for M, P in rows]
    mesh = axes.pcolormesh(stages, grid, np.transpose(density), cmap="Blues", vmin=0, vmax=1, rasterized=True)
    peak = point.read("peak", T=stages)
    axes.plot(stages, peak, stages, -peak, color=ORANGE, linewidth=0.8)
    axes.set(xlabel="$T$", ylabel="$M$", title=point.title, xlim=(stages[0], stages[-1]))
    canvas.colorbar(mesh, label=r"$P(T, M) \,/\, \max_M P$")
