"""The figures of m_eq and of its drift."""

from pqcore.drawing.style import Canvas, marker_for, shades
from pqcore.drawing.view import PointView, StudyView


def _at_some_stages(canvas: Canvas, point: PointView, name: str, below: int, label: str) -> None:
    axes = canvas.subplots()
    stages = point.some_stages(5, below)
    for T, colour in zip(stages, shades(len(stages)), strict=True):
        axes.plot(*point.curve(name, T), color=colour, marker=marker_for(stages[-1]), label=f"$T = {T}$")
    axes.set(xlabel="$M$", ylabel=label, title=point.title)
    axes.legend()


def mean_spin(canvas: Canvas, view: StudyView) -> None:
    """m_eq at a few stages."""
    point = view.showcase("m_eq")
    model = view.user_model
    label = r"$m^\mathrm{(eq)}_{T,M}$" if model is None or model.is_canonical else "$m(T, M)$"
    _at_some_stages(canvas, point, "m_eq", point.N0, label)


def drift(canvas: Canvas, view: StudyView) -> None:
    """The drift at a few stages."""
    point = view.showcase("drift")
    _at_some_stages(canvas, point, "drift", point.N0 - 1, "drift of $m$")
