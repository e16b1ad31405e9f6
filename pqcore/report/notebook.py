"""Any one figure of the report, drawn for `study.pq.plot`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.backends import BackendFilter, backend_registry
from matplotlib.figure import Figure

from pqcore.common.errors import InputError
from pqcore.engine.figures import Contents, FigureEntry, shown_system
from pqcore.report.drawing.style import NEW_FIGURE, GivenAxes, house_style
from pqcore.report.drawing.view import StudyView
from pqcore.report.figures import draw_figure, observable_figures
from pqcore.steps.registry import REGISTRY
from pqcore.steps.report import OBSERVABLE_PREFIX, every_figure
from pqcore.store.format.manifest import not_stored
from pqcore.store.reading.index import StudyIndex
from pqcore.store.reading.one_point import find_stage
from pqcore.store.reading.selected import SelectedIndex


class _ShownOnce(Figure):
    """A notebook shows a cell's last value, and then every open figure. So being shown closes this one."""

    def _repr_mimebundle_(self, **options: object) -> dict[str, object]:
        if "inline" in plt.get_backend():
            plt.close(self)
        return {}  # IPython goes on to its usual picture of a Figure


@contextmanager
def pyplot_figure() -> Iterator[Figure]:
    """A Figure to draw on, in our style. It stays open only if the backend can show it."""
    with house_style(), plt.rc_context({"figure.max_open_warning": 0}):  # a loop may well draw more than twenty
        canvas = plt.figure(FigureClass=_ShownOnce, **NEW_FIGURE)
        try:
            yield canvas
            canvas.draw_without_rendering()  # fixes the ticks while our style holds
        except BaseException:
            plt.close(canvas)
            raise
    if plt.get_backend().lower() in backend_registry.list_builtin(BackendFilter.NON_INTERACTIVE):
        plt.close(canvas)


def _coupling_of_the_report(view: StudyView) -> float | str | None:
    """The j that the config's `report` chooses, if the shown system of the selection has it."""
    j = view.manifest.setting("report", "j")
    if j is None:
        return None
    if isinstance(j, str):
        return j if j in view.manifest.named_couplings(view.shown) else None
    return j if np.isclose(view.index.couplings(view.shown), j, rtol=1e-9, atol=0).any() else None


def _find_figure(name: str, view: StudyView) -> FigureEntry:
    """An observable's figure goes by the observable's name, or by that of its file."""
    manifest = view.index.manifest
    contents = Contents.of(view.index.requested, manifest.points, manifest.products, view.shown, manifest.config)
    known = every_figure(REGISTRY)
    choices = {figure.name: figure for figure in known.values() if figure.applies(contents)}
    of_observables = observable_figures(view)
    for figure in of_observables:
        choices.setdefault(figure.title, figure)
    if name in choices:
        return choices[name]
    for figure in of_observables:
        if name in (figure.name, f"{OBSERVABLE_PREFIX}{figure.title}"):
            return figure
    if name in known:
        for needed in known[name].needs:
            if needed in manifest.unstored_variables:
                raise InputError(not_stored(needed))
    subject = "these stages have" if view.stages else "this study has"
    raise InputError(f"{subject} nothing to draw as {name!r}. Choose from: {', '.join(choices)}.")


def _require_at_size(figure: FigureEntry, index: StudyIndex, N0: int) -> None:
    """The report falls back on the nearest size that has a variable. A size that was asked for must have it."""
    for name in figure.needs:
        if name in index.variables and name not in index.variables_at(N0):
            raise InputError(f"N0 = {N0} has no {name}, so it has no figure {figure.name!r}. Choose another size.")


def _view(index: SelectedIndex, N0: int | None, j: float | str | None, parameters: dict[str, float]) -> StudyView:
    """Without N0, it shows the point that the report shows."""
    manifest = index.manifest
    of_report = manifest.setting("report", "parameters", {})
    candidates = [system for system in manifest.points if N0 in (None, system.N0)]
    # The user's choice comes first, so that the report's only decides what is left.
    choice = parameters | {name: value for name, value in of_report.items() if name not in parameters}
    system = shown_system(candidates, manifest.setting("report", "N0"), choice)
    if any(system.labels[each] != value for each, value in parameters.items()):
        raise InputError(f"no point has this size and these parameters together. The nearest is at {system}.")
    view = StudyView(index, N0 or manifest.setting("report", "N0"), j, dict(system.parameters))
    if N0 is None and j is None:
        view.j = _coupling_of_the_report(view)
    return view


def _at_stages(view: StudyView, index: SelectedIndex, figure: FigureEntry, T: Any) -> StudyView:
    """The same point, with only the stage or the stages `T`."""
    with_stages = [name for name in figure.needs if name in index.variables and "T" in index.dims(name)]
    if not with_stages:
        raise InputError(f"T: the figure {figure.name!r} has no stages to choose from. Leave T out.")
    point = view.showcase(with_stages[0])
    given = np.ravel(np.array(T, dtype=object)).tolist()
    stages = sorted({find_stage(each, point.N0, point.labels("T")) for each in given})
    if not stages:
        raise InputError("T: the list is empty. Give a stage, or leave T out.")
    return StudyView(index.at_stages(stages), point.N0, point.j, dict(point.system.parameters), stages)


def draw_for_notebook(
    name: str,
    index: SelectedIndex,
    N0: int | None,
    j: float | str | None,
    parameters: dict[str, float],
    T: Any,
    ax: Any,
) -> Any:
    """Draw the figure `name`, as `pq.plot` describes. Returns `ax`, or else a new Figure."""
    view = _view(index, N0, j, parameters)
    figure = _find_figure(name, view)
    if N0 is not None:
        _require_at_size(figure, index, N0)
    if T is not None:
        view = _at_stages(view, index, figure, T)
        figure = _find_figure(name, view)  # a map, for one, has nothing to draw at a single stage
    if ax is not None:
        draw_figure(figure, GivenAxes(ax), view)
        return ax
    with pyplot_figure() as canvas:
        draw_figure(figure, canvas, view)
    return canvas
