"""figures/: one group of them, as PNG and PDF."""

from importlib import import_module
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from pqcore.plotting.style import house_style, new_canvas, save
from pqcore.plotting.view import StudyView
from pqcore.steps.job import run_derived
from pqcore.steps.report.catalogue import every_figure


def draw(name: str, view: StudyView, canvas: Figure) -> None:
    """Draw one figure, by the function of that name in its step's folder."""
    getattr(import_module(f"pqcore.steps.{every_figure()[name][0]}.figures"), name)(canvas, view)


def make(results: Path, settings: dict[str, Any]) -> None:
    """Draw and save the figures that `settings` names."""
    view = StudyView(results)
    for name in settings["figures"]:
        with house_style():
            draw(name, view, canvas := new_canvas())
            save(canvas, [results / path for path in every_figure()[name][1].files])


if __name__ == "__main__":
    run_derived(make)
