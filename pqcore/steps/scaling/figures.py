"""Figures drawn from scaling.nc."""

import numpy as np
from matplotlib.axes import Axes

from pqcore.common.phrases import with_error
from pqcore.drawing.curves import join_where_resolved
from pqcore.drawing.style import (
    BLUE,
    DOTTED,
    GREEN,
    ORANGE,
    Canvas,
    Options,
    is_empty,
    leave_out_if_empty,
    shades,
    side_by_side,
)
from pqcore.drawing.sweeps import MOST_MARKS
from pqcore.drawing.thinning import MOST_CURVES, scale_of, spread
from pqcore.drawing.view import StudyView, equations, legend_title, symbol
from pqcore.model.points import Place
from pqcore.physics.curie_weiss.critical import PUBLISHED_NU
from pqcore.physics.lattice import Floats, Integers
from pqcore.steps.scaling.stored_limits import StoredLimits
from pqcore.store.files.arrays import Arrays


def _panels(canvas: Canvas, view: StudyView, title: str, count: int = 2) -> list[Axes]:
    panels = side_by_side(canvas, f"{title} ({view.manifest.critical_method})", count)
    for axes in panels:
        axes.set(xscale="log", xlabel="$N_0$")
    return panels


def _shade_window(axes: Axes, data: Arrays) -> None:
    inside = data["N0"][data["in_fit_window"] > 0]
    axes.axvspan(inside[0], inside[-1], color="0.92", zorder=0)


def _plot_positive(axes: Axes, sizes: Floats, values: Floats, style: str, label: str | None = None) -> None:
    """Plot the positive values, on a logarithmic axis if there are any."""
    axes.plot(sizes, np.where(values > 0, values, np.nan), style, label=label)
    if np.any(values > 0):
        axes.set_yscale("log")


def critical_scaling(canvas: Canvas, view: StudyView) -> None:
    """j_crit - 1 with its fit, and the effective exponent."""
    data = view.scaling
    left, right = _panels(canvas, view, "The critical coupling and its exponent")
    sizes = data["N0"].astype(float)
    _plot_positive(left, sizes, data["j_crit"] - 1, "o", label="computed")
    if np.isfinite(data["nu"]):
        left.plot(
            sizes,
            data["c"] * sizes ** -data["nu"],
            color=ORANGE,
            label=f"${data['c']:.3f}\\,N_0^{{-{data['nu']:.4f}}}$",
        )
    left.set(ylabel=r"$j_\mathrm{crit} - 1$")
    lines = right.plot(sizes, data["nu_effective"], "o-", label="between neighbouring sizes")
    right.axhline(PUBLISHED_NU, color="0.4", linestyle="--", label=f"published, {PUBLISHED_NU}")
    if np.isfinite(data["nu_limit"]):
        right.axhline(
            float(data["nu_limit"]), color=GREEN, linestyle=":", label=f"extrapolated, {data['nu_limit']:.4f}"
        )
    right.set(ylabel=r"effective $\nu$")
    if np.nanmax(np.abs(np.append(data["nu_effective"], PUBLISHED_NU) - PUBLISHED_NU)) < 0.01:
        right.set_ylim(PUBLISHED_NU - 0.05, PUBLISHED_NU + 0.05)  # not a zoom on rounding noise
    join_where_resolved(right, lines)
    for axes in (left, right):
        _shade_window(axes, data)
        axes.legend()


def peak_scaling(canvas: Canvas, view: StudyView) -> None:
    """The final peak, the two formulas for it, and the onset."""
    data = view.scaling
    left, middle, right = _panels(canvas, view, r"The final peak and the onset at $j_\mathrm{crit}$", count=3)
    sizes = data["N0"].astype(float)
    _shade_window(left, data)
    _plot_positive(left, sizes, data["peak"], "o", label="exact")
    if np.isfinite(data["peak_exponent"]):
        fit = data["peak_amplitude"] * sizes ** data["peak_exponent"]
        left.plot(sizes, fit, color=ORANGE, label=f"$\\propto N_0^{{{data['peak_exponent']:.4f}}}$")
    left.set(ylabel="final peak")
    lines = middle.plot(sizes, data["peak_printed"] / data["peak_continuous"], "s--", color="0.55", label="the paper's")
    lines += middle.plot(sizes, data["peak_corrected"] / data["peak_continuous"], "o-", label="with $-1/T$")
    middle.axhline(1, color="k", linewidth=0.5)
    middle.set(ylabel="formula / exact peak")
    join_where_resolved(middle, lines)
    lines = right.plot(sizes, data["onset_fraction"], "o-", label="exact")
    right.axhline(
        float(data["onset_limit"]), color=GREEN, linestyle=":", label=f"$1/(2 + a) = {data['onset_limit']:.4f}$"
    )
    right.set(ylabel="onset $/ N_0$")
    join_where_resolved(right, lines)
    for axes in (left, middle, right):
        axes.legend()


