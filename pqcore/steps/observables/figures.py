"""An observable's figure. Its dimensions and its values choose the kind of plot and the axes."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm

from pqcore.drawing import sweeps
from pqcore.drawing.choice import Titles, label_text
from pqcore.drawing.curves import with_note_on_zeros
from pqcore.drawing.maps import grid_map
from pqcore.drawing.one_panel import finish_panel, plot_along
from pqcore.drawing.style import Canvas, Options, curve_styles
from pqcore.drawing.thinning import (
    FEWEST_FOR_A_MAP,
    MOST_CURVES,
    MOST_SHADES,
    some_along,
    spans_decades,
    spread,
)
from pqcore.drawing.view import PointView, StudyView, as_text, equations, legend_title, symbol
from pqcore.engine.figures import plane_through
from pqcore.physics.lattice import Floats
from pqcore.store.format.layout import Label, label_with_units
from pqcore.store.labels import is_text

_MOST_CELLS = 600


def _varying(view: StudyView, name: str) -> list[str]:
    """The dimensions of an observable that have more than one label at some size."""
    varying = []
    for dim in view.described[name].dims:
        if any(len(view.labels_at(N0, dim)) > 1 for N0 in view.sizes_with(name)):
            varying.append(dim)
    return varying


def _lone_dims(view: StudyView, name: str) -> list[str]:
    """Its dimensions that have one label at each size, such as T under `stages: final`."""
    varying = _varying(view, name)
    return [dim for dim in view.described[name].dims if dim not in varying]


def has_natural_plot(view: StudyView, name: str) -> bool:
    """Whether there is more than one number to draw, and no more than a map."""
    varying = _varying(view, name)
    return len(varying) <= 2 if varying else max(sweeps.sweep_lengths(view).values()) > 1


def _value_label(view: StudyView, name: str) -> str:
    """The observable's name, and where it is taken along a dimension that no axis or legend shows."""
    parts = [as_text(label_with_units(name, view.described[name]))]
    for dim in _lone_dims(view, name):
        first, *others = dict.fromkeys(view.labels_at(N0, dim).item() for N0 in view.sizes_with(name))
        parts.append(f"at each size's one {symbol(dim)}" if others else f"at {symbol(dim)} = {label_text(dim, first)}")
    return " ".join(parts)


def _lone_labels(view: StudyView, point: PointView, name: str) -> dict[str, Label]:
    return {dim: point.labels(dim)[0] for dim in _lone_dims(view, name)}


def _points_along(view: StudyView, name: str, point: PointView, dim: str) -> list[PointView]:
    """Points that have `name`, and differ from `point` in `dim` alone. One at j_crit keeps to each line's j_crit."""
    if dim == "j":
        return point.with_other_couplings(_MOST_CELLS)
    points = []
    for line in some_along(plane_through(point.line.place, dim, view.points), dim, sweeps.MOST_MARKS).lines():
        j = view.j_crit.of(line.place) if point.is_critical else point.j
        if j in line["j"] and view.has(name, line.N0):
            points.append(replace(point, line=line, j=j))
    return points


def _draw_numbers(axes: Axes, view: StudyView, name: str, by: str, points: list[PointView], dim: str) -> Titles:
    """A few numbers for each point: a curve for each label of `by`, against one dimension of the sweep."""
    first = points[0]
    x = [point.j if dim == "j" else point.line.place[dim] for point in points]
    labels = first.labels(by)
    values = np.array([point.read(name, **{by: labels}, **_lone_labels(view, point, name)) for point in points])
    for label, curve, style in zip(labels.tolist(), values.T, curve_styles(len(labels)), strict=True):
        axes.plot(x, curve, label=label_text(by, label), **style)
    sweeps.label_x_axis(view, axes, dim)
    fixed = [equations({other: label for other, label in first.line.place.items() if other != dim})]
    if dim != "j":
        follows_j_crit = first.is_critical and (dim == "N0" or not view.j_crit.is_by_size)
        fixed.append(r"$j = j_\mathrm{crit}$" if follows_j_crit else first.coupling_label)
    return Titles(", ".join(filter(None, fixed)), view.axis_label(by))


