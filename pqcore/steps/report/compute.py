"""report.html and figures/."""

from pathlib import Path
from typing import Any

from pqcore.plotting.style import save_figure
from pqcore.plotting.view import StudyView
from pqcore.steps.report.catalogue import figures_of
from pqcore.steps.report.page import write_page


def make(results: Path, settings: dict[str, Any]) -> None:
    """Draw every figure that the study has data for, then the page."""
    view = StudyView(results)
    figures = figures_of({layout.step for layout in view.index.manifest.layouts.values()}, view.has_scaling)
    for figure in figures:
        save_figure(figure, view)
    write_page(view, figures)
