"""The effect of the quenching rate."""

import numpy as np
from matplotlib.axes import Axes

from pqcore.drawing.curves import join_where_resolved
from pqcore.drawing.style import Canvas, Options, shades, side_by_side, visible_range
from pqcore.drawing.thinning import spread
from pqcore.drawing.view import StudyView, legend_title
from pqcore.physics.lattice import Floats, Integers, magnetisations


def _against_rate(axes: Axes, updates: Integers, values: Floats, label: str) -> None:
    curves = axes.plot(updates, values, "o-")
    axes.set_xscale("symlog", linthresh=1)
    axes.set(xlabel="updates before each quench", ylabel=label)
    join_where_resolved(axes, curves)


def finite_rate(canvas: Canvas, view: StudyView) -> None:
    """The last distribution at a few rates, and its distance from PQ against the rate."""
    point = view.showcase("P_finite_rate")
    T = point.last_stage
    updates = point.labels("updates")
    title = f"{point.title}, $T = {T}$"
    if not (view.user_model and view.user_model.is_protocol):  # a protocol starts with its own first energy
        title += f", from equilibrium at $j = {view.setting('finite_rate', 'initial_coupling', point.j):.6g}$"
    left, right = side_by_side(canvas, title)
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
    right.update_datalim([(updates[0], 0.0)])  # so the axis starts at 0
    _against_rate(right, updates, point.read("finite_rate_distance", updates=updates, T=T), "distance from PQ")
    right.set_ylim(bottom=0)


def dissipated_work(canvas: Canvas, view: StudyView) -> None:
    """<W> - dF and the variance of W against the rate, beside their values with full relaxation."""
    point = view.showcase("finite_rate_work")
    updates = point.labels("updates")
    left, right = side_by_side(canvas, point.title)
    relaxed: Options = {"color": "black", "linestyle": "--", "label": "full relaxation"}

    free_energy_change = point.read("free_energy_change")
    left.axhline(float(point.read("work") - free_energy_change), **relaxed)
    dissipated = point.read("finite_rate_work", updates=updates) - free_energy_change
    _against_rate(left, updates, dissipated, r"$\langle W \rangle - \Delta F$, in $kT$")
    left.legend()

    right.axhline(float(point.read("work_variance")), **relaxed)
    _against_rate(right, updates, point.read("finite_rate_work_variance", updates=updates), "variance of $W$")
