"""figures/: one group of them, as PNG and PDF. Also any one figure for a notebook."""

from importlib import import_module
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from pqcore.errors import InputError
from pqcore.plotting.style import CANVAS, house_style, save
from pqcore.plotting.view import StudyView
from pqcore.steps.figure_entry import Contents, FigureEntry
from pqcore.steps.job import run_derived
from pqcore.steps.observables.figures import draw_observable, has_natural_plot
from pqcore.steps.report.catalogue import OBSERVABLE_PREFIX, every_figure, observable_figure
from pqcore.store.index import StudyIndex
from pqcore.store.manifest import not_stored, read_manifest


def _draw(figure: FigureEntry, view: StudyView, canvas: Figure) -> None:
    if figure.name.startswith(OBSERVABLE_PREFIX):
        draw_observable(canvas, view, figure.title)
    else:  # by the function of that name in its step's folder
        getattr(import_module(f"pqcore.steps.{every_figure()[figure.name][0]}.figures"), figure.name)(canvas, view)


def _observable_figures(view: StudyView) -> list[FigureEntry]:
    return [observable_figure(name) for name in view.index.manifest.observables if has_natural_plot(view, name)]


def make(results: Path, settings: dict[str, Any]) -> dict[str, Any]:
    """Draw and save the figures that `settings` names."""
    view = StudyView(StudyIndex(read_manifest(results)), **settings["shown"])
    figures = (
        _observable_figures(view)
        if settings["observables"]
        else [every_figure()[name][1] for name in settings["figures"]]
    )
    for figure in figures:
        with house_style():
            _draw(figure, view, canvas := Figure(**CANVAS))
            save(canvas, [results / path for path in figure.files])
    return {"files": [path for figure in figures for path in figure.files]}


def draw_for_notebook(name: str, index: StudyIndex, N0: int | None, j: float | str | None) -> Figure:
    """By default at the point that the report shows."""
    import matplotlib.pyplot as plt

    manifest = index.manifest
    shown = report if isinstance(report := manifest.content["config"]["report"], dict) and N0 is None else {}
    view = StudyView(index, N0 or shown.get("N0"), shown.get("j") if j is None else j)
    contents = Contents.of(manifest.requested, manifest.points, manifest.content["products"], view.N0)
    figures = {each.name: each for _, each in every_figure().values() if each.applies(contents)}
    figures |= {each.title: each for each in _observable_figures(view) if each.title not in figures}
    if name not in figures and name.removeprefix(OBSERVABLE_PREFIX) in manifest.observables.keys() & figures.keys():
        name = name.removeprefix(OBSERVABLE_PREFIX)
    if name not in figures:
        needs = every_figure()[name][1].needs if name in every_figure() else ()
        unstored = [not_stored(each) for each in needs if each in manifest.content.get("unstored_variables", ())]
        raise InputError(
            unstored[0]
            if unstored
            else f"this study has nothing to draw as {name!r}. Choose from: {', '.join(figures)}."
        )
    with house_style():
        canvas = plt.figure(**CANVAS)
        plt.close(canvas)  # or a notebook would show it twice, and a loop would keep every figure
        _draw(figures[name], view, canvas)
        canvas.draw_without_rendering()  # fixes the ticks while our style holds
    return canvas


if __name__ == "__main__":
    run_derived(make)