def _draw_by_coupling(axes: Axes, view: StudyView, name: str, dim: str) -> Titles:
    """A curve against `dim` for each of a few couplings."""
    shown = view.showcase(name)
    x = shown.labels(dim)
    points = shown.with_other_couplings(MOST_CURVES)
    for point, style in zip(points, curve_styles(len(points)), strict=True):
        values = point.read(name, **{dim: x}, **_lone_labels(view, point, name))
        plot_along(axes, view, dim, x, values, label=point.coupling_label, **style)
    return Titles(shown.line_label, legend_title("coupling", len(points), shown.coupling_count))


def _draw_by_label(axes: Axes, view: StudyView, name: str, by: str, dim: str) -> Titles:
    """At one point, a curve against `dim` for each label of `by`."""
    point = view.showcase(name)
    x = point.labels(dim)
    labels = spread(point.labels(by), MOST_SHADES).tolist()
    for label, style in zip(labels, curve_styles(len(labels)), strict=True):
        values = point.read(name, **{dim: x, by: label}, **_lone_labels(view, point, name))
        plot_along(axes, view, dim, x, values, label=label_text(by, label), **style)
    return Titles(point.title, legend_title(view.axis_label(by), len(labels), len(point.labels(by))))


def _has_both_signs(values: Floats) -> bool:
    """Whether the values reach about as far below 0 as above it."""
    finite = values[np.isfinite(values)]
    depth, height = -finite.min(initial=0), finite.max(initial=0)
    return bool(min(depth, height) > 0.1 * max(depth, height))


def _draw_map(canvas: Canvas, axes: Axes, view: StudyView, name: str) -> None:
    """At one point, the values over two dimensions."""
    point = view.showcase(name)
    varying = _varying(view, name)
    chosen = {dim: spread(point.labels(dim), _MOST_CELLS) for dim in varying}
    if "M" in varying:  # neighbours of both parities, one of which lies on the lattice
        chosen["M"] = np.intersect1d(point.labels("M"), np.union1d(chosen["M"], chosen["M"] + 1))
    values = point.read(name, **chosen, **_lone_labels(view, point, name))
    if "M" in varying:  # fill each cell off the lattice from its neighbour
        values = np.where(np.isnan(values), np.roll(values, 1, varying.index("M")), values)
    x, y = varying
    label = _value_label(view, name)
    colours: Options = {}
    if spans_decades(values):
        colours = {"norm": LogNorm()}
        label = with_note_on_zeros(label, values)
    elif _has_both_signs(values):
        colours = {"norm": CenteredNorm(), "cmap": "coolwarm"}
    canvas.colorbar(grid_map(axes, chosen[x], chosen[y], values, **colours), label=label)
    axes.set(xlabel=view.axis_label(x), ylabel=view.axis_label(y), title=point.title)


def _draw_curves(axes: Axes, view: StudyView, name: str, dims: list[str]) -> Titles:
    """`dims` are those that vary. The first is the one that best tells curves apart."""
    if not dims:
        return sweeps.draw_sweep(view, sweeps.longest_sweep(view), [sweeps.Panel(axes, name)])
    if len(dims) == 2:
        return _draw_by_label(axes, view, name, by=dims[0], dim=dims[1])
    (dim,) = dims
    point = view.showcase(name)
    if dim not in ("T", "M") and len(point.labels(dim)) <= MOST_CURVES:
        swept = sweeps.longest_sweep(view)
        points = _points_along(view, name, point, swept)
        if len(points) > len(point.labels(dim)):
            return _draw_numbers(axes, view, name, by=dim, points=points, dim=swept)
    return _draw_by_coupling(axes, view, name, dim)


def draw_observable(canvas: Canvas, view: StudyView, name: str) -> None:
    """Draw the observable `name`: as a map if it has two dimensions of many numbers, and else as curves."""
    axes = canvas.subplots()
    point = view.showcase(name)
    labels = {dim: point.labels(dim) for dim in _varying(view, name)}
    dims = sorted(labels, key=lambda dim: (not is_text(labels[dim]), len(labels[dim])))  # words, then the shortest
    if len(dims) == 2 and not is_text(labels[dims[0]]) and len(labels[dims[0]]) >= FEWEST_FOR_A_MAP:
        _draw_map(canvas, axes, view, name)
        return
    earlier = len(axes.lines)  # a user's Axes may have some
    titles = _draw_curves(axes, view, name, dims)
    panel = sweeps.Panel(axes, name, curves=axes.lines[earlier:])
    finish_panel(canvas, panel, _value_label(view, name), titles, is_against_M=dims[-1:] == ["M"])
