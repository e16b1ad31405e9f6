"""Figures of the whole sweep."""

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.figure import SubFigure

from pqcore.drawing import sweeps
from pqcore.drawing.choice import Titles
from pqcore.drawing.curves import (
    LOWEST_LINEAR_BINDER,
    drawn_values,
    fit_axis_to_binder,
    join_where_resolved,
    use_log_axis,
)
from pqcore.drawing.maps import labels_beside, point_map
from pqcore.drawing.style import Canvas, leave_out_if_empty, side_by_side
from pqcore.drawing.view import StudyView, equations
from pqcore.engine.figures import mapped_planes
from pqcore.fitting.reasons import ROUNDING
from pqcore.physics.lattice import Floats


def _per_spin(N0: int | Floats, j: Floats, values: Floats) -> Floats:
    return values / N0


def _scaled_coupling(N0: int | Floats, j: Floats) -> Floats:
    return (j - 1) * np.sqrt(N0)


# The label of each panel and what it draws, by variable.
_PLAIN: dict[str, tuple[str, sweeps.Transform]] = {
    "binder": ("Binder cumulant", sweeps.unchanged),
    "susceptibility": (r"$\chi = \langle M^2 \rangle / N_0$", sweeps.unchanged),
    "final_peak": ("final peak $/ N_0$", _per_spin),
    "onset": ("onset $/ N_0$", _per_spin),
}
_SCALED: dict[str, tuple[str, sweeps.Transform]] = {
    "binder": _PLAIN["binder"],
    "susceptibility": (r"$\chi / \sqrt{N_0}$", lambda N0, j, values: values / np.sqrt(N0)),
    "final_peak": ("final peak $/ N_0^{3/4}$", lambda N0, j, values: values / N0**0.75),
    "onset": (r"onset $/ \sqrt{N_0}$", lambda N0, j, values: values / np.sqrt(N0)),
}
_GENERAL: dict[str, tuple[str, sweeps.Transform]] = {
    "mean_M": (r"$\langle M \rangle / N_0$", _per_spin),
    "mean_abs_M": (r"$\langle |M| \rangle / N_0$", _per_spin),
    "final_peak": _PLAIN["final_peak"],
    "susceptibility": (r"$\chi = \mathrm{var}(M) / N_0$", sweeps.unchanged),
    "binder": _PLAIN["binder"],
    "onset": _PLAIN["onset"],
}
_OF_A_PROTOCOL: dict[str, tuple[str, sweeps.Transform]] = {
    "work": (r"$\langle W \rangle$, in $kT$", sweeps.unchanged),
    "work_variance": ("variance of $W$", sweeps.unchanged),
    "mean_M": _GENERAL["mean_M"],
    "mean_abs_M": _GENERAL["mean_abs_M"],
    "susceptibility": _GENERAL["susceptibility"],
    "binder": _PLAIN["binder"],
}
_ONSET_LABEL = r"$\log_{10}$ (onset $/ N_0$)"
_PANELS_SIZE = 7.0, 4.6
_SCALING_REGION = 8.0


