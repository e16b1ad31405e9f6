"""Scalars of many points: against j, against N0, and as cells of a map."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from pqcore.config.points import is_critical, method_in
from pqcore.physics.lattice import Floats
from pqcore.plotting.style import MOST_CURVES, ORANGE, marker_for, shades
from pqcore.plotting.view import StudyView, spread

_MOST_MAP_SIZES, _MOST_SIZES, _FEW_COUPLINGS = 100, 60, 8
# From N0, j and a variable's values to what is drawn.
Transform = Callable[[Any, Floats, Floats], Floats]


def against_coupling(view: StudyView, panels: Sequence[tuple[Axes, str, Transform]], x: Transform) -> None:
    """A curve in each panel for each of a few sizes, over that size's own couplings."""
    sizes = spread([N0 for N0 in view.index.labels["N0"] if len(view.index.couplings(N0)) > 1], MOST_CURVES).tolist()
    for N0, colour in zip(sizes, shades(len(sizes)), strict=True):
        j, values = view.sweep([name for _, name, _ in panels], N0)
        for axes, name, y in panels:
            axes.plot(x(N0, j, j), y(N0, j, values[name]), color=colour, marker=marker_for(len(j)), label=f"{N0:,}")


def against_size(view: StudyView, panels: Sequence[tuple[Axes, str, Transform]]) -> None:
    """A curve in each panel for each of a few couplings that several sizes have, or else all points as dots."""
    manifest, sizes_of = view.index.manifest, defaultdict(list)
    for N0 in spread(view.index.labels["N0"], _MOST_SIZES).tolist():
        for key in manifest.points[N0]:
            sizes_of[key].append(N0)
    shared = [key for key, sizes in sizes_of.items() if len(sizes) > 1]
    named = list(filter(is_critical, shared))
    keys = [*named, *spread(sorted(set(shared) - set(named), key=float), MOST_CURVES - len(named)).tolist()]
    curves = {
        r"$j_\mathrm{crit}$"
        if key == manifest.critical_key
        else method_in(key)
        if key in named
        else f"{float(key):.6g}": [(N0, manifest.coupling(N0, key)) for N0 in sizes_of[key]]
        for key in keys
    } or {
        "each size's own": [(sizes[0], manifest.coupling(sizes[0], key)) for key, sizes in list(sizes_of.items())[:400]]
    }
    for (label, points), colour in zip(curves.items(), shades(len(curves)), strict=True):
        found = [view.index.read_several([name for _, name, _ in panels], {"N0": [N0], "j": [j]}) for N0, j in points]
        N0, j = np.transpose(points)
        for axes, name, y in panels:
            values = y(N0, j, np.array([each[name].item() for each in found]))
            axes.plot(
                N0,
                values,
                color=colour,
                marker=marker_for(len(N0)) if keys else "o",
                linestyle="-" if keys else "",
                label=label,
            )
            axes.set(xscale="log", xlabel="$N_0$")


def _edges(centres: Floats, lone_half_width: float) -> Floats:
    if len(centres) == 1:
        return centres + np.array([-lone_half_width, lone_half_width])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def cell_map(view: StudyView, axes: Axes, name: str, value: Transform, **colours: Any) -> PolyCollection:
    """One cell for each point, reaching halfway to its neighbours, so that none hides another."""
    sizes, cells, values = spread(view.index.labels["N0"], _MOST_MAP_SIZES), [], []
    sides = np.exp(_edges(np.log(sizes), 0.3))
    for N0, left, right in zip(sizes.tolist(), sides, sides[1:], strict=False):
        j, found = view.sweep([name], N0, 200)
        ends = np.maximum(_edges(j, 0.02), 0.0)
        cells += [[(left, low), (right, low), (right, high), (left, high)] for low, high in pairwise(ends)]
        values.append(value(N0, j, found[name]))
        if len(j) < _FEW_COUPLINGS:  # wide cells would hide where the points are
            axes.plot(np.full(len(j), N0), j, "k.", markersize=2)
    lines: Any = (
        {"edgecolors": "white", "linewidths": 0.4} if len(cells) < 400 else {"edgecolors": "face", "linewidths": 0.2}
    )
    drawn = PolyCollection(cells, array=np.concatenate(values), rasterized=len(cells) > 400, **lines | colours)
    axes.add_collection(drawn)
    axes.set(xscale="log", xlabel="$N_0$", ylabel="$j$", xlim=sides[[0, -1]], ymargin=0)
    axes.autoscale_view(scalex=False)
    limits = axes.get_ylim()
    j_crit = [view.index.manifest.j_crit[N0] for N0 in sizes.tolist()]
    axes.plot(sizes, j_crit, color=ORANGE, linewidth=1.0, label=r"$j_\mathrm{crit}$")
    axes.set_ylim(limits)
    return drawn
