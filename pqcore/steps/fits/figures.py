"""The figures of fits.nc. Those of one kind of fit have a row of two panels for each scalar."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from pqcore.drawing.curves import choose_y_scale, join_where_resolved, use_log_axis
from pqcore.drawing.style import (
    DOTTED,
    ORANGE,
    Canvas,
    Options,
    curve_styles,
    leave_out_if_empty,
    note_if_empty,
    shades,
    size_axis,
)
from pqcore.drawing.thinning import MOST_CURVES, MOST_SHADES, scale_of, some_along, spread
from pqcore.drawing.view import StudyView, equations, in_mathtext, legend_title, symbol
from pqcore.fitting.curves import Curve
from pqcore.model.points import Place, Points
from pqcore.physics.lattice import Floats
from pqcore.steps.fits.stored_fits import StoredFits

_MOST_SIZES = 60
_NO_ESTIMATE = "The data support no estimate.\nThe tables of the report say why."


class _Row(NamedTuple):
    """The two panels of one scalar."""

    scalar: str
    left: Axes
    right: Axes


def _fits_and_place(view: StudyView, kind: str | None) -> tuple[StoredFits, Place]:
    """fits.nc, and the place at which to draw one kind of fit."""
    fits = StoredFits(view.manifest)
    return fits, fits.place_to_show(kind, view.points, view.shown, view.j, view.parameters)


def _rows(canvas: Canvas, place: Place, scalars: list[str]) -> Iterator[_Row]:
    canvas.set_size_inches(7.0, 2.7 * len(scalars))
    if place:
        canvas.suptitle(equations(place))
    for scalar, (left, right) in zip(scalars, canvas.subplots(len(scalars), 2, squeeze=False), strict=True):
        left.set_ylabel(scalar)
        yield _Row(scalar, left, right)


def _finish_row(canvas: Canvas, row: _Row, legend: str) -> None:
    """Add the legend of the left panel. A right panel without an estimate gives its room to the left one."""
    leave_out_if_empty(canvas, row.right, _NO_ESTIMATE)
    last = row.right
    if row.right not in row.left.figure.axes:
        last = row.left
        cell = row.left.get_subplotspec()
        assert cell is not None
        row.left.set_subplotspec(cell.get_gridspec()[cell.rowspan.start, :])
        row.left.set_title("The data support no estimate.", loc="right")
    handles, _ = row.left.get_legend_handles_labels()
    last.legend(handles=handles, title=legend, loc="upper left", bbox_to_anchor=(1.02, 1.0))


def _draw_curves(row: _Row, view: StudyView, along: str, place: Place) -> tuple[list[tuple[Curve, Options]], str]:
    """Draw a scalar along the dimension of the fits, for up to a dozen sizes.

    Returns each curve with its style, and the title of their legend.
    """
    plane = view.points.at(place)
    sizes = spread(plane.sizes, MOST_SHADES).tolist()
    drawn, lines = [], []
    for N0, style in zip(sizes, curve_styles(len(sizes)), strict=True):
        points, values = view.sweep([row.scalar], plane.at({"N0": N0}))
        lines += row.left.plot(points[along], values[row.scalar], label=f"{N0:,}", **style)
        drawn.append((Curve(along, points[along], values[row.scalar], N0), style))
    row.left.set_xlabel(symbol(along))
    row.left.locator_params(axis="x", nbins=5)
    choose_y_scale(row.left, row.scalar)
    join_where_resolved(row.left, lines)
    return drawn, legend_title("$N_0$", len(sizes), len(plane.sizes))


def _draw_ring(axes: Axes, x: float, height: float) -> None:
    axes.plot(x, height, "o", color=ORANGE, markersize=6, markerfacecolor="none")


def _draw_locations(row: _Row, fits: StoredFits, locations: Floats, of_what: str) -> None:
    """The crossings or the maxima against N0."""
    if np.isnan(locations).all():
        return
    axes, swept = row.right, row.left.get_xlim()
    lines = axes.plot(fits.sizes, locations, "o-", color=ORANGE)
    axes.set(xlabel="$N_0$", ylabel=f"{symbol(fits.along)} of the {of_what}")
    axes.ticklabel_format(axis="y", useOffset=False)
    size_axis(axes, fits.sizes)
    # A symmetry pins them, as at h = 0. An axis that fitted them would magnify their rounding.
    if np.nanmax(locations) - np.nanmin(locations) < 1e-9 * np.ptp(swept):
        axes.set_ylim(swept)
    else:
        join_where_resolved(axes, lines)


def _draw_power_law(row: _Row, view: StudyView, fits: StoredFits, place: Place, points: Points, colour: Floats) -> None:
    """One scalar at one coupling: its values, its law and its effective exponents. `place` has that j."""
    smallest, largest = view.setting("fits", "window", (0, np.inf))
    exponent, amplitude, effective = (
        fits.read(row.scalar, "power_law", name, place) for name in ("exponent", "amplitude", "effective_exponent")
    )
    sizes, by_size = points["N0"].astype(float), view.read(row.scalar, points)
    if (by_size < 0).any():
        row.left.set_ylabel(f"|{row.scalar}|")
    style = DOTTED if np.isnan(exponent) else {"marker": "o", "linestyle": ""}
    row.left.plot(sizes, np.abs(by_size), color=colour, label=f"{place['j']:.6g}", **style)
    fitted = sizes[(sizes >= smallest) & (sizes <= largest) & np.isfinite(by_size)]
    row.left.plot(fitted, abs(amplitude) * fitted**exponent, color=colour)
    exists = np.isfinite(effective)
    row.right.plot(fits.sizes[exists], effective[exists], "o-", color=colour)


def fitted_power_laws(canvas: Canvas, view: StudyView) -> None:
    """Each scalar against N0 with its power law, and the effective exponent."""
    fits, place = _fits_and_place(view, "power_law")
    points = some_along(view.points.at(place), "N0", _MOST_SIZES)
    for row in _rows(canvas, place, fits.scalars("power_law")):
        couplings = fits.couplings[fits.couplings_to_show(row.scalar, place, MOST_CURVES)]
        couplings = couplings[np.isin(couplings, points["j"])].tolist()
        if not couplings:
            for axes in (row.right, row.left):
                leave_out_if_empty(canvas, axes, _NO_ESTIMATE)
            continue
        earlier = len(row.right.lines)  # a user's Axes may have some
        for j, colour in zip(couplings, shades(len(couplings)), strict=True):
            _draw_power_law(row, view, fits, {**place, "j": j}, points.at({"j": j}), colour)
        row.right.set_ylabel("effective exponent")
        for axes in (row.left, row.right):
            axes.set_xlabel("$N_0$")
            size_axis(axes, fits.sizes)
        join_where_resolved(row.right, row.right.lines[earlier:])
        use_log_axis(row.left)
        _finish_row(canvas, row, legend_title("$j$", len(couplings), len(fits.couplings)))


def fitted_crossings(canvas: Canvas, view: StudyView) -> None:
    """Each scalar with its crossings, and those against N0."""
    fits, place = _fits_and_place(view, "crossings")
    for row in _rows(canvas, place, fits.scalars("crossings")):
        crossings = fits.read(row.scalar, "crossings", "", place)
        drawn, legend = _draw_curves(row, view, fits.along, place)
        for curve, _ in drawn:
            x = crossings[fits.sizes.searchsorted(curve.N0)]
            exists = np.isfinite(curve.values)
            if np.isfinite(x) and exists.any():
                _draw_ring(row.left, x, np.interp(x, curve.x[exists], curve.values[exists], left=np.nan, right=np.nan))
        _draw_locations(row, fits, crossings, "crossing")
        _finish_row(canvas, row, legend)


def fitted_maxima(canvas: Canvas, view: StudyView) -> None:
    """Each scalar with its maxima, and their places against N0."""
    fits, place = _fits_and_place(view, "maxima")
    for row in _rows(canvas, place, fits.scalars("maxima")):
        positions, heights = (fits.read(row.scalar, "maxima", name, place) for name in ("position", "height"))
        drawn, legend = _draw_curves(row, view, fits.along, place)
        for curve, _ in drawn:
            size = fits.sizes.searchsorted(curve.N0)
            _draw_ring(row.left, positions[size], heights[size])
        _draw_locations(row, fits, positions, "maximum")
        _finish_row(canvas, row, legend)


def _scaled_label(along: str, centre: float, width_exponent: float) -> str:
    shifted = (
        f"({symbol(along)} ${'+' if centre < 0 else '-'}\\,{in_mathtext(abs(centre))}$)" if centre else symbol(along)
    )
    return f"{shifted} $N_0^{{{width_exponent:.3f}}}$"


def fitted_collapses(canvas: Canvas, view: StudyView) -> None:
    """Each scalar as it is, and scaled by its collapse."""
    fits, place = _fits_and_place(view, "collapse")
    for row in _rows(canvas, place, fits.scalars("collapse")):
        names = f"{fits.along}_c", "width_exponent", "exponent"
        centre, width, height = (float(fits.read(row.scalar, "collapse", name, place)) for name in names)
        drawn, legend = _draw_curves(row, view, fits.along, place)
        if not np.isnan(centre):
            lines = []
            for curve, style in reversed(drawn):  # the largest size is the widest, and would hide the others
                lines += row.right.plot((curve.x - centre) * curve.N0**width, curve.values / curve.N0**height, **style)
            row.right.set_xlabel(_scaled_label(fits.along, centre, width))
            row.right.set_ylabel(f"{row.scalar} $/\\,N_0^{{{height:.3f}}}$")
            if row.left.get_yscale() == "log":
                use_log_axis(row.right)
            join_where_resolved(row.right, lines)
        _finish_row(canvas, row, legend)


def _estimates_at(fits: StoredFits, places: Mapping[str, Any], of_power_laws: Place) -> dict[str, dict[str, Floats]]:
    """The main estimates at some places, by the label of their axis and then by their own."""
    locations, exponents = {}, {}
    for kind, word in {"crossings": "crossing", "collapse": "collapse", "maxima": "maximum"}.items():
        for scalar in fits.scalars(kind):
            locations[f"{scalar}: {word}"] = fits.location(scalar, kind, places)
    for scalar in fits.scalars("collapse"):
        exponents[f"{scalar}: width"] = fits.read(scalar, "collapse", "width_exponent", places)
        exponents[f"{scalar}: height"] = fits.read(scalar, "collapse", "exponent", places)
    for scalar in fits.scalars("power_law"):
        exponents[f"{scalar}: power law"] = fits.read(scalar, "power_law", "exponent", {**places, **of_power_laws})
    return {symbol(fits.along): locations, "exponent": exponents}


def _draw_estimates(block: Canvas | SubFigure, estimates: dict[str, dict[str, Floats]], dim: str, x: Floats) -> None:
    """Those against the labels `x` of one dimension. The locations have a panel, and so have the exponents."""
    found = {}
    for label, by_name in estimates.items():
        if with_values := {name: values for name, values in by_name.items() if np.isfinite(values).any()}:
            found[label] = with_values
    if not found:
        note_if_empty(block.subplots(), _NO_ESTIMATE)
        return
    for axes, (label, by_name) in zip(block.subplots(1, len(found), squeeze=False).flat, found.items(), strict=True):
        for (name, values), style in zip(by_name.items(), curve_styles(len(by_name)), strict=True):
            axes.plot(x, values, label=name, markersize=4.5, **style)
        axes.set(xlabel=symbol(dim), xscale=scale_of(dim, x), ylabel=label)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.update_datalim([(x[0], 0), (x[-1], 0)], updatey=False)  # so it shows where there is no estimate too
        join_where_resolved(axes, axes.lines[-len(by_name) :])
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.25), ncols=min(2, len(by_name)), columnspacing=1)


def _label_of_the_power_laws(fits: StoredFits, view: StudyView, place: Place) -> float:
    """Where the power laws are shown along the dimension of the other fits: near a fitted j_c, or as is usual."""
    if view.j is None and np.isfinite(j := fits.coupling_near_j_c(place)):
        return j
    return fits.usual_place(view.points, view.shown, view.j)[fits.along]


def fitted_estimates(canvas: Canvas, view: StudyView) -> None:
    """The estimates against each parameter that they keep. Those along a parameter are also drawn against j."""
    fits, place = _fits_and_place(view, None)
    of_power_laws = {fits.along: _label_of_the_power_laws(fits, view, place)}
    dims = [dim for dim in place if len(view.points.labels(dim)) > 1]
    canvas.set_size_inches(7.0, 3.3 * len(dims))
    for block, dim in zip(canvas.subfigures(len(dims), squeeze=False).flat, dims, strict=True):
        others = {other: label for other, label in place.items() if other != dim}
        x = view.points.at(others).labels(dim)
        _draw_estimates(block, _estimates_at(fits, {**others, dim: x}, of_power_laws), dim, x)
        title = [equations(others)]
        if fits.scalars("power_law"):
            title.append(f"power laws at {equations(of_power_laws)}")
        block.suptitle("; ".join(filter(None, title)))
