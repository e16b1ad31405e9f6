"""The distribution of the stopping time, and the memory."""

import numpy as np

from pqcore.drawing.style import Canvas, shades, side_by_side
from pqcore.drawing.thinning import MOST_CURVES, spread
from pqcore.drawing.view import StudyView, legend_title


def stopping(canvas: Canvas, view: StudyView) -> None:
    """The chance of having stopped by each stage, and the expected final M."""
    point = view.showcase("P_stop")
    left, right = side_by_side(canvas, point.title)
    stages = np.arange(point.N0 + 1)
    thresholds = spread(point.labels("threshold"), MOST_CURVES)
    for threshold in thresholds:
        stopped = point.read("P_stop", start="0,0", threshold=threshold, side=[-1, 1], T_stop=stages)
        left.plot(stages, np.cumsum(stopped.sum(axis=0)), label=f"{threshold}")
    left.set(xlabel="$T$", ylabel="chance of having stopped", ylim=(0, 1.02))
    left.legend(title=legend_title("threshold", len(thresholds), len(point.labels("threshold"))))
    shown = point.some_stages(4)
    for T, colour in zip(shown, shades(len(shown)), strict=True):
        right.plot(*point.curve("expected_final_M", T), color=colour, label=f"$T = {T}$")
    right.set(xlabel="$M$", ylabel=r"$E[M_{N_0} \mid T, M]$")
    right.legend()
