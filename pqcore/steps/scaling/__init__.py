"""The finite-size scaling: the paper's fits, or under `critical.between` the critical point of any model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypedDict

from pqcore.engine.derived_step import DerivedStep
from pqcore.engine.figures import AvailableData, FigureEntry
from pqcore.engine.plan import Plan
from pqcore.steps.scaling_data import size_count
from pqcore.store.format.manifest import setting_in


class FitSettings(TypedDict):
    """What the job of the paper's scaling is told."""

    method: str
    reference: float
    fit_window: Sequence[int]


class PeakSettings(TypedDict):
    """What the job is told under `critical.between`."""

    between: Sequence[float]
    sizes: list[int]


def _settings(plan: Plan) -> FitSettings | PeakSettings | None:
    critical, scaling = plan.study.config.critical, plan.study.config.scaling
    if not scaling:
        return None
    if critical.between:
        return PeakSettings(between=critical.between, sizes=list(scaling.sizes))
    return FitSettings(method=critical.method, reference=critical.reference, fit_window=scaling.fit_window)


def _seconds(plan: Plan) -> float:
    searches = plan.study.searches
    return 0.8 + (3e-4 * len(searches) if searches else 1e-4 * size_count(plan) ** 2)


def _has_searches(available: AvailableData) -> bool:
    return setting_in(available.config, "critical", "between") is not None


_OF_THE_PAPER = (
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
_OF_ANY_MODEL = (
    FigureEntry(
        name="phase_boundary",
        title="The phase boundary",
        caption=(
            "On the left is j_c against each parameter that varies, with its error. The dashed line is j_crit of the "
            "largest size, which goes on where there is no j_c. On the right are the two exponents. Both "
            "are 1/2 at an ordinary critical point of these models, and 1 at a first-order transition."
        ),
        needs=("scaling",),
        has_data=lambda available: _has_searches(available) and bool(available.swept_parameters),
    ),
    FigureEntry(
        name="critical_point",
        title="The approach to the critical point",
        caption=(
            "On the left is j_crit, and in the middle the height of the peak. On the right are the exponents between "
            "neighbouring sizes: of the steps of j_crit, and of the height. A dotted line is a limit, and its band is "
            "the error."
        ),
        needs=("scaling",),
        has_data=_has_searches,
    ),
)
_FIGURES = (
    *(replace(each, has_data=lambda available: not _has_searches(available)) for each in _OF_THE_PAPER),
    *_OF_ANY_MODEL,
)

STEP = DerivedStep(
    name="scaling",
    title="scaling fits",
    reads=("manifest", "peak_search", "scaling_data", "summary"),
    files=lambda plan: ["scaling.nc"],
    seconds=_seconds,
    settings=_settings,
    figures=_FIGURES,
)
