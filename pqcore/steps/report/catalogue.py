"""Which figures a study has, and which job draws each."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pqcore.engine.figure_entry import FigureEntry
from pqcore.engine.registry import Registry
from pqcore.engine.step import Step
from pqcore.steps.observables import OBSERVABLES
from pqcore.units import shortened

if TYPE_CHECKING:
    from pqcore.store.reading.index import StudyIndex

OBSERVABLE_PREFIX = "observable_"
OBSERVABLE_FIGURES = "observable_figures"


@dataclass(frozen=True, kw_only=True)
class FigureGroup:
    """The figures that one job draws."""

    name: str
    section: str  # where the page shows them
    steps: list[Step]  # whose figures they are
    also_reads: tuple[str, ...] = ()
    shows_one_point: bool = True  # the point that the config's `report` chooses

    @property
    def figures(self) -> list[FigureEntry]:
        """Every figure that the group can have."""
        figures: list[FigureEntry] = []
        for step in self.steps:
            figures += step.figures
        return figures


def figure_groups(registry: Registry) -> list[FigureGroup]:
    """The groups. The page shows those of one section in this order."""
    steps = registry.steps
    core: list[Step] = sorted(registry.core_steps.values(), key=lambda step: step.name != "pq")  # P comes first
    further: list[Step] = [step for step in registry.checked_steps.values() if not step.is_core]
    return [
        FigureGroup(name="sweep_figures", section="sweep", steps=[steps["summary"]], shows_one_point=False),
        FigureGroup(name=OBSERVABLE_FIGURES, section="observables", steps=[steps[OBSERVABLES]]),
        FigureGroup(name="point_figures", section="distribution", steps=core),
        FigureGroup(
            name="further_figures", section="distribution", steps=further, also_reads=tuple(registry.core_steps)
        ),
        FigureGroup(
            name="fits_figures",
            section="fits",
            steps=[steps["fits"]],
            also_reads=tuple(registry.table_steps),
            shows_one_point=False,
        ),
        FigureGroup(name="scaling_figures", section="scaling", steps=[steps["scaling"]], shows_one_point=False),
    ]


def every_figure(registry: Registry) -> dict[str, FigureEntry]:
    """Each figure that any study can have, by name."""
    figures: dict[str, FigureEntry] = {}
    for group in figure_groups(registry):
        figures |= {figure.name: figure for figure in group.figures}
    return figures


def observable_figure(name: str, index: StudyIndex) -> FigureEntry:
    """The figure of an observable. It is known only once the function has run, so no rule names its files."""
    caption = shortened(index.variables[name].description)
    # On macOS, Chi and chi would be one file. The one in small letters keeps its name.
    namesakes = sorted((other for other in index.observations.results if other.lower() == name.lower()), reverse=True)
    rank = namesakes.index(name)
    suffix = f"-{rank + 1}" if rank else ""
    return FigureEntry(name=f"{OBSERVABLE_PREFIX}{name}{suffix}", title=name, caption=caption, needs=(name,))
