"""figures/: one group of them, as PNG and PDF."""

from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from pqcore.common.errors import InputError
from pqcore.drawing.style import NEW_FIGURE, Canvas, house_style
from pqcore.drawing.view import StudyView
from pqcore.engine.figures import AvailableData, FigureEntry, files_of
from pqcore.engine.jobs import ProductNotes
from pqcore.report.reuse import save_or_reuse
from pqcore.steps.observables.figures import draw_observable, has_natural_plot
from pqcore.steps.registry import REGISTRY
from pqcore.steps.report import OBSERVABLE_FIGURES, FigureSettings, every_figure, observable_figure
from pqcore.store.format.manifest import read_manifest
from pqcore.store.format.records import ProductRecord, in_the_way, unrecorded_files
from pqcore.store.reading.dataset import dataset_of
from pqcore.store.reading.index import StudyIndex


def available_data(view: StudyView) -> AvailableData:
    """What a view has to draw."""
    sizes = view.points.sizes
    variables = [name for name in view.described if any(view.has(name, N0) for N0 in sizes)]
    products = view.study.manifest.products if view.study else ()
    stages = view.labels_at(view.shown.N0, "T").tolist() if "T" in view.dataset.coords else []
    return AvailableData.of([*variables, *products], stages, view.points, view.shown, view.user_model, view.config)


def draw_figure(figure: FigureEntry, canvas: Canvas, view: StudyView) -> None:
    """Draw a step's figure, or an observable's, on `canvas`."""
    for step in REGISTRY.steps.values():
        if figure in step.figures:
            getattr(step.module("figures"), figure.name)(canvas, view)
            return
    draw_observable(canvas, view, figure.title)


def observable_figures(view: StudyView) -> list[FigureEntry]:
    """A figure for each observable that has something to draw."""
    if view.study is None:
        return []
    names = [name for name in view.study.observations.results if view.sizes_with(name)]
    return [observable_figure(name, view.study) for name in names if has_natural_plot(view, name)]


def compute(results: Path, settings: FigureSettings) -> ProductNotes:
    """Draw and save the figures that `settings` names."""
    study = StudyIndex(read_manifest(results))
    view = replace(StudyView.of_study(dataset_of(study), study), **settings["shown"])
    if isinstance(view.j, str) and view.j not in view.named_couplings(view.shown):  # its line has no j_crit
        view.j = None
    further_files = []
    if settings["observables"]:
        figures = observable_figures(view)
        further_files = files_of(figures)
        if users_files := unrecorded_files(results, further_files):
            raise InputError(in_the_way(results, users_files))
        ProductRecord.announce(results, OBSERVABLE_FIGURES, further_files)
    else:
        known = every_figure(REGISTRY)
        figures = [known[name] for name in settings["figures"]]
    # The plan has chosen the figures before it was known which lines have no j_crit.
    what_is_left = available_data(view) if study.manifest.points_without_j_crit else None
    contents: dict[str, str] = {}
    for figure in figures:
        with house_style():
            canvas = Figure(**NEW_FIGURE)
            if what_is_left and "scaling" not in figure.needs and not figure.applies(what_is_left):
                canvas.text(0.5, 0.5, "Too few points for this figure,\nsince some lines have no peak.", ha="center")
            else:
                draw_figure(figure, canvas, view)
            contents |= save_or_reuse(canvas, results, figure.files)
    return ProductNotes(further_files=further_files, contents=contents)
