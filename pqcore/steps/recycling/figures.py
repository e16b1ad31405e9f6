"""How fast each way to recycle forgets, for each spin that it replaces."""

import numpy as np

from pqcore.drawing.style import ORANGE, Canvas, marker_for, shades, side_by_side
from pqcore.drawing.thinning import MOST_CURVES, spread
from pqcore.drawing.view import StudyView, legend_title
from pqcore.physics.lattice import Floats

_FORGOTTEN = 0.02


def _lag_of_forgetting(correlation: Floats) -> int:
    """The lag from which the autocorrelation stays small, or else the last."""
    return min(np.flatnonzero(np.abs(correlation) > _FORGOTTEN)[-1] + 1, len(correlation) - 1)


def recycling(canvas: Canvas, view: StudyView) -> None:
    """The autocorrelation of M for each way to recycle, and the spectrum of each block."""
    point = view.showcase("recycling_eigenvalue")
    lags = np.arange(view.setting("recycling", "cycles") + 1)
    ranks = np.arange(view.setting("recycling", "T") + 1)
    blocks = spread(point.labels("block"), MOST_CURVES)
    left, right = side_by_side(canvas, f"{point.title}, $T = {ranks[-1]}$")
    reaches = []
    for block, colour in zip(blocks, shades(len(blocks)), strict=True):
        correlation = point.read("recycling_autocorrelation", block=block, lag=lags)
        left.plot(block * lags, correlation, color=colour, label=f"block of {block}")
        reaches.append(block * _lag_of_forgetting(correlation))
        spectrum = point.read("recycling_eigenvalue", block=block, rank=ranks)
        right.plot(ranks, spectrum, color=colour, marker=marker_for(len(ranks)))
    if "oldest_first_autocorrelation" in view.dataset:
        correlation = point.read("oldest_first_autocorrelation", lag=lags)
        left.plot(lags, correlation, "--", color=ORANGE, label="oldest first")
        reaches.append(_lag_of_forgetting(correlation))
    reach = min(max(reaches), blocks[0] * lags[-1])  # no further than the smallest block goes
    lowest = min(0.0, 1.1 * left.dataLim.ymin) if view.is_general else 0.0
    left.set(xlabel="spins replaced", ylabel="autocorrelation of $M$", xlim=(0, reach), ylim=(lowest, 1.02))
    left.legend(title=legend_title("blocks", len(blocks), len(point.labels("block"))))
    right.set(xlabel="rank", ylabel="eigenvalue of $K^R S^R$")
    right.locator_params(axis="x", integer=True)
