"""`study.pq.plot`: any one figure of the report, or any variable in one panel."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.backends import BackendFilter, backend_registry
from matplotlib.figure import Figure

from pqcore.common.errors import InputError
from pqcore.common.identity import Json
from pqcore.drawing.choice import Choice, chosen_points
from pqcore.drawing.one_panel import draw_variable
from pqcore.drawing.style import NEW_FIGURE, Canvas, GivenAxes, house_style
from pqcore.drawing.view import StudyView
from pqcore.engine.figures import FigureEntry, shown_line
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.models import Kind, Model
from pqcore.model.points import Points, in_words
from pqcore.report.figures import available_data, draw_figure, observable_figures
from pqcore.report.plot_arguments import choice_of, is_one_point, with_exact_couplings
from pqcore.steps.registry import REGISTRY
from pqcore.steps.report import OBSERVABLE_PREFIX, every_figure
from pqcore.store.files.arrays import point_axes
from pqcore.store.format.manifest import not_stored
from pqcore.store.reading.one_point import find_stage

# At several points, each of these figures is one variable with a curve for each point.
_VARIABLE_OF = {"distribution": "P", "mean_spin": "m_eq", "peak_against_stage": "peak"}


class _ShownOnce(Figure):
    """A notebook shows a cell's last value, and then every open figure. So being shown closes this one."""

    def _repr_mimebundle_(self, **options: object) -> dict[str, object]:
        if "inline" in plt.get_backend():
            plt.close(self)
        return {}  # IPython goes on to its usual picture of a Figure


@contextmanager
def _pyplot_figure() -> Iterator[Figure]:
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


def _model_of_solved(point: xr.Dataset, about: Json, parameters: list[str]) -> Model | None:
    if "model" not in about:
        return None
    ((kind, function),) = about["model"].items()
    return Model(Kind.PROTOCOL if "work" in point.data_vars else Kind(kind), tuple(sorted(parameters)), function)


def view_of_solved(point: xr.Dataset) -> StudyView:
    """The view of a point from `solve`. Its attributes say what a study's manifest would."""
    about = json.loads(point.attrs["parameters"])
    names = [name for name, value in about.items() if isinstance(value, float) and name != "j"]  # the parameters
    for name in ("N0", "j", *names):
        if name not in point.coords or point[name].ndim or point[name] != about[name]:
            raise InputError(
                f"`pq` needs the one {name} that `solve` gave this point. Draw each point before you change that."
            )
    return StudyView(
        dataset=point,
        study=None,
        points=Points.of(about["N0"], about["j"], {name: about[name] for name in names}),
        places={"j": np.array([0])},
        described=REGISTRY.variables,
        axes=point_axes(names, is_curie_weiss="model" not in about) | REGISTRY.axes,
        config=about,
        is_general=bool(names) or about["j"] < 0 or "model" in about or "between" in about,
        user_model=_model_of_solved(point, about, names),
        j_crit=CriticalCouplings.of_sizes({about["N0"]: float(point.get("j_crit", math.nan))}),
    )


def _coupling_of_the_report(view: StudyView) -> float | str | None:
    """The j that the config's `report` chooses, if the shown line of the selection has it."""
    j = view.setting("report", "j")
    if j is None:
        return None
    if isinstance(j, str):
        return j if j in view.named_couplings(view.shown) else None
    return j if np.isclose(view.shown["j"], j, rtol=1e-9, atol=0).any() else None


def _find_figure(name: str, view: StudyView) -> FigureEntry:
    """An observable's figure goes by the observable's name, or by that of its file."""
    available = available_data(view)
    known = every_figure(REGISTRY)
    choices = {figure.name: figure for figure in known.values() if figure.applies(available)}
    of_observables = observable_figures(view)
    for figure in of_observables:
        choices.setdefault(figure.title, figure)
    if name in choices:
        return choices[name]
    for figure in of_observables:
        if name in (figure.name, f"{OBSERVABLE_PREFIX}{figure.title}"):
            return figure
    if name in known and view.study:
        for needed in known[name].needs:
            if needed in view.manifest.unstored_variables:
                raise InputError(not_stored(needed))
    subject = "these stages have" if view.stages else "this study has"
    names = ", ".join(choices)
    raise InputError(f"{subject} nothing to draw as {name!r}. Choose from: {names}, or a variable such as binder.")


def _require_at_size(figure: FigureEntry, view: StudyView, N0: int) -> None:
    """The report falls back on the nearest size that has a variable. A size that was asked for must have it."""
    for name in figure.needs:
        if name in view.described and not view.has(name, N0):
            raise InputError(f"N0 = {N0} has no {name}, so it has no figure {figure.name!r}. Choose another size.")


