"""An observable's natural plot: a number against the sweep, a curve for a few couplings, or a map of one point."""

import numpy as np
from matplotlib.figure import Figure

from pqcore.plotting import sweeps
from pqcore.plotting.style import MOST_CURVES, marker_for, shades
from pqcore.plotting.view import PointView, StudyView, spread

_MOST_CELLS = 600


def _dims(view: StudyView, name: str) -> tuple[str, ...]:
    return view.index.observations.results[name].dims


def _varying(view: StudyView, name: str) -> list[str]:
    """The dimensions that have more than one label at the shown size."""
    point = view.showcase(name)
    return [dim for dim in _dims(view, name) if len(point.labels(dim)) > 1]


def _is_swept(view: StudyView) -> bool:
    return any(len(keys) > 1 for keys in view.index.manifest.points.values())


def has_natural_plot(view: StudyView, name: str) -> bool:
    """Whether there is more than one number to draw, and no more than a map."""
    if _dims(view, name):
        return 1 <= len(_varying(view, name)) <= 2 or (not _varying(view, name) and _is_swept(view))
    return _is_swept(view) or len(view.index.manifest.points) > 1


def draw_observable(canvas: Figure, view: StudyView, name: str) -> None:
    """Draw on `canvas`."""
    axes, shown, varying = canvas.subplots(), view.showcase(name), _varying(view, name)
    chosen = {
        dim: spread(shown.labels(dim), _MOST_CELLS) if dim in varying else shown.labels(dim)[0]
        for dim in _dims(view, name)
    }
    for dim in set(varying) & {"M"}:  # neighbours of both parities, one of which lies on the lattice
        chosen[dim] = np.intersect1d(shown.labels(dim), np.union1d(chosen[dim], chosen[dim] + 1))
    if len(varying) == 2:
        values = shown.read(name, **chosen)
        if "M" in varying:
            values = np.where(np.isnan(values), np.roll(values, 1, varying.index("M")), values)
        mesh = axes.pcolormesh(*(chosen[dim] for dim in varying), values.T, shading="nearest", rasterized=True)
        canvas.colorbar(mesh, label=name)
        axes.set(xlabel=varying[0], ylabel=varying[1], title=shown.title)
        return
    if varying:
        x = chosen[varying[0]]
        couplings = np.union1d(spread(view.index.couplings(shown.N0), MOST_CURVES - 1), shown.j).tolist()
        for j, colour in zip(couplings, shades(len(couplings)), strict=True):
            point = PointView(view.index, shown.N0, j)
            y = point.read(name, **chosen)
            axes.plot(x[y == y], y[y == y], color=colour, marker=marker_for(len(x)), label=point.coupling_label)
        axes.set(xlabel=varying[0], title=f"$N_0 = {shown.N0}$")
    elif _is_swept(view):
        sweeps.against_coupling(view, [(axes, name, lambda N0, j, values: _only_value(values))], lambda N0, j, _: j)
        axes.set_xlabel("$j$")
    else:
        sweeps.against_size(view, [(axes, name, lambda N0, j, values: values)])
    axes.set_ylabel(name)
    canvas.legend(loc="outside right center", title=None if varying else "$N_0$" if _is_swept(view) else "$j$")


def _only_value(values: np.ndarray) -> np.ndarray:
    """For each j, the one cell that exists, as with `stages: final`."""
    return np.fmax.reduce(values.reshape(len(values), -1), axis=1)
