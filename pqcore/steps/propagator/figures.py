"""The last stored distribution from each origin."""

import numpy as np

from pqcore.drawing.style import Canvas, visible_range
from pqcore.drawing.thinning import MOST_CURVES, spread
from pqcore.drawing.view import StudyView, legend_title
from pqcore.physics.lattice import magnetisations


def propagator(canvas: Canvas, view: StudyView) -> None:
    """The last stored distribution from each origin, beside that from (0, 0)."""
    point = view.showcase("propagator")
    T = point.last_stage
    axes = canvas.subplots()
    M = magnetisations(T)
    envelope = np.zeros(T + 1)
    if "P" in view.dataset:
        envelope = point.row("P", T)
        axes.plot(M, envelope, "--", color="0.4", label="from (0, 0)")
    origins = spread(point.labels("origin"), MOST_CURVES)
    for origin in origins:
        biased = point.row("propagator", T, origin=origin)
        axes.plot(M, biased, label=f"from ({origin.replace(',', ', ')})")
        envelope = np.fmax(envelope, biased)
    axes.set(xlabel="$M$", ylabel=f"$P({T}, M \\mid T_0, M_0)$", title=point.title, xlim=visible_range(M, envelope))
    axes.legend(title=legend_title("origin", len(origins), len(point.labels("origin"))))
