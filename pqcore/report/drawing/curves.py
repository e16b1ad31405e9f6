"""The curves of a panel, drawn by the rules of resolution.py."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from numpy.typing import NDArray

from pqcore.physics.lattice import Floats
from pqcore.report.drawing.thinning import FEWEST_JOINED, HIGHEST_STEP, WIDEST_STEP

_MOST_MARKED = 30


def _resolved_steps(axes: Axes, line: Line2D) -> NDArray[np.bool_]:
    """For each point of a curve but the last, whether a straight line may join it to the next."""
    x = np.asarray(line.get_xdata())
    with np.errstate(invalid="ignore"):
        in_panel = (axes.transScale + axes.transLimits).transform(np.asarray(line.get_xydata()))
        width, height = np.abs(np.diff(in_panel, axis=0)).T
    is_resolved = (width <= WIDEST_STEP) & (height <= HIGHEST_STEP) & (len(x) >= FEWEST_JOINED)
    if x.dtype.kind == "i":  # there is no stage or size between two neighbouring whole numbers
        is_resolved |= (np.diff(x) == 1) & np.isfinite(height)
    return is_resolved


def _has_a_step(steps: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each point, whether the step to it or the step from it is among `steps`."""
    return np.append(False, steps) | np.append(steps, False)


def join_where_resolved(axes: Axes, curves: Iterable[Line2D]) -> None:
    """Keep the lines of some curves only between points that lie close together. Call it once the scales are set.

    Every curve must have a marker. A long curve keeps it only beside a cut, and at a point that stands alone.
    """
    axes.autoscale_view()
    for line in curves:
        points = np.asarray(line.get_xydata())
        exists = np.isfinite(points).all(axis=1)
        is_joined = _resolved_steps(axes, line) & (line.get_linestyle() != "None")
        is_cut = exists[1:] & exists[:-1] & ~is_joined
        if len(points) > _MOST_MARKED:
            is_marked = exists & (_has_a_step(is_cut) | ~_has_a_step(is_joined))
            line.set(markevery=np.flatnonzero(is_marked).tolist(), marker=line.get_marker() if is_marked.any() else "")
        if is_joined.any() and not is_cut.any():
            continue  # the line as it is, which has a gap at each missing value
        line.set_linestyle("")
        runs = [run for run in np.split(points, np.flatnonzero(~is_joined) + 1) if len(run) > 1]
        if runs:
            axes.add_collection(LineCollection(runs, colors=line.get_color(), zorder=line.get_zorder()), autolim=False)


def drawn_values(axes: Axes) -> Floats:
    """The values of all curves of a panel."""
    return np.concatenate([np.asarray(line.get_ydata(), dtype=float) for line in axes.lines])


def with_note_on_zeros(label: str, values: Floats) -> str:
    """The label of a logarithmic scale, which has no place for a 0."""
    return f"{label}\n(zeros are not drawn)" if (values == 0).any() else label


def use_log_axis(axes: Axes) -> None:
    """Make the y axis logarithmic."""
    axes.set_yscale("log", nonpositive="mask")
    axes.set_ylabel(with_note_on_zeros(axes.get_ylabel(), drawn_values(axes)))
    low, high = axes.get_ylim()
    if high < 100 * low:  # the usual labels of so short an axis are long, and crowd
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 10 * low else MaxNLocator(5))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_locator(NullLocator())
