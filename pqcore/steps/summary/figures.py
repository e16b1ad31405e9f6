"""Figures of the whole sweep."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from pqcore.plotting import sweeps
from pqcore.plotting.style import side_by_side
from pqcore.plotting.view import StudyView

_PLAIN: dict[str, tuple[str, sweeps.Transform]] = {
    "binder": ("Binder cumulant", lambda N0, j, values: values),
    "susceptibility": (r"$\chi = \langle M^2 \rangle / N_0$", lambda N0, j, values: values),
    "final_peak": ("final peak $/ N_0$", lambda N0, j, values: values / N0),
    "onset": ("onset $/ N_0$", lambda N0, j, values: values / N0),
}
_SCALED: dict[str, tuple[str, sweeps.Transform]] = {
    "binder": _PLAIN["binder"],
    "susceptibility": (r"$\chi / \sqrt{N_0}$", lambda N0, j, values: values / np.sqrt(N0)),
    "final_peak": ("final peak $/ N_0^{3/4}$", lambda N0, j, values: values / N0**0.75),
    "onset": (r"onset $/ \sqrt{N_0}$", lambda N0, j, values: values / np.sqrt(N0)),
}
_SCALING_REGION = 8.0
_POINTS_FOR_A_CURVE = 12


def _four_panels(canvas: Figure, quantities: dict[str, tuple[str, sweeps.Transform]]) -> list[Any]:
    canvas.set_size_inches(7.0, 4.6)
    panels = []
    for axes, (name, (label, transform)) in zip(
        canvas.subplots(2, 2, sharex=True).flat, quantities.items(), strict=True
    ):
        axes.set_ylabel(label)
        panels.append((axes, name, transform))
    return panels


def _finish(canvas: Figure, panels: list[Any], x_label: str, legend_title: str) -> None:
    for number, (axes, name, _) in enumerate(panels):
        axes.set_xlabel(x_label if number > 1 else "")
        if not any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
            axes.text(0.5, 0.5, "P ends unimodal at these points", ha="center", transform=axes.transAxes)
            axes.set_yticks([])
        elif name in ("susceptibility", "onset"):
            axes.set_yscale("log")
    canvas.legend(handles=panels[0][0].lines, title=legend_title, loc="outside right center")


def sweep(canvas: Figure, view: StudyView) -> None:
    """The scalars against j."""
    sweeps.against_coupling(view, panels := _four_panels(canvas, _PLAIN), lambda N0, j, _: j)
    _finish(canvas, panels, "$j$", "$N_0$")


def sweep_collapse(canvas: Figure, view: StudyView) -> None:
    """The scaled scalars against the scaled coupling: within the scaling region, if the study has enough there."""
    scaled = [(view.index.couplings(N0) - 1) * np.sqrt(N0) for N0 in view.index.labels["N0"].tolist()]
    reach = _SCALING_REGION if sum(np.count_nonzero(abs(x) <= _SCALING_REGION) > 1 for x in scaled) > 1 else np.inf

    def inside(transform: sweeps.Transform) -> sweeps.Transform:
        return lambda N0, j, values: np.where(abs(j - 1) * np.sqrt(N0) <= reach, transform(N0, j, values), np.nan)

    panels = _four_panels(canvas, {name: (label, inside(transform)) for name, (label, transform) in _SCALED.items()})
    sweeps.against_coupling(view, panels, inside(lambda N0, j, _: (j - 1) * np.sqrt(N0)))
    for line in (line for axes, *_ in panels for line in axes.lines):
        if np.isfinite(line.get_xdata()).sum() < _POINTS_FOR_A_CURVE:  # chords between so few would hide the collapse
            line.set(linestyle="", marker="o")
    _finish(canvas, panels, r"$(j - 1)\sqrt{N_0}$", "$N_0$")


def against_size(canvas: Figure, view: StudyView) -> None:
    """The scalars against N0."""
    sweeps.against_size(view, panels := _four_panels(canvas, _PLAIN))
    _finish(canvas, panels, "$N_0$", "$j$")


def phase_diagram(canvas: Figure, view: StudyView) -> None:
    """The order parameter and the Binder cumulant over (N0, j)."""
    left, right = side_by_side(canvas, "")
    order = sweeps.cell_map(view, left, "mean_abs_M", lambda N0, j, values: values / N0)
    canvas.colorbar(order, label=r"$\langle |M| \rangle / N_0$")
    canvas.colorbar(sweeps.cell_map(view, right, "binder", _PLAIN["binder"][1]), label="Binder cumulant")
    canvas.legend(handles=left.lines[-1:], loc="outside upper right")


def onset_map(canvas: Figure, view: StudyView) -> None:
    """The onset over (N0, j)."""
    axes, colours = canvas.subplots(), matplotlib.colormaps["viridis"].with_extremes(bad="0.85")
    cells = sweeps.cell_map(view, axes, "onset", lambda N0, j, values: np.log10(values / N0), cmap=colours)
    cells.set_clim(min(-1.0, np.nan_to_num(np.asarray(cells.get_array())).min()), 0.0)
    canvas.colorbar(cells, label=r"$\log_{10}$ (onset $/ N_0$)")
    axes.legend(loc="lower right", bbox_to_anchor=(1.0, 1.0))
