"""Figures of the whole sweep."""

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from pqcore.physics.lattice import Floats
from pqcore.plotting import sweeps
from pqcore.plotting.style import side_by_side
from pqcore.plotting.view import StudyView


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
_SCALING_REGION = 8.0
_POINTS_FOR_A_CURVE = 12


def _four_panels(canvas: Figure, quantities: dict[str, tuple[str, sweeps.Transform]]) -> list[sweeps.Panel]:
    canvas.set_size_inches(7.0, 4.6)
    grid = canvas.subplots(2, 2, sharex=True)
    panels = []
    for axes, name in zip(grid.flat, quantities, strict=True):
        label, transform = quantities[name]
        axes.set_ylabel(label)
        panels.append(sweeps.Panel(axes, name, transform))
    return panels


def _finish(canvas: Figure, panels: list[sweeps.Panel], x_label: str, legend_title: str) -> None:
    for number, (axes, name, _) in enumerate(panels):
        axes.set_xlabel(x_label if number > 1 else "")
        if not any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
            axes.text(0.5, 0.5, "P ends unimodal at these points", ha="center", transform=axes.transAxes)
            axes.set_yticks([])
        elif name in ("susceptibility", "onset"):
            axes.set_yscale("log")
    canvas.legend(handles=panels[0].axes.lines, title=legend_title, loc="outside right center")


def sweep(canvas: Figure, view: StudyView) -> None:
    """The scalars against j."""
    panels = _four_panels(canvas, _PLAIN)
    sweeps.against_coupling(view, panels, x=sweeps.coupling)
    _finish(canvas, panels, x_label="$j$", legend_title="$N_0$")


def _collapse_reach(view: StudyView) -> float:
    """The largest scaled coupling to draw: the edge of the scaling region, if two sizes have a curve inside it."""
    curves_inside = 0
    for N0 in view.index.labels["N0"].tolist():
        scaled = _scaled_coupling(N0, view.index.couplings(N0))
        if np.count_nonzero(abs(scaled) <= _SCALING_REGION) > 1:
            curves_inside += 1
    return _SCALING_REGION if curves_inside > 1 else np.inf


def sweep_collapse(canvas: Figure, view: StudyView) -> None:
    """The scaled scalars against the scaled coupling: within the scaling region, if the study has enough there."""
    reach = _collapse_reach(view)

    def x_within_reach(N0: int, j: Floats) -> Floats:
        x = _scaled_coupling(N0, j)
        return np.where(abs(x) <= reach, x, np.nan)

    def within_reach(transform: sweeps.Transform) -> sweeps.Transform:
        return lambda N0, j, values: np.where(abs(_scaled_coupling(N0, j)) <= reach, transform(N0, j, values), np.nan)

    quantities = {name: (label, within_reach(transform)) for name, (label, transform) in _SCALED.items()}
    panels = _four_panels(canvas, quantities)
    sweeps.against_coupling(view, panels, x=x_within_reach)
    for panel in panels:
        for line in panel.axes.lines:
            if np.isfinite(line.get_xdata()).sum() < _POINTS_FOR_A_CURVE:  # chords would hide the collapse
                line.set(linestyle="", marker="o")
    _finish(canvas, panels, x_label=r"$(j - 1)\sqrt{N_0}$", legend_title="$N_0$")


def against_size(canvas: Figure, view: StudyView) -> None:
    """The scalars against N0."""
    panels = _four_panels(canvas, _PLAIN)
    sweeps.against_size(view, panels)
    _finish(canvas, panels, x_label="$N_0$", legend_title="$j$")


def phase_diagram(canvas: Figure, view: StudyView) -> None:
    """The order parameter and the Binder cumulant over (N0, j)."""
    left, right = side_by_side(canvas, "")
    order = sweeps.cell_map(view, left, "mean_abs_M", _per_spin)
    canvas.colorbar(order, label=r"$\langle |M| \rangle / N_0$")
    canvas.colorbar(sweeps.cell_map(view, right, "binder", sweeps.unchanged), label="Binder cumulant")
    canvas.legend(handles=left.lines[-1:], loc="outside upper right")


def onset_map(canvas: Figure, view: StudyView) -> None:
    """The onset over (N0, j)."""
    axes = canvas.subplots()
    colours = matplotlib.colormaps["viridis"].with_extremes(bad="0.85")
    cells = sweeps.cell_map(view, axes, "onset", lambda N0, j, values: np.log10(values / N0), cmap=colours)
    earliest = np.nan_to_num(np.asarray(cells.get_array())).min()
    cells.set_clim(min(-1.0, earliest), 0.0)
    canvas.colorbar(cells, label=r"$\log_{10}$ (onset $/ N_0$)")
    axes.legend(loc="lower right", bbox_to_anchor=(1.0, 1.0))
