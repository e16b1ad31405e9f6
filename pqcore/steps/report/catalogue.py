"""Which figures a study has. Light to import, since the Snakefile names their files."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from pqcore.steps.registry import STEPS


@dataclass(frozen=True)
class FigureEntry:
    """A figure, drawn by `function` in `module`."""

    name: str
    section: str
    title: str
    caption: str
    module: str
    function: str


def _entries(section: str, module: str, figures: dict[str, tuple[str, str]]) -> list[FigureEntry]:
    return [FigureEntry(name, section, *text, f"pqcore.steps.{module}", name) for name, text in figures.items()]


_QUENCHING = {
    "free_energy": (
        "Potential, entropy and free energy",
        "The path-weight potential E favours large |M| and the path-counting entropy S opposes it. Their "
        "difference is minus the logarithm of the master equation's P. Each curve is measured from the smallest |M|.",
    ),
    "pq_against_rq": (
        "PQ against RQ",
        "The distribution of PQ and the stationary one of KS are equal. What is left is rounding error, "
        "as was the paper's difference of 1e-7.",
    ),
    "peak_against_stage": (
        "The peak against T/N0",
        "The exact peak beside the paper's formula (T + 2) sqrt(3 (j - 1 + 2/N0)), and the corrected "
        "(T + 1) sqrt(3 (j - 1 + 2/N0 - 1/T)), which has the onset. Both expand in small j - 1.",
    ),
    "probability_map": ("P over (T, M)", "Each step's distribution, divided by its maximum, with its peak."),
    "mean_spin": ("Mean equilibrium spin", "m_eq against the quenched magnetisation at a few stages."),
    "onset_map": ("Onset of bimodality", "The step from which P stays bimodal, at each point of the study."),
    "relaxation_time": (
        "Relaxation time of RQ",
        "The number of cycles of KS over which the slowest mode decays, taken as 1 / rq_gap.",
    ),
}
_SCALING = {
    "critical_scaling": (
        "Scaling of the critical coupling",
        "The fit holds in its window (shaded). The exponent between neighbouring sizes shows how it drifts outside.",
    ),
    "peak_scaling": (
        "Scaling of the peak and the onset",
        "At j_crit: the final peak with its fit, the two formulas relative to the exact root of the peak "
        "condition, and the onset.",
    ),
    "collapse": (
        "Collapse near j = 1",
        "The susceptibility and the Binder cumulant of the final distribution fall on one curve in (j - 1) sqrt(N0).",
    ),
    "approximations": (
        "The approximations of S3",
        "The error of the saddle-point m_eq at T = N0/2 and M = N0/8, down to rounding, and the largest error "
        "of the rate function for M/N0 up to 0.9, both at j_crit.",
    ),
}


def figures_of(steps: Collection[str], scaling: bool) -> list[FigureEntry]:
    """The figures of a study with these steps, in the order of the page."""
    optional = [
        FigureEntry(name, "Further steps", step.title, step.caption, f"pqcore.steps.{name}.figure", "figure")
        for name, step in STEPS.items()
        if step.caption and name in steps
    ]
    scaling_figures = _entries("Scaling", "scaling.figures", _SCALING) if scaling else []
    return _entries("Quenching", "report.point_figures", _QUENCHING) + scaling_figures + optional


def every_figure() -> list[FigureEntry]:
    """The figures that any study can have."""
    return figures_of(STEPS, scaling=True)


def figure_files(figures: Iterable[FigureEntry]) -> list[str]:
    """Their paths in the results folder."""
    return [f"figures/{figure.name}.{suffix}" for figure in figures for suffix in ("png", "pdf")]
