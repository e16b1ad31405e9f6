"""The figures of fits.nc. Each has a row of two panels for each scalar."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from pqcore.fitting.curves import Curve
from pqcore.report.drawing.curves import drawn_values, join_where_resolved, use_log_axis
from pqcore.report.drawing.style import ORANGE, Canvas, Options, curve_styles, note_if_empty, shades, size_axis
from pqcore.report.drawing.thinning import MOST_CURVES, MOST_SHADES, some_along, spans_decades
from pqcore.report.drawing.view import StudyView, in_mathtext, legend_title
from pqcore.report.fits import StoredFits

_MOST_SIZES = 60


def _note_if_empty(axes: Axes) -> bool:
    is_empty = note_if_empty(axes, "The data support no estimate.\nfits.nc has the reason.")
    if is_empty:
        axes.set_xticks([])
    return is_empty


def _rows(canvas: Canvas, view: StudyView, scalars: list[str]) -> Iterator[tuple[str, Axes, Axes]]:
    """Each scalar with its two panels."""
    canvas.set_size_inches(7.0, 2.7 * len(scalars))
    if view.parameters_label:
        canvas.suptitle(view.parameters_label)
    for scalar, (left, right) in zip(scalars, canvas.subplots(len(scalars), 2, squeeze=False), strict=True):
        left.set_ylabel(scalar)
        yield scalar, left, right


def _legend_beside(axes: Axes, of: Axes, title: str) -> None:
    axes.legend(handles=of.get_legend_handles_labels()[0], title=title, loc="upper left", bbox_to_anchor=(1.02, 1.0))


def _draw_curves(left: Axes, right: Axes, view: StudyView, scalar: str) -> list[tuple[Curve, Options]]:
    """Draw a scalar against j for up to a dozen sizes. Returns each curve with its style."""
    of_sizes = some_along(view.every_size, "N0", MOST_SHADES).lines()
    drawn, lines = [], []
    for of_size, style in zip(of_sizes, curve_styles(len(of_sizes)), strict=True):
        j, values = view.sweep([scalar], of_size)
        lines += left.plot(j, values[scalar], label=f"{of_size.N0:,}", **style)
        drawn.append((Curve(of_size.N0, j, values[scalar]), style))
    left.set_xlabel("$j$")
    left.locator_params(axis="x", nbins=5)
    if spans_decades(drawn_values(left)):
        use_log_axis(left)
    join_where_resolved(left, lines)
    _legend_beside(right, of=left, title=legend_title("$N_0$", len(of_sizes), len(view.every_size.sizes)))
    return drawn


def fitted_power_laws(canvas: Canvas, view: StudyView) -> None:
    """Each scalar against N0 with its power law, and the effective exponent."""
    fits = StoredFits(view.manifest, view.shown_parameters)
    points = some_along(view.every_size, "N0", _MOST_SIZES)
    smallest, largest = view.setting("fits", "window", (0, np.inf))
    for scalar, left, right in _rows(canvas, view, fits.scalars("power_law")):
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
    """Each scalar against j with its crossings, and those against N0."""
    fits = StoredFits(view.manifest, view.shown_parameters)
    for scalar, left, right in _rows(canvas, view, fits.scalars("crossings")):
        crossings = fits.read(scalar, "crossings")
        for curve, _ in _draw_curves(left, right, view, scalar):
            j = crossings[fits.sizes.searchsorted(curve.N0)]
            exists = np.isfinite(curve.values)
            if np.isfinite(j) and exists.any():
                height = np.interp(j, curve.j[exists], curve.values[exists], left=np.nan, right=np.nan)
                left.plot(j, height, "o", color=ORANGE, markersize=6, markerfacecolor="none")
        lines = right.plot(fits.sizes, crossings, "o-", color=ORANGE)
        right.set(xlabel="$N_0$", ylabel="$j$ of the crossing")
        right.ticklabel_format(axis="y", useOffset=False)
        if not _note_if_empty(right):
            size_axis(right, fits.sizes)
            join_where_resolved(right, lines)


def fitted_collapses(canvas: Canvas, view: StudyView) -> None:
    """Each scalar against j, and scaled by its collapse."""
    fits = StoredFits(view.manifest, view.shown_parameters)
    for scalar, left, right in _rows(canvas, view, fits.scalars("collapse")):
        j_c, width, height = (
            float(fits.read(scalar, "collapse", name)) for name in ("j_c", "width_exponent", "exponent")
        )
        drawn = _draw_curves(left, right, view, scalar)
        if np.isnan(j_c):
            _note_if_empty(right)
            continue
        lines = []
        for curve, style in reversed(drawn):  # the largest size is the widest, and would hide the others
            x = (curve.j - j_c) * curve.N0**width
            lines += right.plot(x, curve.values / curve.N0**height, **style)
        right.set_xlabel(f"$(j {'+' if j_c < 0 else '-'} {in_mathtext(abs(j_c))})\\,N_0^{{{width:.3f}}}$")
        right.set_ylabel(f"{scalar} $/\\,N_0^{{{height:.3f}}}$")
        if left.get_yscale() == "log":
            use_log_axis(right)
        join_where_resolved(right, lines)
