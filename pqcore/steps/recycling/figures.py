"""How fast each rule forgets, for each spin that it replaces."""

import numpy as np
from matplotlib.figure import Figure

from pqcore.plotting.style import MOST_CURVES, ORANGE, marker_for, shades, side_by_side
from pqcore.plotting.view import StudyView, spread

_FORGOTTEN = 0.02


def recycling(canvas: Figure, view: StudyView) -> None:
    """Draw on `canvas`."""
    point = view.showcase("recycling_eigenvalue")
    lags, ranks, blocks = point.labels("lag"), point.labels("rank"), spread(point.labels("block"), MOST_CURVES)
    left, right = side_by_side(canvas, f"{point.title}, $T = {ranks[-1]}$")
    curves = []
    for block, colour in zip(blocks, shades(len(blocks)), strict=True):
        curves.append((block * lags, point.read("recycling_autocorrelation", block=block, lag=lags)))
        left.plot(*curves[-1], color=colour, label=f"block of {block}")
        spectrum = point.read("recycling_eigenvalue", block=block, rank=ranks)
        right.plot(ranks, spectrum, color=colour, marker=marker_for(len(ranks)))
    if "oldest_first_autocorrelation" in view.variables:
        curves.append((lags, point.read("oldest_first_autocorrelation", lag=lags)))
        left.plot(*curves[-1], "--", color=ORANGE, label="oldest first")
    reach = max(
        replaced[min(np.flatnonzero(values > _FORGOTTEN)[-1] + 1, len(lags) - 1)] for replaced, values in curves
    )
    left.set(
        xlabel="spins replaced", ylabel="autocorrelation of $M$", xlim=(0, min(reach, curves[0][0][-1])), ylim=(0, 1.02)
    )
    left.legend()
    right.set(xlabel="rank", ylabel="eigenvalue of $K^R S^R$")
    right.xaxis.get_major_locator().set_params(integer=True)
