"""An observable's natural plot: a number against the sweep, a curve for a few couplings, or a map of one point."""

import numpy as np
from matplotlib.axes import Axes

from pqcore.physics.lattice import Floats
from pqcore.plotting import sweeps
from pqcore.plotting.canvas import Canvas
from pqcore.plotting.style import MOST_CURVES, marker_for, shades
from pqcore.plotting.thinning import spread
from pqcore.plotting.view import PointView, StudyView
from pqcore.store.labels import LabelArray

_MOST_CELLS = 600


def _dims(view: StudyView, name: str) -> tuple[str, ...]:
    return view.index.observations.results[name].dims


def _varying(view: StudyView, name: str) -> list[str]:
    """The dimensions that have more than one label at the shown size."""
    point = view.showcase(name)
    return [dim for dim in _dims(view, name) if len(point.labels(dim)) > 1]


def _is_swept(view: StudyView) -> bool:
    return any(len(view.manifest.points[system]) > 1 for system in view.systems)


def has_natural_plot(view: StudyView, name: str) -> bool:
    """Whether there is more than one number to draw, and no more than a map."""
    if not _dims(view, name):
        return _is_swept(view) or len(view.manifest.points) > 1
    varying = _varying(view, name)
    return len(varying) <= 2 if varying else _is_swept(view)


def _labels_to_draw(point: PointView, dims: tuple[str, ...]) -> dict[str, LabelArray]:
    """Some labels of each dimension that varies, and the one label of each other dimension."""
    chosen = {}
    for dim in dims:
        labels = point.labels(dim)
        if len(labels) == 1:
            chosen[dim] = labels[0]
        elif dim == "M":  # neighbours of both parities, one of which lies on the lattice
            some = spread(labels, _MOST_CELLS)
            chosen[dim] = np.intersect1d(labels, np.union1d(some, some + 1))
        else:
            chosen[dim] = spread(labels, _MOST_CELLS)
    return chosen


def _draw_map(canvas: Canvas, axes: Axes, view: StudyView, name: str) -> None:
    point = view.showcase(name)
    varying = _varying(view, name)
    x, y = varying
    chosen = _labels_to_draw(point, _dims(view, name))
    values = point.read(name, **chosen)
    if "M" in varying:  # fill each cell off the lattice from its neighbour
        values = np.where(np.isnan(values), np.roll(values, 1, varying.index("M")), values)
    mesh = axes.pcolormesh(chosen[x], chosen[y], values.T, shading="nearest", rasterized=True)
    canvas.colorbar(mesh, label=name)
    axes.set(xlabel=x, ylabel=y, title=point.title)


def _draw_curves(canvas: Canvas, axes: Axes, view: StudyView, name: str) -> None:
    shown = view.showcase(name)
    (dim,) = _varying(view, name)
    chosen = _labels_to_draw(shown, _dims(view, name))
    x = chosen[dim]
    points = shown.with_other_couplings(MOST_CURVES)
    for point, colour in zip(points, shades(len(points)), strict=True):
        y = point.read(name, **chosen)
        exists = ~np.isnan(y)
        axes.plot(x[exists], y[exists], color=colour, marker=marker_for(len(x)), label=point.coupling_label)
    axes.set(xlabel=dim, ylabel=name, title=shown.system_label)
    canvas.legend(loc="outside right center")


def _draw_number(canvas: Canvas, axes: Axes, view: StudyView, name: str) -> None:
    title = view.parameters_label
    if _is_swept(view):
        sweeps.against_coupling(view, [sweeps.Panel(axes, name, _only_value)], x=sweeps.coupling)
        axes.set_xlabel("$j$")
        legend_title = "$N_0$"
    elif view.swept_parameters:
        panels = [sweeps.Panel(axes, name, sweeps.unchanged)]
        title, legend_title = sweeps.against_parameter(view, view.swept_parameters[0], panels)
    else:
        sweeps.against_size(view, [sweeps.Panel(axes, name, sweeps.unchanged)])
        legend_title = "$j$"
    axes.set(ylabel=name, title=title)
    canvas.legend(loc="outside right center", title=legend_title)


def draw_observable(canvas: Canvas, view: StudyView, name: str) -> None:
    """Draw the observable `name`: as one number against the sweep, as curves, or as a map."""
    by_dimensions = {0: _draw_number, 1: _draw_curves, 2: _draw_map}
    draw = by_dimensions[len(_varying(view, name))]
    draw(canvas, canvas.subplots(), view, name)


def _only_value(N0: int | Floats, j: Floats, values: Floats) -> Floats:
    """For each j, the one cell that exists, as with `stages: final`."""
    return np.fmax.reduce(values.reshape(len(values), -1), axis=1)
