"""Snapshots of a relaxation, and its distance from stationarity."""

import numpy as np

from pqcore.drawing.curves import join_where_resolved, use_log_axis
from pqcore.drawing.style import NO_RQ_NOTE, Canvas, note_if_empty, shades, side_by_side
from pqcore.drawing.thinning import spread
from pqcore.drawing.view import StudyView, legend_title
from pqcore.physics.lattice import magnetisations


def relaxation(canvas: Canvas, view: StudyView) -> None:
    """The distribution after a few numbers of cycles, and its distance from the stationary one."""
    point = view.showcase("P_relaxation")
    T, M0 = int(point.read("relaxation_T")), int(point.read("relaxation_M0"))
    left, right = side_by_side(canvas, f"{point.title}, $T = {T}$, from $M = {M0}$")
    order = view.setting("relaxation", "order", "KS")
    cycles = point.labels("cycle")
    M = magnetisations(T)
    distance = point.read("relaxation_distance", cycle=cycles)
    distance_before = np.append(1.0, distance[:-1])
    moving = cycles[(cycles > 0) & ~(distance_before <= 1e-3)]  # later snapshots would all look alike
    shown = spread(moving if len(moving) else cycles, 6)
    for cycle, colour in zip(shown, shades(len(shown)), strict=True):
        left.plot(M, point.read("P_relaxation", cycle=cycle, M=M), color=colour, label=f"{cycle}")
    left.set(xlabel="$M$", ylabel="probability")
    left.legend(title=legend_title("cycles", len(shown), len(cycles)))
    curves = right.plot(cycles, distance, "o-")
    right.set_xscale("symlog", linthresh=1)
    right.set(xlabel=f"cycles of {order}", ylabel="total-variation distance", xlim=(-0.2, None))
    if not note_if_empty(right, NO_RQ_NOTE):
        if np.nanmax(distance) > 0:
            use_log_axis(right)
        join_where_resolved(right, curves)
