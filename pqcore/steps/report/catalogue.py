"""Which figures a study has, and which job draws each."""

from dataclasses import dataclass

from pqcore.engine.figure_entry import FigureEntry
from pqcore.engine.registry import Registry
from pqcore.engine.step import Step
from pqcore.steps.observables import OBSERVABLES

OBSERVABLE_PREFIX = "observable_"
OBSERVABLE_FIGURES = "observable_figures"


@dataclass(frozen=True, kw_only=True)
class FigureGroup:
    """The figures that one job draws. They make one section of the page."""

    name: str
    section: str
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
    """The groups, in the order of the page."""
    steps = registry.steps
    further: list[Step] = [step for step in registry.checked_steps.values() if not step.is_core]
    return [
        FigureGroup(name="sweep_figures", section="The sweep", steps=[steps["summary"]], shows_one_point=False),
        FigureGroup(name=OBSERVABLE_FIGURES, section="Observables", steps=[steps[OBSERVABLES]]),
        FigureGroup(name="point_figures", section="One point", steps=list(registry.core_steps.values())),
        FigureGroup(
            name="further_figures", section="Further steps", steps=further, also_reads=tuple(registry.core_steps)
        ),
        FigureGroup(
            name="fits_figures",
            section="Figures of the fits",
            steps=[steps["fits"]],
            also_reads=tuple(registry.table_steps),
            shows_one_point=False,
        ),
        FigureGroup(name="scaling_figures", section="Scaling", steps=[steps["scaling"]], shows_one_point=False),
    ]


def every_figure(registry: Registry) -> dict[str, FigureEntry]:
    """Each figure that any study can have, by name."""
    figures: dict[str, FigureEntry] = {}
    for group in figure_groups(registry):
        figures |= {figure.name: figure for figure in group.figures}
    return figures


def observable_figure(name: str) -> FigureEntry:
    """The figure of an observable. It is known only once the function has run, so no rule names its files."""
    caption = "One of this study's own observables."
    return FigureEntry(name=f"{OBSERVABLE_PREFIX}{name}", title=name, caption=caption, needs=(name,))