def _at_point(view: StudyView, N0: int | None, j: float | str | None, parameters: dict[str, float]) -> StudyView:
    """Without N0, it shows the point that the report shows."""
    of_report = view.setting("report", "parameters", {})
    candidates = view.points if N0 is None else view.points.at({"N0": N0})
    # The user's choice comes first, so that the report's only decides what is left.
    choice = parameters | {name: value for name, value in of_report.items() if name not in parameters}
    line = shown_line(candidates, view.setting("report", "N0"), choice)
    if not parameters.items() <= line.place.items():
        raise InputError(
            f"no point has this size and these parameters together. The nearest is at {in_words(line.place)}."
        )
    # Without a size, the parameters that nobody chose stay open. A figure of the fits then finds its estimates.
    shown_parameters = choice if N0 is None else line.point(0).parameters
    view = replace(view, N0=N0 or view.setting("report", "N0"), j=j, parameters=shown_parameters)
    if N0 is None and j is None:
        view.j = _coupling_of_the_report(view)
    return view


def _at_stages(view: StudyView, figure: FigureEntry, chosen: Sequence[Any]) -> StudyView:
    """The same point, with only the `chosen` stages."""
    with_stages = [name for name in figure.needs if name in view.described and "T" in view.described[name].dims]
    if not with_stages:
        raise InputError(f"T: the figure {figure.name!r} has no stages to choose from. Leave T out.")
    point = view.showcase(with_stages[0])
    stages = sorted({find_stage(each, point.N0, point.labels("T")) for each in chosen})
    dataset = view.dataset.sel(T=stages) if "T" in view.dataset.dims else view.dataset
    parameters = point.line.point(0).parameters
    return replace(view, dataset=dataset, N0=point.N0, j=point.j, parameters=parameters, stages=stages)


def _variable_to_draw(name: str, view: StudyView, along: str | None, choice: Choice) -> str | None:
    """The variable that a call means, or None if it means a figure. An observable's name is that of both."""
    is_plain = along is None and is_one_point(view, choice)
    if is_plain and (name in every_figure(REGISTRY) or name in [each.title for each in observable_figures(view)]):
        return None
    variable = name if name in view.dataset else _VARIABLE_OF.get(name, name)
    if view.study and variable in view.manifest.unstored_variables:
        raise InputError(not_stored(variable))
    return variable if view.sizes_with(variable) else None


def _figure_to_draw(name: str, view: StudyView, along: str | None, choice: Choice) -> tuple[FigureEntry, StudyView]:
    """A figure of the report, and the view at what the user has chosen."""
    if along is not None:
        _find_figure(name, view)  # an unknown name gets its own error first
        raise InputError(f"along: the figure {name!r} has its own axes. Name a variable such as binder in its place.")
    if not is_one_point(view, choice):
        is_a_sweep = "summary" in _find_figure(name, view).needs
        chooses_only_points = all(dim in view.points.columns for dim in choice)
        if not (is_a_sweep and chooses_only_points):
            raise InputError(
                f"the figure {name!r} shows one point. Draw it once for each, or name a variable, "
                'as in plot("P_rq", N0=[64, 128]).'
            )
        view = view.only(chosen_points(view, with_exact_couplings(view, choice)))
        choice = {}  # the view now has it
    N0, j = (choice[dim][0] if dim in choice else None for dim in ("N0", "j"))
    parameters = {dim: choice[dim][0] for dim in view.points.parameters if dim in choice}
    view = _at_point(view, N0, j, parameters)
    figure = _find_figure(name, view)
    if N0 is not None:
        _require_at_size(figure, view, N0)
    if "T" in choice:
        view = _at_stages(view, figure, choice["T"])
        figure = _find_figure(name, view)  # a map, for one, has nothing to draw at a single stage
    return figure, view


def _drawing(name: str, view: StudyView, along: str | None, choice: Choice) -> Callable[[Canvas], None]:
    """The function that draws what a call asks for."""
    if variable := _variable_to_draw(name, view, along, choice):
        at_report, exact = _at_point(view, None, None, {}), with_exact_couplings(view, choice)
        return lambda canvas: draw_variable(canvas, at_report, variable, along, exact)
    figure, at_choice = _figure_to_draw(name, view, along, choice)
    return lambda canvas: draw_figure(figure, canvas, at_choice)


def draw_for_notebook(name: str, view: StudyView, along: Any, arguments: Mapping[str, Any], ax: Any) -> Any:
    """Draw `name`, as `pq.plot` describes. `arguments` are by dimension. Returns `ax`, or else a new Figure."""
    draw = _drawing(name, view, along, choice_of(view, arguments))
    if ax is not None:
        draw(GivenAxes(ax))
        return ax
    with _pyplot_figure() as canvas:
        draw(canvas)
    return canvas
