"""The effect of the quenching rate."""

import numpy as np

from pqcore.physics.lattice import magnetisations
from pqcore.report.drawing.curves import join_where_resolved
from pqcore.report.drawing.style import Canvas, shades, side_by_side, visible_range
from pqcore.report.drawing.thinning import spread
from pqcore.report.drawing.view import StudyView, legend_title


def finite_rate(canvas: Canvas, view: StudyView) -> None:
    """The last distribution at a few rates, and its distance from PQ against the rate."""
    point = view.showcase("P_finite_rate")
    T = point.last_stage
    updates = point.labels("updates")
    initial = view.setting("finite_rate", "initial_coupling", point.j)
    left, right = side_by_side(canvas, f"{point.title}, $T = {T}$, from equilibrium at $j = {initial:.6g}$")
    M = magnetisations(T)
    envelope = np.zeros(T + 1)
    shown = spread(updates, 5)
    for count, colour in zip(shown, shades(len(shown)), strict=True):
        quenched = point.row("P_finite_rate", T, updates=count)
        left.plot(M, quenched, color=colour, label=f"{count}")
        envelope = envelope + quenched
    if "P" in view.dataset:
        P = point.row("P", T)
        left.plot(M, P, "k--", label="PQ")
        envelope += P
    left.set(xlabel="$M$", ylabel="probability", xlim=visible_range(M, envelope))
    left.legend(title=legend_title("updates", len(shown), len(updates)))
    curves = right.plot(updates, point.read("finite_rate_distance", updates=updates, T=T), "o-")
    right.set_xscale("symlog", linthresh=1)
    right.set(xlabel="updates before each quench", ylabel="distance from PQ", ylim=(0, None))
    join_where_resolved(right, curves)