def collapse(canvas: Canvas, view: StudyView) -> None:
    """The susceptibility and the Binder cumulant in the scaled coupling."""
    data = view.scaling
    title = f"fitted exponents: height {data['susceptibility_exponent']:.4f}, width {data['width_exponent']:.4f}"
    left, right = side_by_side(canvas, title)
    rows = spread(np.arange(len(data["N0"])), MOST_CURVES)
    for row, colour in zip(rows, shades(len(rows)), strict=True):
        N0 = int(data["N0"][row])
        label = f"$2^{{{N0.bit_length() - 1}}}$" if N0.bit_count() == 1 else f"{N0}"
        left.semilogy(data["x"], data["susceptibility"][row] / np.sqrt(N0), color=colour, label=label)
        right.plot(data["x"], data["binder"][row], color=colour)
    right.plot(
        0,
        data["binder_limit_exact"],
        "o",
        color=ORANGE,
        label=f"limit at $j = 1$: {data['binder_limit_exact']:.5f}",
    )
    left.set(xlabel=r"$(j - 1)\sqrt{N_0}$", ylabel=r"$\chi / \sqrt{N_0}$")
    right.set(xlabel=r"$(j - 1)\sqrt{N_0}$", ylabel="Binder cumulant")
    left.legend(title=legend_title("$N_0$", len(rows), len(data["N0"])))
    right.legend(loc="lower right")


def approximations(canvas: Canvas, view: StudyView) -> None:
    """The errors of the saddle point and of the rate function."""
    data = view.scaling
    left, right = _panels(canvas, view, r"Errors of the approximations at $j_\mathrm{crit}$")
    _plot_positive(left, data["N0"], np.abs(data["saddle_error_leading"]), "o-", label="saddle alone")
    _plot_positive(left, data["N0"], np.abs(data["saddle_error_printed"]), "s--", label="with the printed $1/2N$")
    _plot_positive(left, data["N0"], np.abs(data["saddle_error_corrected"]), "^-", label="with $1/N$")
    left.set(ylabel=r"absolute error of $m^\mathrm{(eq)}$")
    left.legend()
    _plot_positive(right, data["N0"], np.abs(data["rate_function_error"]).max(axis=1), "o-")
    right.set(ylabel=r"largest error of $\phi(\mu)$")


# The two are often equal, so one is a ring around the other.
_EXPONENTS: dict[str, Options] = {
    "width_exponent": {"label": "of the width", "color": BLUE, "marker": "o", "markersize": 6, "fillstyle": "none"},
    "susceptibility_exponent": {"label": "of the height", "color": ORANGE, "marker": "s"},
}


def _draw_limit(axes: Axes, stored: StoredLimits, row: int, name: str, colour: str, label: str | None = None) -> None:
    limit, error = stored.values[name][row], stored.values[f"{name}_error"][row]
    if np.isfinite(limit):
        axes.axhline(limit, color=colour, linestyle=":", label=label and f"{label} = {with_error(limit, error)}")
        axes.axhspan(limit - error, limit + error, color=colour, alpha=0.15, linewidth=0)


