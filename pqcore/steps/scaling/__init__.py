"""Finite-size scaling: exact values at sizes far beyond any table, then their fits."""

from collections.abc import Sequence
from typing import TypedDict

from pqcore.engine.figure_entry import FigureEntry
from pqcore.engine.plan import Plan
from pqcore.engine.step import DerivedStep


class DataSettings(TypedDict):
    """What the job of scaling_data.nc is told."""

    method: str
    reference: float
    sizes: Sequence[int]


class FitSettings(TypedDict):
    """What the job of scaling.nc is told."""

    method: str
    reference: float
    fit_window: Sequence[int]


def _data_settings(plan: Plan) -> DataSettings | None:
    critical, scaling = plan.study.config.critical, plan.study.config.scaling
    if not scaling:
        return None
    return DataSettings(method=critical.method, reference=critical.reference, sizes=scaling.sizes)


def _fit_settings(plan: Plan) -> FitSettings | None:
    critical, scaling = plan.study.config.critical, plan.study.config.scaling
    if not scaling:
        return None
    return FitSettings(method=critical.method, reference=critical.reference, fit_window=scaling.fit_window)


def _size_count(plan: Plan) -> int:
    scaling = plan.study.config.scaling
    return len(scaling.sizes) if scaling else 0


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

DATA = DerivedStep(
    name="scaling_data",
    title="scaling data",
    folder=__name__,
    reads=(),
    files=lambda plan: ["scaling_data.nc"],
    seconds=lambda plan: 1.2 + 0.05 * _size_count(plan),
    settings=_data_settings,
    checks={
        "scaling_j_crit": (
            "The j_crit of each scaling size satisfies its definition. At the study's own sizes, this repeats "
            "critical_definition."
        ),
        "scaling_canonical": "The final peak and the onset equal those from direct sums. Error in lattice steps.",
        "scaling_moments": "The susceptibility, the Binder cumulant and its slope equal those from a quadrature.",
        "scaling_formulas": "The unrounded peak, the saddle point and the rate function satisfy their equations.",
    },
    check_module="check_data",
)
FITS = DerivedStep(
    name="scaling",
    title="scaling fits",
    folder=__name__,
    reads=("scaling_data", "summary"),
    files=lambda plan: ["scaling.nc"],
    seconds=lambda plan: 0.8 + 1e-4 * _size_count(plan) ** 2,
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
    check_module="check_fit",
    figures=_FIGURES,
)
