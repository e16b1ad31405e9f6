"""Scalars of many points: against j, against N0, and as cells of a map."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Colormap

from pqcore.config.points import is_critical, method_in
from pqcore.physics.lattice import Floats
from pqcore.plotting.style import MOST_CURVES, ORANGE, marker_for, shades
from pqcore.plotting.view import StudyView, spread

_MOST_SIZES = 60
_MOST_DOTS = 400
_MOST_MAP_SIZES = 100
_MOST_MAP_COUPLINGS = 200
_MOST_OUTLINED_CELLS = 400
_FEW_COUPLINGS = 8

# From N0, j and a variable's values to what is drawn.
Transform = Callable[[int | Floats, Floats, Floats], Floats]


class Panel(NamedTuple):
    """One variable, and where and how it is drawn."""

    axes: Axes
    variable: str
    transform: Transform


def unchanged(N0: int | Floats, j: Floats, values: Floats) -> Floats:
    """The Transform that draws the values as they are."""
    return values


def coupling(N0: int, j: Floats) -> Floats:
    """The x of against_coupling that is j itself."""
    return j


def against_coupling(view: StudyView, panels: Sequence[Panel], x: Callable[[int, Floats], Floats]) -> None:
    """A curve in each panel for each of a few sizes, over that size's own couplings."""
    swept = [N0 for N0 in view.index.labels["N0"] if len(view.index.couplings(N0)) > 1]
    sizes = spread(swept, MOST_CURVES).tolist()
    for N0, colour in zip(sizes, shades(len(sizes)), strict=True):
        j, values = view.sweep([panel.variable for panel in panels], N0)
        for panel in panels:
            y = panel.transform(N0, j, values[panel.variable])
            panel.axes.plot(x(N0, j), y, color=colour, marker=marker_for(len(j)), label=f"{N0:,}")


def _key_label(view: StudyView, key: str) -> str:
    if key == view.manifest.critical_key:
        return r"$j_\mathrm{crit}$"
    return method_in(key) if is_critical(key) else f"{float(key):.6g}"


def _shared_keys(sizes_of: dict[str, list[int]]) -> list[str]:
    """A few of the couplings that several sizes have: the critical ones, then a spread of the numbers."""
    shared = [key for key, sizes in sizes_of.items() if len(sizes) > 1]
    named = [key for key in shared if is_critical(key)]
    numbers = sorted(set(shared) - set(named), key=float)
    return named + spread(numbers, MOST_CURVES - len(named)).tolist()


def against_size(view: StudyView, panels: Sequence[Panel]) -> None:
    """A curve in each panel for each of a few couplings that several sizes have, or else all points as dots."""
    manifest = view.manifest
    sizes_of = defaultdict(list)
    for N0 in spread(view.index.labels["N0"], _MOST_SIZES).tolist():
        for key in manifest.points[N0]:
            sizes_of[key].append(N0)

    curves = {}  # the points (N0, j) of each, by its label
    for key in _shared_keys(sizes_of):
        curves[_key_label(view, key)] = [(N0, manifest.coupling(N0, key)) for N0 in sizes_of[key]]
    are_dots = not curves
    if are_dots:  # then each key has one size
        points = [(sizes[0], manifest.coupling(sizes[0], key)) for key, sizes in sizes_of.items()]
        curves["each size's own"] = points[:_MOST_DOTS]

    names = [panel.variable for panel in panels]
    for (label, points), colour in zip(curves.items(), shades(len(curves)), strict=True):
        found = [view.index.read_several(names, {"N0": [N0], "j": [j]}) for N0, j in points]
        sizes, couplings = np.transpose(points)
        marker = "o" if are_dots else marker_for(len(points))
        for panel in panels:
            values = np.array([at_point[panel.variable].item() for at_point in found])
            y = panel.transform(sizes, couplings, values)
            panel.axes.plot(sizes, y, color=colour, marker=marker, linestyle="" if are_dots else "-", label=label)
            panel.axes.set(xscale="log", xlabel="$N_0$")


def _edges(centres: Floats, lone_half_width: float) -> Floats:
    """The edges of cells that reach halfway to their neighbours."""
    if len(centres) == 1:
        return centres + np.array([-lone_half_width, lone_half_width])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def cell_map(
    view: StudyView, axes: Axes, name: str, transform: Transform, cmap: Colormap | None = None
) -> PolyCollection:
    """Draw one cell for each point, reaching halfway to its neighbours, so that none hides another."""
    sizes = spread(view.index.labels["N0"], _MOST_MAP_SIZES)
    sides = np.exp(_edges(np.log(sizes), 0.3))
    cells, values = [], []
    for N0, (left, right) in zip(sizes.tolist(), pairwise(sides), strict=True):
        j, found = view.sweep([name], N0, _MOST_MAP_COUPLINGS)
        for low, high in pairwise(np.maximum(_edges(j, 0.02), 0.0)):
            cells.append([(left, low), (right, low), (right, high), (left, high)])
        values.append(transform(N0, j, found[name]))
        if len(j) < _FEW_COUPLINGS:  # wide cells would hide where the points are
            axes.plot(np.full(len(j), N0), j, "k.", markersize=2)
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
    axes.set(xscale="log", xlabel="$N_0$", ylabel="$j$", xlim=sides[[0, -1]], ymargin=0)
    axes.autoscale_view(scalex=False)
    limits = axes.get_ylim()  # of the cells alone
    j_crit = [view.manifest.j_crit[N0] for N0 in sizes.tolist()]
    axes.plot(sizes, j_crit, color=ORANGE, linewidth=1.0, label=r"$j_\mathrm{crit}$")
    axes.set_ylim(limits)
    return drawn
