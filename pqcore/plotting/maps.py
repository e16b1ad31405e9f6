"""Scalars of many points as the cells of a map: over j and N0, or over j and a parameter."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Colormap

from pqcore.physics.lattice import Floats
from pqcore.plotting.shown import line_through
from pqcore.plotting.style import ORANGE, symbol
from pqcore.plotting.sweeps import Transform, scale_of
from pqcore.plotting.thinning import some_of
from pqcore.plotting.view import StudyView

_MOST_COLUMNS = 100
_MOST_COUPLINGS = 200
_MOST_OUTLINED_CELLS = 400
_FEW_LABELS = 8


def _edges(centres: Floats, lone_half_width: float) -> Floats:
    """The edges of cells that reach halfway to their neighbours."""
    if len(centres) == 1:
        return centres + np.array([-lone_half_width, lone_half_width])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _draw_j_crit(view: StudyView, axes: Axes, sizes: list[int]) -> None:
    limits = axes.get_ylim()  # of the cells alone
    j_crit = [view.manifest.j_crit[N0] for N0 in sizes]
    axes.plot(sizes, j_crit, color=ORANGE, linewidth=1.0, label=r"$j_\mathrm{crit}$")
    axes.set_ylim(limits)


def cell_map(
    view: StudyView, axes: Axes, name: str, transform: Transform, cmap: Colormap | None = None, dim: str = "N0"
) -> PolyCollection:
    """Draw one cell for each point, reaching halfway to its neighbours, so that none hides another.

    The columns run along `dim`, through the shown system.
    """
    columns = some_of(line_through(view.shown, dim, view.manifest.points), _MOST_COLUMNS)
    x = np.array([system.labels[dim] for system in columns])
    scale = scale_of(dim, x)
    sides = np.exp(_edges(np.log(x), 0.3)) if scale == "log" else _edges(x, 0.5)
    cells, values = [], []
    for system, (left, right) in zip(columns, pairwise(sides), strict=True):
        j, found = view.sweep([name], system, _MOST_COUPLINGS)
        for low, high in pairwise(np.maximum(_edges(j, 0.02), 0.0 if j[0] >= 0 else -np.inf)):
            cells.append([(left, low), (right, low), (right, high), (left, high)])
        values.append(transform(system.N0, j, found[name]))
        if len(j) < _FEW_LABELS:  # wide cells would hide where the points are
            axes.plot(np.full(len(j), system.labels[dim]), j, "k.", markersize=2)
    is_outlined = len(cells) < _MOST_OUTLINED_CELLS
    drawn = PolyCollection(
        cells,
        array=np.concatenate(values),
        cmap=cmap,
        edgecolors="white" if is_outlined else "face",
        linewidths=0.4 if is_outlined else 0.2,
        rasterized=len(cells) > _MOST_OUTLINED_CELLS,
    )
    axes.add_collection(drawn)
    axes.set(xscale=scale, xlabel=symbol(dim), ylabel="$j$", xlim=sides[[0, -1]], ymargin=0)
    if dim == "N0" and x[-1] < 10 * x[0] and len(x) < _FEW_LABELS:  # the usual labels of so short an axis overlap
        axes.set_xticks(x, labels=map(str, x))
        axes.set_xticks([], minor=True)
    axes.autoscale_view(scalex=False)
    if dim == "N0" and view.shown.is_papers_model(view.manifest.user_model):
        _draw_j_crit(view, axes, x.tolist())
    return drawn
