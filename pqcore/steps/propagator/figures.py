"""The last stored distribution from each origin."""

import numpy as np
from matplotlib.figure import Figure

from pqcore.physics.lattice import magnetisations
from pqcore.plotting.style import MOST_CURVES, visible_range
from pqcore.plotting.view import StudyView, spread


def propagator(canvas: Figure, view: StudyView) -> None:
    """Draw on `canvas`."""
    point = view.showcase("propagator")
    T = point.labels("T")[-1]
    axes = canvas.subplots()
    M, P = magnetisations(T), np.zeros(T + 1)
    if "P" in view.variables:
        P = point.row("P", T)[1]
        axes.plot(M, P, "--", color="0.4", label="from (0, 0)")
    for origin in spread(point.labels("origin"), MOST_CURVES):
        biased = point.row("propagator", T, origin=origin)[1]
        axes.plot(M, biased, label=f"from ({origin.replace(',', ', ')})")
        P = np.fmax(P, biased)
    axes.set(xlabel="$M$", ylabel=f"$P({T}, M \\mid T_0, M_0)$", title=point.title, xlim=visible_range(M, P))
    axes.legend()
