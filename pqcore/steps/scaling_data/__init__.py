"""Exact values at sizes far beyond any table, for the finite-size scaling."""

from collections.abc import Sequence
from typing import TypedDict

from pqcore.engine.derived_step import DerivedStep
from pqcore.engine.plan import Plan
from pqcore.store.format.layout import J_CRIT, POINT_AXES, Axis, Variable

AXES = {"N0": POINT_AXES["N0"], "x": Axis("scaled coupling (j - 1) sqrt(N0)"), "mu": Axis("M / N0 at T = N0")}
_SADDLE = "at j_crit, T = N0 / 2, M = N0 / 8"
VARIABLES = {
    "j_crit": J_CRIT,
    "peak": Variable(("N0",), "peak at T = N0 and j_crit"),
    "peak_continuous": Variable(("N0",), "root of the peak condition at T = N0 and j_crit, not rounded to the lattice"),
    "onset": Variable(("N0",), "onset of bimodality at j_crit"),
    "susceptibility": Variable(("N0", "x"), "<M^2> / N0 at j = 1 + x / sqrt(N0)"),
    "binder": Variable(("N0", "x"), "Binder cumulant at j = 1 + x / sqrt(N0)"),
    "binder_slope": Variable(("N0",), "derivative in j of the Binder cumulant at j = 1"),
    "saddle_m_eq": Variable(("N0",), f"saddle-point m_eq with its correction, {_SADDLE}"),
    "saddle_error_leading": Variable(("N0",), f"saddle m* minus the exact m_eq, {_SADDLE}"),
    "saddle_error_printed": Variable(("N0",), f"error with the printed correction 1 / (2 N), {_SADDLE}"),
    "saddle_error_corrected": Variable(("N0",), f"error with the correction 1 / N, {_SADDLE}"),
    "rate_function": Variable(("N0", "mu"), "rate function phi of S3 at j_crit, at the M nearest to mu N0"),
    "rate_function_error": Variable(("N0", "mu"), "phi minus -log P / N0, both measured from the smallest M >= 0"),
}


class DataSettings(TypedDict):
    """What the job of scaling_data.nc is told."""

    method: str
    reference: float
    sizes: Sequence[int]


def _data_settings(plan: Plan) -> DataSettings | None:
    critical, scaling = plan.study.config.critical, plan.study.config.scaling
    if not scaling or critical.between:
        return None
    return DataSettings(method=critical.method, reference=critical.reference, sizes=scaling.sizes)


def size_count(plan: Plan) -> int:
    """How many sizes the scaling has."""
    scaling = plan.study.config.scaling
    return len(scaling.sizes) if scaling else 0


STEP = DerivedStep(
    name="scaling_data",
    title="scaling data",
    reads=(),
    files=lambda plan: ["scaling_data.nc"],
    seconds=lambda plan: 1.2 + 0.05 * size_count(plan),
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
)
