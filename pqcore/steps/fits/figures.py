"""The figures of fits.nc. Each has a row of two panels for each scalar."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from pqcore.fitting.curves import Curve
from pqcore.model.points import Place
from pqcore.physics.lattice import Floats
from pqcore.report.drawing.curves import drawn_values, join_where_resolved, use_log_axis
from pqcore.report.drawing.style import ORANGE, Canvas, Options, curve_styles, note_if_empty, shades, size_axis
from pqcore.report.drawing.thinning import MOST_CURVES, MOST_SHADES, some_along, spans_decades, spread
from pqcore.report.drawing.view import StudyView, equations, in_mathtext, legend_title, symbol
from pqcore.report.fits import StoredFits

_MOST_SIZES = 60


def _note_if_empty(axes: Axes) -> bool:
    is_empty = note_if_empty(axes, "The data support no estimate.\nfits.nc has the reason.")
    if is_empty:
        axes.set_xticks([])
    return is_empty


def _stored_fits(view: StudyView) -> StoredFits:
    return StoredFits(view.manifest, view.points, view.shown, view.j)


def _rows(canvas: Canvas, place: Place, scalars: list[str]) -> Iterator[tuple[str, Axes, Axes]]:
    """Each scalar with its two panels."""
    canvas.set_size_inches(7.0, 2.7 * len(scalars))
    if place:
        canvas.suptitle(equations(place))
    for scalar, (left, right) in zip(scalars, canvas.subplots(len(scalars), 2, squeeze=False), strict=True):
        left.set_ylabel(scalar)
        yield scalar, left, right


def _legend_beside(axes: Axes, of: Axes, title: str) -> None:
    axes.legend(handles=of.get_legend_handles_labels()[0], title=title, loc="upper left", bbox_to_anchor=(1.02, 1.0))


def _draw_curves(
    left: Axes, right: Axes, view: StudyView, fits: StoredFits, scalar: str
) -> list[tuple[Curve, Options]]:
    """Draw a scalar along the dimension of the fits, for up to a dozen sizes. Returns each curve with its style."""
    plane = view.points.at(fits.place)
    sizes = spread(plane.sizes, MOST_SHADES).tolist()
    drawn, lines = [], []
    for N0, style in zip(sizes, curve_styles(len(sizes)), strict=True):
        x, values = view.sweep([scalar], plane.at({"N0": N0}), fits.along)
        lines += left.plot(x, values[scalar], label=f"{N0:,}", **style)
        drawn.append((Curve(fits.along, x, values[scalar], N0), style))
    left.set_xlabel(symbol(fits.along))
    left.locator_params(axis="x", nbins=5)
    if spans_decades(drawn_values(left)):
        use_log_axis(left)
    join_where_resolved(left, lines)
    _legend_beside(right, of=left, title=legend_title("$N_0$", len(sizes), len(plane.sizes)))
    return drawn


def _draw_ring(axes: Axes, x: float, height: float) -> None:
    axes.plot(x, height, "o", color=ORANGE, markersize=6, markerfacecolor="none")


def _draw_places(axes: Axes, fits: StoredFits, places: Floats, of_what: str, swept: tuple[float, float]) -> None:
    """The crossings or the maxima against N0. They were sought in the range `swept`."""
    lines = axes.plot(fits.sizes, places, "o-", color=ORANGE)
    axes.set(xlabel="$N_0$", ylabel=f"{symbol(fits.along)} of the {of_what}")
    axes.ticklabel_format(axis="y", useOffset=False)
    if _note_if_empty(axes):
        return
    size_axis(axes, fits.sizes)
    # A symmetry pins them, as at h = 0. An axis that fitted them would magnify their rounding.
    if np.nanmax(places) - np.nanmin(places) < 1e-9 * np.ptp(swept):
        axes.set_ylim(swept)
    else:
        join_where_resolved(axes, lines)


def fitted_power_laws(canvas: Canvas, view: StudyView) -> None:
    """Each scalar against N0 with its power law, and the effective exponent."""
    fits = _stored_fits(view)
    points = some_along(view.every_size, "N0", _MOST_SIZES)
    smallest, largest = view.setting("fits", "window", (0, np.inf))
    for scalar, left, right in _rows(canvas, fits.parameters, fits.scalars("power_law")):
        columns = fits.couplings_to_show(scalar, MOST_CURVES)
        columns = [column for column in columns if fits.couplings[column] in points["j"]]
        has_negative = False
        exponent_curves = []
        for column, colour in zip(columns, shades(len(columns)), strict=True):
            at_coupling = points.at({"j": fits.couplings[column]})
            sizes, by_size = at_coupling["N0"].astype(float), view.read(scalar, at_coupling)
            has_negative |= bool((by_size < 0).any())
            left.plot(sizes, np.abs(by_size), "o", color=colour, label=f"{fits.couplings[column]:.6g}")
            fitted = sizes[(sizes >= smallest) & (sizes <= largest) & np.isfinite(by_size)]
            amplitude = fits.read(scalar, "power_law", "amplitude")[column]
            exponent = fits.read(scalar, "power_law", "exponent")[column]
            left.plot(fitted, abs(amplitude) * fitted**exponent, color=colour)
            effective = fits.read(scalar, "power_law", "effective_exponent")[:, column]
            exists = np.isfinite(effective)
            exponent_curves += right.plot(fits.sizes[exists], effective[exists], "o-", color=colour)
        if has_negative:
            left.set_ylabel(f"|{scalar}|")
        right.set_ylabel("effective exponent")
        for axes in (left, right):
            axes.set_xlabel("$N_0$")
            if not _note_if_empty(axes):
                size_axis(axes, fits.sizes)
        join_where_resolved(right, exponent_curves)
        if columns:
            use_log_axis(left)
            _legend_beside(right, of=left, title=legend_title("$j$", len(columns), len(fits.couplings)))


def fitted_crossings(canvas: Canvas, view: StudyView) -> None:
    """Each scalar with its crossings, and those against N0."""
    fits = _stored_fits(view)
    for scalar, left, right in _rows(canvas, fits.place, fits.scalars("crossings")):
        crossings = fits.read(scalar, "crossings")
        for curve, _ in _draw_curves(left, right, view, fits, scalar):
            x = crossings[fits.sizes.searchsorted(curve.N0)]
            exists = np.isfinite(curve.values)
            if np.isfinite(x) and exists.any():
                _draw_ring(left, x, np.interp(x, curve.x[exists], curve.values[exists], left=np.nan, right=np.nan))
        _draw_places(right, fits, crossings, "crossing", swept=left.get_xlim())


def fitted_maxima(canvas: Canvas, view: StudyView) -> None:
    """Each scalar with its maxima, and their places against N0."""
    fits = _stored_fits(view)
    for scalar, left, right in _rows(canvas, fits.place, fits.scalars("maxima")):
        positions, heights = (fits.read(scalar, "maxima", name) for name in ("position", "height"))
        for curve, _ in _draw_curves(left, right, view, fits, scalar):
            row = fits.sizes.searchsorted(curve.N0)
            _draw_ring(left, positions[row], heights[row])
        _draw_places(right, fits, positions, "maximum", swept=left.get_xlim())


def _scaled_label(along: str, centre: float, width_exponent: float) -> str:
    shifted = (
        f"({symbol(along)} ${'+' if centre < 0 else '-'}\\,{in_mathtext(abs(centre))}$)" if centre else symbol(along)
    )
    return f"{shifted} $N_0^{{{width_exponent:.3f}}}$"


def fitted_collapses(canvas: Canvas, view: StudyView) -> None:
    """Each scalar as it is, and scaled by its collapse."""
    fits = _stored_fits(view)
    for scalar, left, right in _rows(canvas, fits.place, fits.scalars("collapse")):
        centre, width, height = (
            float(fits.read(scalar, "collapse", name)) for name in (f"{fits.along}_c", "width_exponent", "exponent")
        )
        drawn = _draw_curves(left, right, view, fits, scalar)
        if np.isnan(centre):
            _note_if_empty(right)
            continue
        lines = []
        for curve, style in reversed(drawn):  # the largest size is the widest, and would hide the others
            x = (curve.x - centre) * curve.N0**width
            lines += right.plot(x, curve.values / curve.N0**height, **style)
        right.set_xlabel(_scaled_label(fits.along, centre, width))
        right.set_ylabel(f"{scalar} $/\\,N_0^{{{height:.3f}}}$")
        if left.get_yscale() == "log":
            use_log_axis(right)
        join_where_resolved(right, lines)
