"""Figures drawn from the tables."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pqcore.physics.asymptotics import corrected_peak, printed_peak
from pqcore.plotting.style import (
    BLUE,
    MOST_CURVES,
    ORANGE,
    marker_for,
    say_instead,
    shades,
    side_by_side,
    visible_range,
)
from pqcore.plotting.view import PAPER_SIZES, PointView, StudyView, spread
from pqcore.store.netcdf import open_file

_MAP_ROWS, _MAP_COLUMNS = 129, 601
_MOST_MAP_SIZES, _MOST_MAP_COUPLINGS = 100, 400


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


def pq_against_rq(canvas: Figure, view: StudyView) -> None:
    """The paper's comparison of the two distributions."""
    point = view.showcase()
    T = point.labels("T")[-1]
    (M, P), stationary = point.row("P", T), point.row("P_rq" if T else "Q_rq", T)[1]
    left, right = side_by_side(canvas, f"{point.title}, $T = {T}$")
    limits = visible_range(M, P)
    dots = spread(np.flatnonzero(np.abs(M) <= limits[1]), 51)
    left.plot(M, P, label="PQ")
    left.plot(M[dots], stationary[dots], "o", markerfacecolor="none", label="RQ")
    left.set(xlabel="$M$", ylabel="probability", xlim=limits, ylim=(0, 1.25 * P.max()))
    left.legend(ncols=2, loc="upper center")
    right.plot(M, P - stationary, color=ORANGE, linewidth=0.8, marker=marker_for(T))
    right.set(xlabel="$M$", ylabel="PQ $-$ RQ", xlim=limits)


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


def mean_spin(canvas: Figure, view: StudyView) -> None:
    """m_eq at a few stages."""
    point, axes = view.showcase(), canvas.subplots()
    stages = point.some_stages(5, below=point.N0)
    if not len(stages):
        say_instead(axes, "no stage with $0 < T < N_0$ is stored")
        return
    for T, colour in zip(stages, shades(len(stages)), strict=True):
        axes.plot(*point.row("m_eq", T), color=colour, marker=marker_for(stages[-1]), label=f"$T = {T}$")
    axes.set(xlabel="$M$", ylabel=r"$m^\mathrm{(eq)}_{T,M}$", title=point.title)
    axes.legend()


def onset_map(canvas: Figure, view: StudyView) -> None:
    """The onset at each point, thinned where the points would overlap."""
    index, axes, columns = view.index, canvas.subplots(), []
    with open_file(view.results / "summary.nc") as summary:
        for row in spread(np.arange(len(index.labels["N0"])), _MOST_MAP_SIZES):
            size = index.labels["N0"][row]
            couplings = spread(index.couplings(size), _MOST_MAP_COUPLINGS)
            onset = summary["onset"][row][np.searchsorted(index.labels["j"], couplings)]
            columns.append(
                [
                    np.full(len(couplings), size),
                    couplings,
                    onset / size,
                    np.full(len(onset), index.manifest.j_crit[size]),
                ]
            )
    N0, j, fraction, j_crit = np.concatenate(columns, axis=1)
    split, area = np.isfinite(fraction), 36 if len(N0) < 300 else 14
    axes.plot(N0, j_crit, color="0.4", linewidth=0.7, marker="_", markersize=9, zorder=0, label=r"$j_\mathrm{crit}$")
    if not split.all():
        axes.scatter(
            N0[~split],
            j[~split],
            area,
            "0.8",
            marker="s",
            linewidths=0,
            label="never bimodal",
            rasterized=True,
        )
    if split.any():
        scale = LogNorm(min(fraction[split].min(), 0.1), 1.0)
        dots = axes.scatter(
            N0[split], j[split], area, fraction[split], marker="s", linewidths=0, norm=scale, rasterized=True
        )
        canvas.colorbar(dots, label="onset $/ N_0$")
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(lambda size, _: f"{size:.7g}")
    axes.set(xlabel="$N_0$", ylabel="$j$", xlim=(N0.min() / 2, N0.max() * 2))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=2)


def relaxation_time(canvas: Figure, view: StudyView) -> None:
    """1 / rq_gap against the stage, for a few couplings."""
    shown, axes = view.showcase(), canvas.subplots()
    stages = shown.labels("T")
    if not stages[-1]:
        say_instead(axes, "only $T = 0$ is stored")
        return
    couplings = np.union1d(spread(view.index.couplings(shown.N0), MOST_CURVES - 1), shown.j)
    for j, colour in zip(couplings.tolist(), shades(len(couplings)), strict=True):
        point = PointView(view.index, shown.N0, j)
        decades = -point.read("log_rq_gap", T=stages) / np.log(10)
        axes.plot(stages, decades, color=colour, marker=marker_for(len(stages)), label=point.coupling_label)
    axes.set(xlabel="$T$", ylabel=r"$\log_{10}$ of the relaxation time, in cycles", title=f"$N_0 = {shown.N0}$")
    canvas.legend(loc="outside right center")
