"""figures/: one group of them, as PNG and PDF. Also any one figure for a notebook."""

from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pqcore.engine.figure_entry import Contents, FigureEntry
from pqcore.engine.job import run_derived
from pqcore.errors import InputError
from pqcore.plotting.shown import PAPER_SIZES, nearest_size
from pqcore.plotting.style import CANVAS, house_style, save
from pqcore.plotting.view import StudyView
from pqcore.steps.observables.figures import draw_observable, has_natural_plot
from pqcore.steps.report.catalogue import OBSERVABLE_PREFIX, every_figure, observable_figure
from pqcore.store.format.manifest import not_stored, read_manifest
from pqcore.store.format.records import announce
from pqcore.store.reading.index import StudyIndex


def _draw(figure: FigureEntry, view: StudyView, canvas: Figure) -> None:
    if figure.name.startswith(OBSERVABLE_PREFIX):
        draw_observable(canvas, view, figure.title)
    else:  # by the function of that name in its step's folder
        getattr(import_module(f"pqcore.steps.{every_figure()[figure.name][0]}.figures"), figure.name)(canvas, view)


def _observable_figures(view: StudyView) -> list[FigureEntry]:
    held = {name for layout in view.index.manifest.requested for name in layout.variables}
    names = filter(held.__contains__, view.index.manifest.observables)
    return [observable_figure(name) for name in names if has_natural_plot(view, name)]


def make(results: Path, settings: dict[str, Any]) -> dict[str, Any]:
    """Draw and save the figures that `settings` names."""
    view = StudyView(StudyIndex(read_manifest(results)), **settings["shown"])
    known = every_figure()
    figures = _observable_figures(view) if settings["observables"] else [known[name][1] for name in settings["figures"]]
    files = [path for figure in figures for path in figure.files]
    if settings["observables"]:  # the plan could not name these
        announce(results, "observable_figures", files)
    for figure in figures:
        with house_style():
            _draw(figure, view, canvas := Figure(**CANVAS))
            save(canvas, [results / path for path in figure.files])
    return {"files": files}


def _point_of_the_report(index: StudyIndex) -> tuple[int | None, float | str | None]:
    """The N0 and j that the config's `report` chooses, as far as a selection still has them."""
    manifest, report = index.manifest, index.manifest.content["config"]["report"]
    if not isinstance(report, dict):
        return None, None
    N0 = nearest_size(manifest.points, report.get("N0") or PAPER_SIZES[0])
    j = report.get("j")
    if isinstance(j, str):
        is_there = j in manifest.named_couplings(N0)
    else:
        is_there = j is not None and bool(np.isclose(index.couplings(N0), j, rtol=1e-9, atol=0).any())
    return report.get("N0"), j if is_there else None


def _require_at_size(figure: FigureEntry, index: StudyIndex, N0: int) -> None:
    """The report falls back on the nearest size that has a variable. A size that was asked for must have it."""
    held = {name for layout in index.layouts_of(N0) for name in layout.variables}
    for name in figure.needs:
        if name in index.manifest.variables and name not in held:
            raise InputError(f"N0 = {N0} has no {name}, so it has no figure {figure.name!r}. Choose another size.")


def draw_for_notebook(name: str, index: StudyIndex, N0: int | None, j: float | str | None) -> Figure:
    """By default at the point that the report shows."""
    import matplotlib.pyplot as plt

    manifest = index.manifest
    default_N0, default_j = _point_of_the_report(index) if N0 is None else (None, None)
    view = StudyView(index, N0 or default_N0, default_j if j is None else j)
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
    if N0 is not None:
        _require_at_size(figures[name], index, N0)
    with house_style():
        canvas = plt.figure(**CANVAS)
        plt.close(canvas)  # or a notebook would show it twice, and a loop would keep every figure
        _draw(figures[name], view, canvas)
        canvas.draw_without_rendering()  # fixes the ticks while our style holds
    return canvas


if __name__ == "__main__":
    run_derived(make)