def critical_point(canvas: Canvas, view: StudyView) -> None:
    """j_crit, the height of the peak and the effective exponents against N0, at the shown parameters."""
    stored = StoredLimits.read(view.manifest)
    # A parameter that has one value left, as after `sel`, counts as chosen.
    selected = set(view.points.parameters) - set(view.points.swept_parameters)
    row = stored.row_to_show(chosen=selected.union(view.parameters or ()), usual=view.shown_parameters)
    sizes, j_crit, heights = stored.sizes, stored.values["j_crit"][row], stored.values["peak_susceptibility"][row]
    left, middle, right = side_by_side(canvas, equations(stored.combinations.point(row).parameters), panels=3)
    left.plot(sizes, j_crit, "o-")
    left.set_ylabel(r"$j_\mathrm{crit}$")
    left.ticklabel_format(axis="y", useOffset=False)
    _plot_positive(middle, sizes, heights, "o-")
    middle.set_ylabel(r"$\chi$ at the peak")

    log_sizes = np.log(sizes)
    middles = (log_sizes[1:] + log_sizes[:-1]) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        log_speed = np.log(np.abs(np.diff(j_crit) / np.diff(log_sizes)))
        effective = {
            "width_exponent": (sizes[2:], -np.diff(log_speed) / np.diff(middles)),
            "susceptibility_exponent": (sizes[1:], np.diff(np.log(heights)) / np.diff(log_sizes)),
        }
    for name, style in _EXPONENTS.items():
        right.plot(*effective[name], **style)
    right.set_ylabel("effective exponent")
    for axes in (left, middle, right):
        axes.set_xlabel("$N_0$")
        axes.set_xscale("log")
    if is_empty(left):
        for axes in (right, middle, left):
            leave_out_if_empty(canvas, axes, "No size has\na peak here.")
        return
    _draw_limit(left, stored, row, "j_c", GREEN, label="$j_c$")
    for name, style in _EXPONENTS.items():
        _draw_limit(right, stored, row, name, style["color"])
    if np.isfinite(stored.values["j_c"][row]):
        left.legend(loc="lower left", bbox_to_anchor=(-0.3, 1.0))
    right.legend(loc="lower center", bbox_to_anchor=(0.35, 1.0), ncols=2, columnspacing=0.8, handletextpad=0.3)


def _boundary_along(stored: StoredLimits, name: str, shown: Place) -> tuple[Integers, Place]:
    """The rows that differ from `shown` in one parameter, and the values of the others. Of a sample, it gives all."""
    others = {other: value for other, value in shown.items() if other != name}
    rows = stored.combinations.positions_of(stored.combinations.at(others))
    if len(rows) == 1:
        rows, others = np.argsort(stored.combinations[name]), {}
    return spread(rows, MOST_MARKS), others


def phase_boundary(canvas: Canvas, view: StudyView) -> None:
    """j_c and the exponents against each parameter that varies."""
    stored = StoredLimits.read(view.manifest)
    names = stored.combinations.swept_parameters
    canvas.set_size_inches(7.0, 2.7 * len(names))
    for name, (left, right) in zip(names, canvas.subplots(len(names), 2, squeeze=False), strict=True):
        rows, others = _boundary_along(stored, name, view.shown_parameters)
        x = stored.combinations[name][rows]
        values = {each: array[rows] for each, array in stored.values.items()}
        is_a_curve = len(others) == len(view.shown_parameters) - 1
        line = "-" if is_a_curve else ""
        largest = rf"$j_\mathrm{{crit}}$ of $N_0$ = {stored.sizes[-1]:,.0f}"
        lines = left.plot(x, values["j_crit"][:, -1], marker=".", linestyle=line, color="0.6", label=largest)
        bars = left.errorbar(x, values["j_c"], values["j_c_error"], marker="o", linestyle=line, color=GREEN)
        bars.set_label("$j_c$")
        dotted = DOTTED | {"linestyle": ":" if is_a_curve else ""}  # never solid, since an exponent changes in jumps
        for each, style in _EXPONENTS.items():
            right.errorbar(x, values[each], values[f"{each}_error"], elinewidth=0.6, **(dotted | style))
        # A few wide errors must not squeeze the rest.
        exponents = np.concatenate([values[each] for each in _EXPONENTS])
        right.set_ylim(np.nanmin([*exponents, 0.0]) - 0.1, np.nanmax([*exponents, 1.0]) + 0.1)
        left.set(ylabel="$j$", title=equations(others))
        left.ticklabel_format(axis="y", useOffset=False)
        left.update_datalim([(x[0], 0), (x[-1], 0)], updatey=False)  # so it shows where there is no j_c too
        right.set_ylabel("exponent")
        for axes in (left, right):
            axes.set(xlabel=symbol(name), xscale=scale_of(name, x))
        join_where_resolved(left, [*lines, bars.lines[0]])
        left.legend()
        right.legend()
        right.set_xlim(left.get_xlim())
        if np.isnan(exponents).all():
            leave_out_if_empty(canvas, right, "The data support no exponent.")
        if np.isnan(values["j_crit"][:, -1]).all():
            leave_out_if_empty(canvas, left, "The largest size\nhas no peak.")
