"""Which figures a study has, and which job draws each."""

from collections.abc import Collection

from pqcore.steps import scaling, summary
from pqcore.steps.figure_entry import FigureEntry
from pqcore.steps.registry import CORE_STEP_NAMES, STEPS

# By the job that draws them: the section of the page, and the figures of each step's folder.
GROUPS: dict[str, tuple[str, dict[str, tuple[FigureEntry, ...]]]] = {
    "sweep_figures": ("The sweep", {"summary": summary.FIGURES}),
    "point_figures": ("One point", {name: STEPS[name].figures for name in CORE_STEP_NAMES}),
    "further_figures": (
        "Further steps",
        {name: step.figures for name, step in STEPS.items() if name not in CORE_STEP_NAMES},
    ),
    "scaling_figures": ("Scaling", {"scaling": scaling.FIGURES}),
}


def figures_of(group: str, steps: Collection[str]) -> list[FigureEntry]:
    """The figures of one group in a study with these steps."""
    return [figure for step, figures in GROUPS[group][1].items() if step in steps for figure in figures]


def every_figure() -> dict[str, tuple[str, FigureEntry]]:
    """By name, the step and the entry of each figure that any study can have."""
    return {
        figure.name: (step, figure)
        for _, by_step in GROUPS.values()
        for step, figures in by_step.items()
        for figure in figures
    }
