"""Any variable in one panel, along any of its dimensions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pqcore.common.errors import InputError
from pqcore.common.phrases import abridged
from pqcore.drawing.choice import Choice, Titles, choose_curves
from pqcore.drawing.curves import choose_y_scale, join_where_resolved
from pqcore.drawing.style import Canvas, curve_styles, marker_for, note_if_empty, visible_range, widest
from pqcore.drawing.sweeps import Panel, cells_at, draw_sweep, longest_sweep
from pqcore.drawing.thinning import outline, scale_of
from pqcore.drawing.view import MOST_CELLS, PointView, StudyView, as_text
from pqcore.physics.lattice import Floats
from pqcore.store.format.layout import label_with_units
from pqcore.store.labels import LabelArray, is_text

_SYMBOLS = {
    "P": "$P(T, M)$",
    "binder": "Binder cumulant",
    "susceptibility": r"$\chi$",
    "mean_M": r"$\langle M \rangle$",
    "mean_abs_M": r"$\langle |M| \rangle$",
    "work": r"$\langle W \rangle$",
}
# So many of the last stages have no value of these.
_EMPTY_STAGES = {"m_eq": 1, "drift": 2}


def plot_along(axes: Axes, view: StudyView, dim: str, x: LabelArray, values: Floats, **style: Any) -> None:
    """One curve against a dimension of the variable itself."""
    if is_text(x):  # nothing lies between two words
        axes.plot([as_text(word) for word in x], values, linestyle="", **style)
    else:
        if dim == "M":  # every second cell is off the lattice
            x, values = x[~np.isnan(values)], values[~np.isnan(values)]
            style["marker"] = marker_for(len(x))
        kept = outline(values, MOST_CELLS)
        axes.plot(x[kept], values[kept], **style)
        if dim not in ("T", "M"):
            axes.set_xscale(scale_of(dim, x))
    axes.set_xlabel(view.axis_label(dim))


def _draw_at_points(axes: Axes, view: StudyView, name: str, along: str, choice: Choice) -> Titles:
    """Curves against a dimension of the variable itself, each at one point."""
    curves, titles = choose_curves(view, along, choice)
    ranges = []
    for curve, style in zip(curves, curve_styles(len(curves)), strict=True):
        point = PointView(view, curve.points, curve.points["j"].item())
        cells = cells_at(view, point.N0, curve.cells)
        if along == "M" and "T" in cells:
            x, values = point.curve(name, **cells)
        else:
            x = point.labels(along)
            values = point.read(name, **{along: x}, **cells)
        plot_along(axes, view, along, x, values, label=curve.label, **style)
        if name == "P" and along == "M":
            ranges.append(visible_range(x, values))
    if ranges:
        axes.set(xlim=widest(ranges), ylim=(0, None))
    return titles


def _require_dimensions(view: StudyView, name: str, along: str, choice: Choice) -> None:
    """The axis must be a dimension of the variable, and every other dimension of its own needs a label."""
    own_dims = view.described[name].dims
    dims = [*view.points.dims, *own_dims]
    if along not in dims:
        raise InputError(f"along: {name} has no dimension {along!r}. Choose from: {', '.join(dims)}.")
    for dim in choice:
        if dim not in dims:
            raise InputError(f"{dim}: {name} has no such dimension. Leave {dim} out.")
        if dim == along and dim in own_dims:
            raise InputError(f"{dim}: the curves run along it. Leave {dim} out, or select before `pq`.")
    for dim in own_dims:
        if dim != along and dim not in choice:
            labels = view.labels_at(view.shown.N0, dim)
            raise InputError(f"{name} needs a label of {dim}. Add {dim}=..., from {abridged(labels.tolist())}.")


def _with_a_stage(view: StudyView, name: str, choice: Choice) -> Choice:
    """`choice` with the last stage at which every chosen size has a value."""
    sizes = choice.get("N0", [view.shown.N0])
    last_stages = []
    for N0 in sizes:
        stages = view.labels_at(N0, "T")
        last_stages.append(int(stages[stages <= N0 - _EMPTY_STAGES.get(name, 0)].max(initial=0)))
    return {**choice, "T": ["final" if last_stages == list(sizes) else min(last_stages)]}


def finish_panel(canvas: Canvas, panel: Panel, label: str, titles: Titles, is_against_M: bool) -> None:
    """Give the only panel of a figure its words and its y axis, and dot its lines where the points are far apart."""
    axes = panel.axes
    axes.set(ylabel=label, title=titles.of_figure)
    if not note_if_empty(axes, "no value at these points"):
        choose_y_scale(axes, panel.variable)
        if not is_against_M:  # where a curve has every cell
            join_where_resolved(axes, panel.curves)
    # matplotlib makes up such a label for a curve that has none.
    labelled = [curve for curve in panel.curves if not str(curve.get_label()).startswith("_child")]
    if labelled:
        canvas.legend(loc="outside right center", handles=labelled, title=titles.of_legend)


def draw_variable(canvas: Canvas, view: StudyView, name: str, along: str | None, choice: Choice) -> None:
    """Draw `name` along a dimension: by default the last of its own that has no label, or else the longest sweep."""
    view = view.only(view.points.among("N0", view.sizes_with(name)))
    own_dims = view.described[name].dims
    if along is None:
        open_dims = [dim for dim in own_dims if dim not in choice]
        along = open_dims[-1] if open_dims else longest_sweep(view)
    if "T" in own_dims and "T" not in (along, *choice):
        choice = _with_a_stage(view, name, choice)
    _require_dimensions(view, name, along, choice)

    axes = canvas.subplots()
    earlier = len(axes.lines)  # a user's Axes may have some
    if along in own_dims:
        titles = _draw_at_points(axes, view, name, along, choice)
    else:
        titles = draw_sweep(view, along, [Panel(axes, name)], choice)
    label = _SYMBOLS.get(name) or as_text(label_with_units(name, view.described[name]))
    finish_panel(canvas, Panel(axes, name, curves=axes.lines[earlier:]), label, titles, is_against_M=along == "M")
