"""Scalars of many points: as curves against j, N0 or a parameter."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pqcore.engine.figures import line_through
from pqcore.model.critical_keys import is_critical, method_in
from pqcore.model.points import System
from pqcore.physics.lattice import Floats
from pqcore.report.drawing.style import curve_styles, size_axis
from pqcore.report.drawing.thinning import MOST_CURVES, MOST_SHADES, scale_of, some_of, spread
from pqcore.report.drawing.view import StudyView, equations, legend_title, symbol

_MOST_DOTS = 400
MOST_SYSTEMS = 200  # along one curve. Each has files of its own

# From N0, j and a variable's values to what is drawn.
Transform = Callable[[int | Floats, Floats, Floats], Floats]


@dataclass
class Panel:
    """One variable, and where and how it is drawn."""

    axes: Axes
    variable: str
    transform: Transform
    curves: list[Line2D] = field(default_factory=list)  # those drawn here. A user's Axes may have others


class Titles(NamedTuple):
    """The words that some curves need."""

    of_figure: str  # what is the same for all curves
    of_legend: str  # what tells them apart


def unchanged(N0: int | Floats, j: Floats, values: Floats) -> Floats:
    """The Transform that draws the values as they are."""
    return values


def coupling(N0: int, j: Floats) -> Floats:
    """The x of against_coupling that is j itself."""
    return j


def against_coupling(view: StudyView, panels: Sequence[Panel], x: Callable[[int, Floats], Floats] = coupling) -> Titles:
    """A curve in each panel for each size, or for a dozen of them, over that size's own couplings."""
    systems = some_of(view.systems, MOST_SHADES)
    for system, style in zip(systems, curve_styles(len(systems)), strict=True):
        N0 = system.N0
        j, values = view.sweep([panel.variable for panel in panels], system)
        for panel in panels:
            y = panel.transform(N0, j, values[panel.variable])
            panel.curves += panel.axes.plot(x(N0, j), y, label=f"{N0:,}", **style)
    for panel in panels:
        panel.axes.set_xlabel("$j$")
    return Titles(view.parameters_label, legend_title("$N_0$", len(systems), len(view.systems)))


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


def _curves_by_coupling(view: StudyView, line: Sequence[System]) -> tuple[_Curves, str]:
    """A curve for each of a few couplings that several systems of `line` have, and the title of their legend."""
    systems_of = defaultdict(list)
    for system in some_of(line, MOST_SYSTEMS):
        for key in view.points[system]:
            systems_of[key].append(system)
    curves = {}
    for key in _shared_keys(systems_of):
        points = [(system, view.manifest.coupling(system.N0, key)) for system in systems_of[key]]
        curves[_key_label(view, key)] = points
    return curves, legend_title("$j$", len(curves), len(systems_of))


def _read_curves(view: StudyView, curves: _Curves, names: Sequence[str]) -> dict[tuple[str, System, float], Floats]:
    """The value of each variable at each point. Each system is read once, since it has files of its own."""
    couplings_of = defaultdict(set)
    for points in curves.values():
        for system, j in points:
            couplings_of[system].add(j)
    found = {}
    for system, couplings in couplings_of.items():
        ascending = sorted(couplings)
        for name in names:
            for j, value in zip(ascending, view.read(name, system, {"j": ascending}), strict=True):
                found[name, system, j] = value
    return found


def label_x_axis(view: StudyView, axes: Axes, dim: str) -> None:
    """Label and scale the x axis of some curves against N0 or a parameter."""
    labels = view.point_labels[dim]
    axes.set(xscale=scale_of(dim, labels), xlabel=symbol(dim))
    if dim == "N0":
        size_axis(axes, labels)


def _draw_along(view: StudyView, dim: str, curves: _Curves, panels: Sequence[Panel], linestyle: str = "-") -> None:
    """Draw each curve in each panel, against N0 or a parameter."""
    found = _read_curves(view, curves, [panel.variable for panel in panels])
    for (label, points), style in zip(curves.items(), curve_styles(len(curves)), strict=True):
        x = [system.labels[dim] for system, _ in points]
        sizes, js = np.transpose([(system.N0, j) for system, j in points])
        for panel in panels:
            values = np.array([found[panel.variable, system, j] for system, j in points])
            y = panel.transform(sizes, js, values)
            panel.curves += panel.axes.plot(x, y, linestyle=linestyle, label=label, **style)
    for panel in panels:
        label_x_axis(view, panel.axes, dim)


def _draw_dots(view: StudyView, dim: str, systems: Sequence[System], panels: Sequence[Panel]) -> str:
    """Draw points that share no coupling. Returns the title of their legend."""
    points = []
    for system in some_of(systems, _MOST_DOTS):
        points += [(system, j) for j in view.couplings(system).tolist()]
    dots = [points[position] for position in spread(range(len(points)), _MOST_DOTS)]
    _draw_along(view, dim, {"each at its own $j$": dots}, panels, linestyle="")
    return legend_title("points", len(dots), sum(len(view.couplings(system)) for system in systems))


def against_size(view: StudyView, panels: Sequence[Panel]) -> Titles:
    """A curve in each panel for each of a few couplings that several sizes have, or else the points as dots."""
    curves, of_legend = _curves_by_coupling(view, view.systems)
    if not curves:
        return Titles(view.parameters_label, _draw_dots(view, "N0", view.systems, panels))
    _draw_along(view, "N0", curves, panels)
    return Titles(view.parameters_label, of_legend)


def _curves_by_size(view: StudyView, name: str, coupling_label: str) -> _Curves:
    """The curve of one coupling along one parameter, for each of a dozen sizes that have it."""
    curves = {}
    for system in some_of(view.systems, MOST_SHADES):
        of_size, _ = _curves_by_coupling(view, line_through(system, name, view.points))
        if coupling_label in of_size:
            curves[f"{system.N0:,}"] = of_size[coupling_label]
    return curves


def against_parameter(view: StudyView, name: str, panels: Sequence[Panel]) -> Titles:
    """Curves against a parameter: for a few couplings, or if there is only one, for the sizes.

    Points that share neither are drawn as dots.
    """
    fixed = {dim: label for dim, label in view.shown.labels.items() if dim != name}
    curves, of_legend = _curves_by_coupling(view, line_through(view.shown, name, view.points))
    if not curves:
        of_legend = _draw_dots(view, name, list(view.points), panels)
        return Titles("Points of the study, each at its own $N_0$ and other parameters", of_legend)
    if len(curves) > 1:
        _draw_along(view, name, curves, panels)
        return Titles(equations(fixed), of_legend)
    (coupling_label,) = curves
    by_size = _curves_by_size(view, name, coupling_label)
    if not by_size:  # the dozen may have missed the only size that has the curve
        by_size = {f"{view.shown.N0:,}": curves[coupling_label]}
    _draw_along(view, name, by_size, panels)
    del fixed["N0"]
    of_figure = ", ".join(filter(None, [equations(fixed), f"$j =$ {coupling_label}"]))
    return Titles(of_figure, legend_title("$N_0$", len(by_size), len(view.systems)))
