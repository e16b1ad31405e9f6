"""The figures of RQ."""

import numpy as np

from pqcore.physics.lattice import magnetisations
from pqcore.plotting.canvas import Canvas
from pqcore.plotting.style import (
    MOST_CURVES,
    NO_RQ_NOTE,
    ORANGE,
    marker_for,
    note_if_empty,
    shades,
    side_by_side,
    visible_range,
)
from pqcore.plotting.thinning import spread
from pqcore.plotting.view import StudyView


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
    left.plot(M, P, label="PQ")
    left.plot(M[dots], stationary[dots], "o", markerfacecolor="none", label="RQ")
    left.set(xlabel="$M$", ylabel="probability", xlim=limits, ylim=(0, 1.25 * either.max()))
    left.legend(ncols=2, loc="upper center")
    right.plot(M, P - stationary, color=ORANGE, linewidth=0.8, marker=marker_for(T))
    right.set(xlabel="$M$", ylabel="PQ $-$ RQ", xlim=limits)
    note_if_empty(right, NO_RQ_NOTE)


def _against_stage(canvas: Canvas, view: StudyView, name: str, factor: float, label: str) -> None:
    shown = view.showcase(name)
    axes = canvas.subplots()
    stages = shown.labels("T")
    points = shown.with_other_couplings(MOST_CURVES)
    for point, colour in zip(points, shades(len(points)), strict=True):
        values = factor * point.read(name, T=stages)
        axes.plot(stages, values, color=colour, marker=marker_for(len(stages)), label=point.coupling_label)
    axes.set(xlabel="$T$", ylabel=label, title=shown.system_label)
    note_if_empty(axes, NO_RQ_NOTE)
    canvas.legend(loc="outside right center")


def rq_distance(canvas: Canvas, view: StudyView) -> None:
    """The distance of PQ from RQ against the stage, for a few couplings."""
    _against_stage(canvas, view, "rq_distance", 1.0, "total-variation distance of PQ from RQ")


def relaxation_time(canvas: Canvas, view: StudyView) -> None:
    """1 / rq_gap against the stage, for a few couplings."""
    _against_stage(canvas, view, "log_rq_gap", -1 / np.log(10), r"$\log_{10}$ of the relaxation time, in cycles")
