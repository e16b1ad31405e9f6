"""The figures of RQ."""

import numpy as np
from matplotlib.figure import Figure

from pqcore.physics.lattice import magnetisations
from pqcore.plotting.style import MOST_CURVES, ORANGE, marker_for, shades, side_by_side, visible_range
from pqcore.plotting.view import StudyView, spread


def pq_against_rq(canvas: Figure, view: StudyView) -> None:
    """The paper's comparison of the two distributions."""
    point = view.showcase("P_rq")
    T = point.last_stage
    M = magnetisations(T)
    P = point.row("P", T)
    stationary = point.row("P_rq", T)
    left, right = side_by_side(canvas, f"{point.title}, $T = {T}$")
    limits = visible_range(M, P)
    dots = spread(np.flatnonzero(np.abs(M) <= limits[1]), 51)
    left.plot(M, P, label="PQ")
    left.plot(M[dots], stationary[dots], "o", markerfacecolor="none", label="RQ")
    left.set(xlabel="$M$", ylabel="probability", xlim=limits, ylim=(0, 1.25 * P.max()))
    left.legend(ncols=2, loc="upper center")
    right.plot(M, P - stationary, color=ORANGE, linewidth=0.8, marker=marker_for(T))
    right.set(xlabel="$M$", ylabel="PQ $-$ RQ", xlim=limits)


def relaxation_time(canvas: Figure, view: StudyView) -> None:
    """1 / rq_gap against the stage, for a few couplings."""
    shown = view.showcase("log_rq_gap")
    axes = canvas.subplots()
    stages = shown.labels("T")
    points = shown.with_other_couplings(MOST_CURVES)
    for point, colour in zip(points, shades(len(points)), strict=True):
        decades = -point.read("log_rq_gap", T=stages) / np.log(10)
        axes.plot(stages, decades, color=colour, marker=marker_for(len(stages)), label=point.coupling_label)
    axes.set(xlabel="$T$", ylabel=r"$\log_{10}$ of the relaxation time, in cycles", title=f"$N_0 = {shown.N0}$")
    canvas.legend(loc="outside right center")
