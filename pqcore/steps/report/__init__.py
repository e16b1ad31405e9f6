"""The figures, in a few jobs that start as soon as their data exist, and the page that shows them."""

from typing import Any

from pqcore.steps.derived import DerivedStep, Outline
from pqcore.steps.figure_entry import FigureEntry
from pqcore.steps.registry import STEPS
from pqcore.steps.report.catalogue import figures_of
from pqcore.version import __version__


def _figure_step(group: str, reads: tuple[str, ...]) -> DerivedStep:
    def figures(outline: Outline) -> list[FigureEntry]:
        return figures_of(group, {*outline.products, *(layout.step for layout in outline.layouts.values())})

    def settings(outline: Outline) -> dict[str, Any] | None:
        names = [figure.name for figure in figures(outline)]
        return {"figures": names, "version": __version__} if names and outline.study.config.report else None

    return DerivedStep(
        name=group,
        title=group.replace("_", " "),
        reads=("manifest", *reads),
        files=lambda outline: [path for figure in figures(outline) for path in figure.files],
        seconds=lambda outline: 1.2 + 0.7 * len(figures(outline)),
        settings=settings,
    )


FIGURE_STEPS = (
    _figure_step("sweep_figures", ("summary",)),
    _figure_step("point_figures", ("meq", "pq", "rq")),
    _figure_step("further_figures", tuple(STEPS)),
    _figure_step("scaling_figures", ("scaling",)),
)
PAGE = DerivedStep(
    name="report",
    title="report",
    reads=("manifest", "collect_checks", "scaling", *(step.name for step in FIGURE_STEPS)),
    files=lambda _: ["report.html"],
    seconds=lambda _: 0.4,
    settings=lambda outline: {"version": __version__} if outline.study.config.report else None,
)
