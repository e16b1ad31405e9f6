"""Scalars of many points: as curves against j, N0 or a parameter."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from pqcore.config.points import System, is_critical, method_in
from pqcore.physics.lattice import Floats
from pqcore.plotting.shown import line_through
from pqcore.plotting.style import MOST_CURVES, equations, marker_for, shades, symbol
from pqcore.plotting.thinning import some_of, spread
from pqcore.plotting.view import StudyView
from pqcore.store.labels import LabelArray

_MOST_SIZES = 60
_MOST_DOTS = 400
_MOST_VALUES = 200  # of a parameter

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
    systems = some_of([system for system in view.systems if len(view.index.couplings(system)) > 1], MOST_CURVES)
    for system, colour in zip(systems, shades(len(systems)), strict=True):
        N0 = system.N0
        j, values = view.sweep([panel.variable for panel in panels], system)
        for panel in panels:
            y = panel.transform(N0, j, values[panel.variable])
            panel.axes.plot(x(N0, j), y, color=colour, marker=marker_for(len(j)), label=f"{N0:,}")


def _key_label(view: StudyView, key: str) -> str:
    if key == view.manifest.critical_key:
        return r"$j_\mathrm{crit}$"
    return method_in(key) if is_critical(key) else f"{float(key):.6g}"


def _shared_keys(systems_of: dict[str, list[System]]) -> list[str]:
    """A few of the couplings that several systems have: the critical ones, then a spread of the numbers."""
    shared = [key for key, systems in systems_of.items() if len(systems) > 1]
    named = [key for key in shared if is_critical(key)]
    numbers = sorted(set(shared) - set(named), key=float)
    return named + spread(numbers, MOST_CURVES - len(named)).tolist()


# The points of each curve, by its label.
_Curves = dict[str, list[tuple[System, float]]]


def _curves_by_coupling(view: StudyView, line: Sequence[System]) -> _Curves:
    """A curve for each of a few couplings that several systems of `line` have."""
    systems_of = defaultdict(list)
    for system in line:
        for key in view.manifest.points[system]:
            systems_of[key].append(system)
    curves = {}
    for key in _shared_keys(systems_of):
        points = [(system, view.manifest.coupling(system.N0, key)) for system in systems_of[key]]
        curves[_key_label(view, key)] = points
    return curves


def _points_of(view: StudyView, systems: Sequence[System]) -> list[tuple[System, float]]:
    points = []
    for system in systems:
        points += [(system, j) for j in view.index.couplings(system).tolist()]
    return points


def _read_curves(view: StudyView, curves: _Curves, names: Sequence[str]) -> dict[tuple[str, System, float], float]:
    """The value of each variable at each point. Each system is read once, since it has files of its own."""
    couplings_of = defaultdict(set)
    for points in curves.values():
        for system, j in points:
            couplings_of[system].add(j)
    found: dict[tuple[str, System, float], float] = {}
    for system, couplings in couplings_of.items():
        ascending = sorted(couplings)
        for name, values in view.index.read_system(names, system, {"j": ascending}).items():
            for j, value in zip(ascending, values.tolist(), strict=True):
                found[name, system, j] = value
    return found


def _draw_along(view: StudyView, dim: str, curves: _Curves, panels: Sequence[Panel], are_dots: bool) -> None:
    """Draw each curve in each panel, against N0 or a parameter."""
    found = _read_curves(view, curves, [panel.variable for panel in panels])
    for (label, points), colour in zip(curves.items(), shades(len(curves)), strict=True):
        x = [system.labels[dim] for system, _ in points]
        sizes, js = np.transpose([(system.N0, j) for system, j in points])
        marker = "o" if are_dots else marker_for(len(points))
        for panel in panels:
            values = np.array([found[panel.variable, system, j] for system, j in points])
            y = panel.transform(sizes, js, values)
            panel.axes.plot(x, y, color=colour, marker=marker, linestyle="" if are_dots else "-", label=label)
    for panel in panels:
        panel.axes.set(xscale=scale_of(dim, view.index.labels[dim]), xlabel=symbol(dim))


def scale_of(dim: str, labels: LabelArray) -> str:
    """A logarithmic axis for N0, and for a parameter whose values lie more evenly on one."""
    if dim == "N0":
        return "log"
    spans_decades = len(labels) > 2 and labels[0] > 0 and labels[-1] > 50 * labels[0]
    return "log" if spans_decades and np.median(labels) < labels[-1] / 5 else "linear"


def against_size(view: StudyView, panels: Sequence[Panel]) -> None:
    """A curve in each panel for each of a few couplings that several sizes have, or else all points as dots."""
    line = some_of(view.systems, _MOST_SIZES)
    curves = _curves_by_coupling(view, line)
    dots = {} if curves else {"each size's own": _points_of(view, line)[:_MOST_DOTS]}
    _draw_along(view, "N0", curves or dots, panels, are_dots=not curves)


def _curves_through(view: StudyView, system: System, name: str) -> _Curves:
    """The curves along one parameter that pass through a system, by coupling."""
    line = line_through(system, name, view.manifest.points)
    return _curves_by_coupling(view, some_of(line, _MOST_VALUES))


def _curves_by_size(view: StudyView, name: str, coupling_label: str) -> _Curves:
    """The curve of one coupling along one parameter, for each of a few sizes that have it."""
    curves = {}
    for system in some_of(view.systems, MOST_CURVES):
        of_size = _curves_through(view, system, name)
        if coupling_label in of_size:
            curves[f"{system.N0:,}"] = of_size[coupling_label]
    return curves


def against_parameter(view: StudyView, name: str, panels: Sequence[Panel]) -> tuple[str, str]:
    """Curves against a parameter: for a few couplings, or if there is only one, for a few sizes.

    Points that share neither are drawn as dots. Returns a title that says what is fixed, and one for the legend.
    """
    fixed = {dim: label for dim, label in view.shown.labels.items() if dim != name}
    curves = _curves_through(view, view.shown, name)
    if not curves:
        points = _points_of(view, some_of(list(view.manifest.points), _MOST_DOTS))
        dots = {"its own": [points[position] for position in spread(range(len(points)), _MOST_DOTS)]}
        _draw_along(view, name, dots, panels, are_dots=True)
        return "Points of the study, each at its own $N_0$, $j$ and other parameters", "$j$"
    if len(curves) > 1:
        _draw_along(view, name, curves, panels, are_dots=False)
        return equations(fixed), "$j$"
    (coupling_label,) = curves
    by_size = _curves_by_size(view, name, coupling_label)
    if not by_size:  # the few sizes may have missed the only one that has the curve
        by_size = {f"{view.shown.N0:,}": curves[coupling_label]}
    _draw_along(view, name, by_size, panels, are_dots=False)
    del fixed["N0"]
    return ", ".join(filter(None, [equations(fixed), f"$j =$ {coupling_label}"])), "$N_0$"
