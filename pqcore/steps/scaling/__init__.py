"""The fits of the finite-size scaling."""

from collections.abc import Sequence
from typing import TypedDict

from pqcore.engine.figures import FigureEntry
from pqcore.engine.plan import Plan
from pqcore.engine.step import DerivedStep
from pqcore.steps.scaling_data import size_count


class FitSettings(TypedDict):
    """What the job of scaling.nc is told."""

    method: str
    reference: float
    fit_window: Sequence[int]


def _fit_settings(plan: Plan) -> FitSettings | None:
    critical, scaling = plan.study.config.critical, plan.study.config.scaling
    if not scaling:
        return None
    return FitSettings(method=critical.method, reference=critical.reference, fit_window=scaling.fit_window)


_FIGURES = (
    FigureEntry(
        name="critical_scaling",
        title="Scaling of the critical coupling",
        caption=(
            "On the left is j_crit - 1, with a power law fitted over the shaded window. On the right is the "
            "exponent between neighbouring sizes. If it drifts inside the window, the fitted exponent is an "
            "average over the window, and not a limit."
        ),
        needs=("scaling",),
    ),
    FigureEntry(
        name="peak_scaling",
        title="Scaling of the peak and the onset",
        caption=(
            "All three panels are at j_crit. On the left is the final peak with its fit. In the middle are two "
            "formulas for it, each divided by the exact root of the peak condition: the paper's, and the one with "
            "the term -1/T. On the right is the onset, where a is the limit of N0 (j_crit - 1)."
        ),
        needs=("scaling",),
    ),
    FigureEntry(
        name="collapse",
        title="Collapse near j = 1",
        caption="The susceptibility and the Binder cumulant of the final distribution approach one curve in (j - 1) "
        "sqrt(N0) as N0 grows. Small sizes lie well off it, most of all at strong coupling.",
        needs=("scaling",),
    ),
    FigureEntry(
        name="approximations",
        title="The approximations of S3",
        caption=(
            "Both panels are at j_crit. On the left is the error of the saddle-point m_eq at T = N0/2 and M = "
            "N0/8, which falls until rounding stops it. On the right is the largest error of the rate function, "
            "for M/N0 up to 0.9."
        ),
        needs=("scaling",),
    ),
)
STEP = DerivedStep(
    name="scaling",
    title="scaling fits",
    folder=__name__,
    reads=("scaling_data", "summary"),
    files=lambda plan: ["scaling.nc"],
    seconds=lambda plan: 0.8 + 1e-4 * size_count(plan) ** 2,
    settings=_fit_settings,
    checks={
        "scaling_fits": (
            "Other solvers find the same exponents, amplitudes and limits. Every cell is also fitted again, which "
            "only repeats the computation."
        ),
        "scaling_limits": "Each extrapolated limit is near its known value.",
        "scaling_equals_tables": (
            "The final peak and the onset equal those in the tables. Unless the tables come from the sweep, this "
            "repeats their computation."
        ),
    },
    figures=_FIGURES,
)
