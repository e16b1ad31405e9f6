"""The lines and the y axis of a panel, by the rules of thinning.py."""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from numpy.typing import NDArray

from pqcore.drawing.style import DOTTED
from pqcore.drawing.thinning import FEWEST_JOINED, HIGHEST_STEP, WIDEST_STEP, spans_decades
from pqcore.physics.lattice import Floats

LOWEST_LINEAR_BINDER = -5.0  # a rare second peak makes the cumulant hugely negative
_MOST_MARKED = 50


def _resolved_steps(axes: Axes, line: Line2D) -> NDArray[np.bool_]:
    """For each point of a curve but the last, whether a solid line may join it to the next."""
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
    """Make the lines of some curves thin and dotted between points that lie far apart. Call it once the scales are set.

    Every curve must have a marker. A long curve keeps it only beside a dotted step, and at a point that stands alone.
    """
    axes.autoscale_view()
    for line in curves:
        if line.get_linestyle() == "None":  # its points do not belong together
            continue
        points = np.asarray(line.get_xydata())
        exists = np.isfinite(points).all(axis=1)
        is_solid = _resolved_steps(axes, line)
        is_dotted = exists[1:] & exists[:-1] & ~is_solid
        if len(points) > _MOST_MARKED:
            is_marked = exists & (_has_a_step(is_dotted) | ~_has_a_step(is_solid))
            line.set(markevery=np.flatnonzero(is_marked).tolist(), marker=line.get_marker() if is_marked.any() else "")
        if not is_dotted.any():
            continue
        runs = [run for run in np.split(points, np.flatnonzero(~is_solid) + 1) if len(run) > 1]
        if runs:  # they lie over the dotted line
            solid = LineCollection(runs, colors=line.get_color(), linestyles=line.get_linestyle())
            solid.set(linewidth=line.get_linewidth(), zorder=line.get_zorder())
            axes.add_collection(solid, autolim=False)
        line.set(linestyle=DOTTED["linestyle"], linewidth=DOTTED["linewidth"])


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


def fit_axis_to_binder(axes: Axes) -> None:
    """If the Binder cumulant falls far below 0, make the y axis logarithmic below -1. The rest keeps half the panel."""
    lowest = np.nanmin(drawn_values(axes), initial=0)
    if not -np.inf < lowest < LOWEST_LINEAR_BINDER:
        return
    decades = math.log10(-2 * lowest)
    axes.set_yscale("symlog", linthresh=1, linscale=decades / 2)
    axes.set_ylim(2 * lowest, 1)
    step = math.ceil(decades / 3)
    ticks = {-(10.0**power): f"$-10^{{{power}}}$" for power in range(step, math.floor(decades) + 1, step)}
    ticks |= {-1.0: "$-1$", 0.0: "0", 2 / 3: "2/3"}
    axes.set_yticks(list(ticks), labels=list(ticks.values()))
    axes.yaxis.set_minor_locator(NullLocator())


def choose_y_scale(axes: Axes, variable: str) -> None:
    """Give a panel the y axis that suits the drawn values of a variable. P stays linear, whatever its tails span."""
    if variable == "binder":
        fit_axis_to_binder(axes)
    elif variable != "P" and spans_decades(drawn_values(axes)):
        use_log_axis(axes)
