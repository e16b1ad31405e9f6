"""Which figures a study has, and which job draws each."""

from pqcore.engine.figure_entry import Contents, FigureEntry
from pqcore.steps import scaling, summary
from pqcore.steps.registry import CORE_STEP_NAMES, STEPS

OBSERVABLE_PREFIX = "observable_"
# By the job that draws them: the section of the page, and the figures of each step's folder.
GROUPS: dict[str, tuple[str, dict[str, tuple[FigureEntry, ...]]]] = {
    "sweep_figures": ("The sweep", {"summary": summary.FIGURES}),
    "observable_figures": ("Observables", {}),
    "point_figures": ("One point", {name: STEPS[name].figures for name in CORE_STEP_NAMES}),
    "further_figures": (
        "Further steps",
        {name: step.figures for name, step in STEPS.items() if name not in CORE_STEP_NAMES},
    ),
    "scaling_figures": ("Scaling", {"scaling": scaling.FIGURES}),
}


def figures_of(group: str, contents: Contents) -> list[FigureEntry]:
    """The figures of one group that have something to draw."""
    return [figure for figures in GROUPS[group][1].values() for figure in figures if figure.applies(contents)]


def observable_figure(name: str) -> FigureEntry:
    """Known only once the function has run, so no rule names its files."""
    return FigureEntry(f"{OBSERVABLE_PREFIX}{name}", name, "One of this study's own observables.", (name,))


def every_figure() -> dict[str, tuple[str, FigureEntry]]:
    """By name, the step and the entry of each figure that any study can have."""
    return {
        figure.name: (step, figure)
        for _, by_step in GROUPS.values()
        for step, figures in by_step.items()
        for figure in figures
    }
