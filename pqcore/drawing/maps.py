"""Values over a plane, in colour. No colour reaches far from a place where a value was computed."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, PolyCollection, QuadMesh
from matplotlib.colors import Colormap

from pqcore.drawing.style import ORANGE, size_axis
from pqcore.drawing.sweeps import Transform
from pqcore.drawing.thinning import FEWEST_FOR_A_MAP, LONGEST_REACH, REACH_IN_STEPS, scale_of, some_along, spread
from pqcore.drawing.view import StudyView, symbol
from pqcore.model.families import is_papers_model
from pqcore.physics.lattice import Floats
from pqcore.store.labels import LabelArray

_MOST_COLUMNS = 100
_MOST_IN_A_COLUMN = 200
_MOST_CELLS_AS_VECTORS = 400


def _cell_sides(centres: Floats | LabelArray, span: float) -> tuple[Floats, Floats]:
    """The two sides of each cell. It reaches halfway to its neighbours, but leaves a gap if those are far away."""
    reach = LONGEST_REACH * span or 0.5
    if centres.dtype.kind == "i":  # nothing lies between two neighbouring whole numbers
        reach = max(reach, 0.5)
    if len(centres) == 1:
        return centres - reach, centres + reach
    steps = np.diff(centres)
    reach = max(reach, REACH_IN_STEPS * np.quantile(steps, 0.5, method="lower"))
    between = np.minimum(steps / 2, reach)
    return centres - np.append(between[0], between), centres + np.append(between, between[-1])


def _fills_a_column(labels: Floats) -> bool:
    """Whether there are enough labels for cells: many, or a few that are evenly spaced."""
    steps = np.diff(labels)
    return len(labels) >= FEWEST_FOR_A_MAP or (len(labels) > 2 and steps.max() < 1.1 * steps.min())


def _edges_with_gaps(centres: LabelArray, values: Floats, axis: int) -> tuple[Floats, Floats]:
    """The edges of the cells along one axis, and `values` with a cell of NaN in each gap."""
    low, high = _cell_sides(centres, float(np.ptp(centres)))
    (before_gaps,) = np.nonzero(low[1:] - high[:-1] > 1e-9 * np.ptp(centres))
    edges = np.insert(np.append(low, high[-1]), before_gaps + 1, high[before_gaps])
    return edges, np.insert(values, before_gaps + 1, np.nan, axis)


def grid_map(axes: Axes, x: LabelArray, y: LabelArray, values: Floats, **options: Any) -> QuadMesh:
    """Draw values over (x, y), both of which ascend."""
    x_edges, values = _edges_with_gaps(x, values, axis=0)
    y_edges, values = _edges_with_gaps(y, values, axis=1)
    return axes.pcolormesh(x_edges, y_edges, values.T, rasterized=True, **options)


def _draw_dots(axes: Axes, x: LabelArray, columns: list[Floats], values: Floats, cmap: Colormap | None) -> Collection:
    dots = axes.scatter(
        np.repeat(x, [len(y) for y in columns]),
        np.concatenate(columns),
        c=values,
        s=28,
        cmap=cmap,
        edgecolors="0.3",
        linewidths=0.4,
        plotnonfinite=True,
        zorder=3,
    )
    axes.margins(0.07)
    return dots


def _draw_cells(axes: Axes, x: LabelArray, columns: list[Floats], values: Floats, cmap: Colormap | None) -> Collection:
    if axes.get_xscale() == "log":
        sides = np.exp(_cell_sides(np.log(x), np.log(x[-1] / x[0])))
    else:
        sides = np.array(_cell_sides(x, float(np.ptp(x))))
    every_y = np.concatenate(columns)
    lowest = 0.0 if every_y.min() >= 0 else -np.inf
    cells = []
    for y, left, right in zip(columns, *sides, strict=True):
        for low, high in zip(*np.maximum(_cell_sides(y, np.ptp(every_y)), lowest), strict=True):
            cells.append([(left, low), (right, low), (right, high), (left, high)])
    drawn = PolyCollection(
        cells,
        array=values,
        cmap=cmap,
        edgecolors="face",  # or a viewer would show seams between them
        linewidths=0.2,
        rasterized=len(cells) > _MOST_CELLS_AS_VECTORS,
    )
    axes.add_collection(drawn)
    axes.margins(0)
    axes.autoscale_view()
    return drawn


def _draw_j_crit(view: StudyView, axes: Axes, sizes: list[int]) -> None:
    limits = axes.get_ylim()  # of the points alone
    j_crit = view.j_crit.at({**view.shown_parameters, "N0": sizes})
    axes.plot(sizes, j_crit, color=ORANGE, linewidth=1.0, label=r"$j_\mathrm{crit}$")
    axes.set_ylim(limits)


def labels_beside(view: StudyView, plane: tuple[str, str]) -> dict[str, float]:
    """The shown label of each dimension that a map leaves out."""
    return {dim: label for dim, label in view.shown.point(0).labels.items() if dim not in plane}


def point_map(
    view: StudyView,
    axes: Axes,
    name: str,
    transform: Transform,
    cmap: Colormap | None = None,
    plane: tuple[str, str] = ("N0", "j"),
) -> Collection:
    """Draw a scalar over two dimensions, through the shown line. Too few points for a map are drawn as dots."""
    x_dim, y_dim = plane
    in_plane = view.points.at(labels_beside(view, plane))
    x = spread(in_plane.labels(x_dim), _MOST_COLUMNS)
    columns, values = [], []
    for label in x.tolist():
        column = some_along(in_plane.at({x_dim: label}), y_dim, _MOST_IN_A_COLUMN)
        columns.append(column[y_dim])
        values.append(transform(column.N0, column["j"], view.read(name, column)))
    axes.set(xscale=scale_of(x_dim, x), xlabel=symbol(x_dim), ylabel=symbol(y_dim))
    draw = _draw_cells if any(map(_fills_a_column, columns)) else _draw_dots
    drawn = draw(axes, x, columns, np.concatenate(values), cmap)
    if x_dim == "N0":
        size_axis(axes, x)
        if is_papers_model(view.shown.place, view.user_model) or not view.j_crit.is_by_size:
            _draw_j_crit(view, axes, x.tolist())
    return drawn
