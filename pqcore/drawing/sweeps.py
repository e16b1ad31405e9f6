"""One number for each point, drawn against j, N0 or a parameter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pqcore.drawing.choice import NO_CHOICE, Choice, ChosenCurve, Titles, Where, choose_curves
from pqcore.drawing.style import curve_styles, size_axis
from pqcore.drawing.thinning import scale_of, some_along, spread
from pqcore.drawing.view import StudyView, legend_title, symbol
from pqcore.engine.figures import plane_through
from pqcore.model.points import Points
from pqcore.physics.lattice import Floats
from pqcore.store.reading.one_point import find_stage

_MOST_DOTS = 400
MOST_MARKS = 200  # on a curve whose points are read one by one, as those of different sizes are

# From N0, j and a variable's values to what is drawn.
Transform = Callable[[int | Floats, Floats, Floats], Floats]


def unchanged(N0: int | Floats, j: Floats, values: Floats) -> Floats:
    """The Transform that draws the values as they are."""
    return values


@dataclass
class Panel:
    """One variable, and where and how it is drawn."""

    axes: Axes
    variable: str
    transform: Transform = unchanged
    curves: list[Line2D] = field(default_factory=list)  # those drawn here. A user's Axes may have others


def sweep_lengths(view: StudyView) -> dict[str, int]:
    """How many values j, N0 and each parameter have, around the shown line."""
    lengths = {"j": int(view.every_size.line_lengths.max()), "N0": len(view.every_size.sizes)}
    for name in view.points.swept_parameters:
        # Scattered points lie in no plane, and still have a figure.
        lengths[name] = max(2, len(plane_through(view.shown.place, name, view.points).labels(name)))
    return lengths


def longest_sweep(view: StudyView) -> str:
    """Whichever of j, N0 and the parameters has the most values."""
    lengths = sweep_lengths(view)
    return max(lengths, key=lengths.__getitem__)


def label_x_axis(view: StudyView, axes: Axes, dim: str) -> None:
    """Label and scale the x axis of some curves against j, N0 or a parameter."""
    labels = view.points.labels(dim)
    axes.set_xlabel(symbol(dim))
    if dim == "N0":
        size_axis(axes, labels)
    elif dim != "j":
        axes.set_xscale(scale_of(dim, labels))


def cells_at(view: StudyView, N0: int, cells: Where) -> Where:
    """The same labels, with the stage as a number that this size has."""
    return {**cells, "T": find_stage(cells["T"], N0, view.labels_at(N0, "T"))} if "T" in cells else cells


def _only_value(values: Floats) -> Floats:
    """For each point, the one cell that exists. An observable may have it at another stage for each size."""
    return np.fmax.reduce(values.reshape(len(values), -1), axis=1)


def _read(view: StudyView, curve: ChosenCurve, names: list[str]) -> tuple[Points, dict[str, Floats]]:
    """The points of a curve that are drawn, and the values of some variables there."""
    points = curve.points
    if curve.is_scattered:
        points = points.take(spread(range(len(points)), _MOST_DOTS))
    elif len(points.sizes) == 1:
        points, found = view.sweep(names, points, cells_at(view, points.N0, curve.cells))
        return points, {name: _only_value(values) for name, values in found.items()}
    else:
        points = some_along(points, "N0", MOST_MARKS)
    parts: dict[str, list[Floats]] = {name: [] for name in names}
    for N0 in points.sizes:
        cells = cells_at(view, N0, curve.cells)
        for name in names:
            parts[name].append(_only_value(view.read(name, points.at({"N0": N0}), cells)))
    return points, {name: np.concatenate(by_size) for name, by_size in parts.items()}


def draw_sweep(
    view: StudyView, along: str, panels: Sequence[Panel], choice: Choice = NO_CHOICE, x: Transform = unchanged
) -> Titles:
    """Draw the same curves in each panel, as choose_curves chooses them. `x` turns the labels of `along` into x."""
    curves, titles = choose_curves(view, along, choice)
    for curve, style in zip(curves, curve_styles(len(curves)), strict=True):
        points, values = _read(view, curve, [panel.variable for panel in panels])
        N0, j = points["N0"].astype(float), points["j"]
        style["label"] = curve.label
        if curve.is_scattered:
            style["linestyle"] = ""
            style["label"] = legend_title(curve.label, len(points), len(curve.points))
        for panel in panels:
            y = panel.transform(N0, j, values[panel.variable])
            panel.curves += panel.axes.plot(x(N0, j, points[along]), y, **style)
    for panel in panels:
        label_x_axis(view, panel.axes, along)
    return titles
