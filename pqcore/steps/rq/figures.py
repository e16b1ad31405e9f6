"""The figures of RQ."""

import numpy as np
from matplotlib.lines import Line2D

from pqcore.drawing.curves import join_where_resolved
from pqcore.drawing.style import (
    NO_RQ_NOTE,
    ORANGE,
    Canvas,
    curve_styles,
    leave_out_if_empty,
    marker_for,
    note_if_empty,
    shades,
    side_by_side,
    visible_range,
    widest,
)
from pqcore.drawing.thinning import MOST_CURVES, outline, spread
from pqcore.drawing.view import MOST_CELLS, StudyView, legend_title
from pqcore.physics.lattice import magnetisations


def pq_against_rq(canvas: Canvas, view: StudyView) -> None:
    """The paper's comparison of the two distributions."""
    point = view.showcase("P_rq")
    T = point.last_stage
    M = magnetisations(T)
    P = point.row("P", T)
    stationary = point.row("P_rq", T)
    left, right = side_by_side(canvas, f"{point.title}, $T = {T}$")
    either = np.fmax(P, stationary)
    limits = low, high = visible_range(M, either)
    dots = spread(np.flatnonzero((low <= M) & (high >= M)), 51)
    cells = outline(P, MOST_CELLS)
    left.plot(M[cells], P[cells], label="PQ")
    left.plot(M[dots], stationary[dots], "o", markerfacecolor="none", label="RQ")
    left.set(xlabel="$M$", ylabel="probability", xlim=limits, ylim=(0, 1.25 * either.max()))
    left.legend(ncols=2, loc="upper center")
    difference = P - stationary
    cells = outline(difference, MOST_CELLS)
    right.plot(M[cells], difference[cells], color=ORANGE, linewidth=0.8, marker=marker_for(T))
    right.set(xlabel="$M$", ylabel="PQ $-$ RQ", xlim=limits)
    if leave_out_if_empty(canvas, right, NO_RQ_NOTE):
        left.set_title(NO_RQ_NOTE)


def off_equilibrium(canvas: Canvas, view: StudyView) -> None:
    """P of a protocol beside the canonical law of a few stages, and their distance at every stage."""
    point = view.showcase("P_rq")
    stages = point.labels("T")
    stages = stages[stages > 0]
    shown = stages if view.stages else spread(stages[stages >= stages[-1] / 3], 3)
    left, right = side_by_side(canvas, point.title)
    distances = right.plot(stages, point.read("rq_distance", T=stages), "o-", color="grey")
    ranges = []
    for T, colour in zip(shown.tolist(), shades(len(shown)), strict=True):
        for name, style, label in (("P", "-", f"$T = {T}$"), ("P_rq", "--", None)):
            M, values = point.curve(name, T)
            left.plot(M, values, style, color=colour, marker=marker_for(shown[-1]), label=label)
            ranges.append(visible_range(M, values))
        right.plot(T, point.read("rq_distance", T=T), "o", color=colour, markersize=5)
    left.plot([], [], "k--", label="equilibrium")
    left.set(xlabel="$M$", ylabel="probability", xlim=widest(ranges), ylim=(0, None))
    right.set(xlabel="$T$", ylabel="distance from equilibrium", ylim=(0, None))
    join_where_resolved(right, distances)
    canvas.legend(loc="outside right center")


def _against_stage(canvas: Canvas, view: StudyView, name: str, factor: float, label: str) -> None:
    shown = view.showcase(name)
    axes = canvas.subplots()
    stages = shown.labels("T")
    points = shown.with_other_couplings(MOST_CURVES)
    curves: list[Line2D] = []
    for point, style in zip(points, curve_styles(len(points)), strict=True):
        values = factor * point.read(name, T=stages)
        curves += axes.plot(stages, values, label=point.coupling_label, **style)
    axes.set(xlabel="$T$", ylabel=label, title=shown.line_label)
    if not note_if_empty(axes, NO_RQ_NOTE):
        join_where_resolved(axes, curves)
    canvas.legend(loc="outside right center", title=legend_title("coupling", len(points), shown.coupling_count))


def rq_distance(canvas: Canvas, view: StudyView) -> None:
    """The distance of PQ from RQ against the stage, for a few couplings."""
    _against_stage(canvas, view, "rq_distance", 1.0, "total-variation distance of PQ from RQ")


def relaxation_time(canvas: Canvas, view: StudyView) -> None:
    """1 / rq_gap against the stage, for a few couplings."""
    _against_stage(canvas, view, "log_rq_gap", -1 / np.log(10), r"$\log_{10}$ of the relaxation time, in cycles")
