"""Scalars of many points: as curves against j, N0 or a parameter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pqcore.engine.figures import plane_through
from pqcore.model.critical_keys import method_in, stand_in
from pqcore.model.points import ABSENT, Points
from pqcore.physics.lattice import Floats
from pqcore.report.drawing.style import curve_styles, size_axis
from pqcore.report.drawing.thinning import MOST_CURVES, MOST_SHADES, scale_of, some_along, spread
from pqcore.report.drawing.view import StudyView, equations, legend_title, symbol

_MOST_DOTS = 400
MOST_MARKS = 200  # on one curve against N0 or a parameter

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
    lines = some_along(view.every_size, "N0", MOST_SHADES).lines()
    for line, style in zip(lines, curve_styles(len(lines)), strict=True):
        N0 = line.N0
        j, values = view.sweep([panel.variable for panel in panels], line)
        for panel in panels:
            y = panel.transform(N0, j, values[panel.variable])
            panel.curves += panel.axes.plot(x(N0, j), y, label=f"{N0:,}", **style)
    for panel in panels:
        panel.axes.set_xlabel("$j$")
    return Titles(view.parameters_label, legend_title("$N_0$", len(lines), len(view.every_size.sizes)))


# The points of each curve, by its label.
_Curves = dict[str, Points]


def _curves_by_coupling(view: StudyView, plane: Points, dim: str) -> tuple[_Curves, str]:
    """A curve along `dim` for a few of the couplings that several lines have, and the title of their legend.

    A critical coupling is one curve, although its j changes with the size.
    """
    manifest = view.manifest
    plane = some_along(plane, dim, MOST_MARKS)
    as_asked = plane  # the same points as the config names them, with a stand-in for each critical coupling
    if manifest.points.critical_keys:
        is_in_plane = plane.find(manifest.points.columns_with_values(manifest.critical_value)) != ABSENT
        as_asked = manifest.points.take(is_in_plane)
    curves = {}
    for key in as_asked.critical_keys:
        at_key, _ = as_asked.at({"j": stand_in(key)}).resolved(manifest.critical_value)
        if len(at_key) > 1:
            curves[r"$j_\mathrm{crit}$" if key == manifest.critical_key else method_in(key)] = at_key
    numbers, counts = np.unique(as_asked["j"][as_asked.is_typed], return_counts=True)
    for j in spread(numbers[counts > 1], MOST_CURVES - len(curves)).tolist():
        curves[f"{j:.6g}"] = as_asked.at({"j": j})
    return curves, legend_title("$j$", len(curves), len(as_asked.labels("j")))


def label_x_axis(view: StudyView, axes: Axes, dim: str) -> None:
    """Label and scale the x axis of some curves against N0 or a parameter."""
    labels = view.points.labels(dim)
    axes.set(xscale=scale_of(dim, labels), xlabel=symbol(dim))
    if dim == "N0":
        size_axis(axes, labels)


def _read_by_size(view: StudyView, name: str, points: Points) -> Floats:
    """A variable that has one number at each point. An observable may have it at another stage for each size."""
    return np.concatenate([view.read(name, points.at({"N0": N0})) for N0 in points.sizes])


def _draw_along(view: StudyView, dim: str, curves: _Curves, panels: Sequence[Panel], linestyle: str = "-") -> None:
    """Draw each curve in each panel, against N0 or a parameter."""
    for (label, points), style in zip(curves.items(), curve_styles(len(curves)), strict=True):
        for panel in panels:
            y = panel.transform(points["N0"].astype(float), points["j"], _read_by_size(view, panel.variable, points))
            panel.curves += panel.axes.plot(points[dim], y, linestyle=linestyle, label=label, **style)
    for panel in panels:
        label_x_axis(view, panel.axes, dim)


def _draw_dots(view: StudyView, dim: str, points: Points, panels: Sequence[Panel]) -> str:
    """Draw points that share no coupling. Returns the title of their legend."""
    dots = points.take(spread(range(len(points)), _MOST_DOTS))
    _draw_along(view, dim, {"each at its own $j$": dots}, panels, linestyle="")
    return legend_title("points", len(dots), len(points))


def against_size(view: StudyView, panels: Sequence[Panel]) -> Titles:
    """A curve in each panel for each of a few couplings that several sizes have, or else the points as dots."""
    curves, of_legend = _curves_by_coupling(view, view.every_size, "N0")
    if not curves:
        return Titles(view.parameters_label, _draw_dots(view, "N0", view.every_size, panels))
    _draw_along(view, "N0", curves, panels)
    return Titles(view.parameters_label, of_legend)


def _curves_by_size(view: StudyView, name: str, coupling_label: str) -> _Curves:
    """The curve of one coupling along one parameter, for each of a dozen sizes that have it."""
    curves = {}
    for line in some_along(view.every_size, "N0", MOST_SHADES).lines():
        of_size, _ = _curves_by_coupling(view, plane_through(line.place, name, view.points), name)
        if coupling_label in of_size:
            curves[f"{line.N0:,}"] = of_size[coupling_label]
    return curves


def against_parameter(view: StudyView, name: str, panels: Sequence[Panel]) -> Titles:
    """Curves against a parameter: for a few couplings, or if there is only one, for the sizes.

    Points that share neither are drawn as dots.
    """
    fixed = {dim: label for dim, label in view.shown.place.items() if dim != name}
    curves, of_legend = _curves_by_coupling(view, view.points.at(fixed), name)
    if not curves:
        of_legend = _draw_dots(view, name, view.points, panels)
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
    return Titles(of_figure, legend_title("$N_0$", len(by_size), len(view.every_size.sizes)))