def _panels(canvas: Canvas | SubFigure, quantities: dict[str, tuple[str, sweeps.Transform]]) -> list[sweeps.Panel]:
    """Two rows of panels, one for each quantity."""
    grid = canvas.subplots(2, len(quantities) // 2, sharex=True)
    panels = []
    for axes, name in zip(grid.flat, quantities, strict=True):
        label, transform = quantities[name]
        axes.set_ylabel(label)
        panels.append(sweeps.Panel(axes, name, transform))
    return panels


def _quantities(view: StudyView) -> dict[str, tuple[str, sweeps.Transform]]:
    if not view.is_general:
        return _PLAIN
    if "work" in view.manifest.public_variables and "work" in view.dataset:
        return _OF_A_PROTOCOL
    if "onset" in view.manifest.unstored_variables:  # four panels then fill the grid
        return {name: each for name, each in _GENERAL.items() if name not in ("onset", "mean_abs_M")}
    return _GENERAL


def _scalar_panels(canvas: Canvas, view: StudyView) -> list[sweeps.Panel]:
    canvas.set_size_inches(*_PANELS_SIZE)
    return _panels(canvas, _quantities(view))


def _finish(canvas: Canvas | SubFigure, panels: list[sweeps.Panel], titles: Titles) -> None:
    """Choose each panel's axis, dot the lines where the points are far apart, and add the legend."""
    columns = len(panels) // 2
    kept = []
    for panel in panels:
        axes, name = panel.axes, panel.variable
        if leave_out_if_empty(canvas, axes, "P ends unimodal\nat these points" if name == "onset" else "undefined"):
            continue
        kept.append(panel)
        if name in ("susceptibility", "onset") and np.nanmax(drawn_values(axes)) > 0:
            use_log_axis(axes)
        elif name == "binder":
            fit_axis_to_binder(axes)
        elif name == "mean_M" and np.nanmax(np.abs(drawn_values(axes))) < ROUNDING:
            axes.set_ylim(-1, 1)  # not a zoom on rounding noise
        join_where_resolved(axes, panel.curves)
    for upper, lower in zip(panels[:columns], panels[columns:], strict=True):
        if lower in kept:
            upper.axes.set_xlabel("")
        else:
            upper.axes.tick_params(labelbottom=True)
    if titles.of_figure:
        canvas.suptitle(titles.of_figure)
    if isinstance(canvas, SubFigure):  # which cannot keep room for a legend of its own
        panels[columns - 1].axes.legend(title=titles.of_legend, loc="upper left", bbox_to_anchor=(1.02, 1.0))
    else:
        canvas.legend(handles=panels[0].curves, title=titles.of_legend, loc="outside right center")


def sweep(canvas: Canvas, view: StudyView) -> None:
    """The scalars against j."""
    panels = _scalar_panels(canvas, view)
    _finish(canvas, panels, sweeps.draw_sweep(view, "j", panels))


def _collapse_reach(view: StudyView) -> float:
    """The largest scaled coupling to draw: the edge of the scaling region, if two sizes have a curve inside it."""
    curves_inside = 0
    for line in view.every_size.lines():
        scaled = _scaled_coupling(line.N0, line["j"])
        if np.count_nonzero(abs(scaled) <= _SCALING_REGION) > 1:
            curves_inside += 1
    return _SCALING_REGION if curves_inside > 1 else np.inf


def sweep_collapse(canvas: Canvas, view: StudyView) -> None:
    """The scaled scalars against the scaled coupling: within the scaling region, if the study has enough there."""
    reach = _collapse_reach(view)

    def x_within_reach(N0: int | Floats, j: Floats, labels: Floats) -> Floats:
        x = _scaled_coupling(N0, j)
        return np.where(abs(x) <= reach, x, np.nan)

    def within_reach(transform: sweeps.Transform) -> sweeps.Transform:
        return lambda N0, j, values: np.where(abs(_scaled_coupling(N0, j)) <= reach, transform(N0, j, values), np.nan)

    quantities = {name: (label, within_reach(transform)) for name, (label, transform) in _SCALED.items()}
    canvas.set_size_inches(*_PANELS_SIZE)
    panels = _panels(canvas, quantities)
    titles = sweeps.draw_sweep(view, "j", panels, x=x_within_reach)
    for panel in panels:
        panel.axes.set_xlabel(r"$x = (j - 1)\sqrt{N_0}$")
    _finish(canvas, panels, titles)
    onset_axes = panels[-1].axes
    if np.isfinite(drawn_values(onset_axes)).any():
        onset_axes.text(0.03, 0.04, "no limit at $x = 0$", transform=onset_axes.transAxes, fontsize="small")


def against_size(canvas: Canvas, view: StudyView) -> None:
    """The scalars against N0."""
    panels = _scalar_panels(canvas, view)
    _finish(canvas, panels, sweeps.draw_sweep(view, "N0", panels))


def against_parameter(canvas: Canvas, view: StudyView) -> None:
    """The scalars against each parameter that varies, one block of panels below the other."""
    names = view.points.swept_parameters
    width, height = _PANELS_SIZE
    canvas.set_size_inches(width, height * len(names))
    for block, name in zip(canvas.subfigures(len(names), squeeze=False).flat, names, strict=True):
        panels = _panels(block, _quantities(view))
        _finish(block, panels, sweeps.draw_sweep(view, name, panels))


def _logarithm(N0: int | Floats, j: Floats, values: Floats) -> Floats:
    return np.log10(np.where(values > 0, values, np.nan))


def _onset_marks(view: StudyView, axes: Axes, plane: tuple[str, str]) -> Collection:
    colours = matplotlib.colormaps["viridis"].with_extremes(bad="0.85")
    cells = point_map(view, axes, "onset", lambda N0, j, values: np.log10(values / N0), cmap=colours, plane=plane)
    earliest = np.nan_to_num(np.asarray(cells.get_array())).min()
    cells.set_clim(min(-1.0, earliest), 0.0)
    return cells


def parameter_map(canvas: Canvas, view: StudyView) -> None:
    """The mean of M, the susceptibility and the onset over a parameter and j, or over two parameters."""
    planes = mapped_planes(view.points, view.shown)
    has_onset = "onset" not in view.manifest.unstored_variables
    canvas.set_size_inches(7.0, 3.0 * len(planes))
    for block, plane in zip(canvas.subfigures(len(planes), squeeze=False).flat, planes, strict=True):
        block.suptitle(equations(labels_beside(view, plane)))
        panels = block.subplots(1, 3 if has_onset else 2, sharey=True)
        mean = point_map(view, panels[0], "mean_M", _per_spin, cmap=matplotlib.colormaps["RdBu_r"], plane=plane)
        mean.set_clim(-1.0, 1.0)
        maps = {
            r"$\langle M \rangle / N_0$": mean,
            r"$\log_{10} \chi$": point_map(view, panels[1], "susceptibility", _logarithm, plane=plane),
        }
        if has_onset:
            maps[_ONSET_LABEL] = _onset_marks(view, panels[2], plane)
        for axes, (label, cells) in zip(panels, maps.items(), strict=True):
            block.colorbar(cells, ax=axes, label=label, location="top")
            axes.label_outer()


def phase_diagram(canvas: Canvas, view: StudyView) -> None:
    """The order parameter and the Binder cumulant over (N0, j)."""
    left, right = side_by_side(canvas, view.parameters_label)
    canvas.colorbar(point_map(view, left, "mean_abs_M", _per_spin), label=r"$\langle |M| \rangle / N_0$")
    binder = point_map(view, right, "binder", sweeps.unchanged)
    is_cut = bool((np.asarray(binder.get_array()) < LOWEST_LINEAR_BINDER).any())
    if is_cut:
        binder.set_clim(LOWEST_LINEAR_BINDER, 2 / 3)
    canvas.colorbar(binder, label="Binder cumulant", extend="min" if is_cut else "neither")
    handles, _ = left.get_legend_handles_labels()
    if handles:
        canvas.legend(handles=handles, loc="outside upper right")


def onset_map(canvas: Canvas, view: StudyView) -> None:
    """The onset over (N0, j)."""
    axes = canvas.subplots()
    canvas.colorbar(_onset_marks(view, axes, ("N0", "j")), label=_ONSET_LABEL)
    axes.set_title(view.parameters_label, loc="left")
    handles, _ = axes.get_legend_handles_labels()
    if handles:
        axes.legend(loc="lower right", bbox_to_anchor=(1.0, 1.0))
