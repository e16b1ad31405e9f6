"""The critical coupling of each size."""

from typing import NotRequired, TypedDict

from pqcore.common.identity import Json
from pqcore.engine.plan import Plan
from pqcore.engine.step import DerivedStep
from pqcore.model.critical_keys import critical_key


class CriticalSettings(TypedDict):
    """What the job is told."""

    method: str
    reference: float
    sizes: list[int]
    keys: list[str]  # of the config's own method, then of the others that `couplings` names
    recorded: NotRequired[list[tuple[str, int, float]]]  # the key, N0 and j of each value that a table holds


def _settings(plan: Plan) -> CriticalSettings | None:
    if plan.study.config.model:
        return None
    critical = plan.study.config.critical
    named = set(plan.study.points.critical_keys)
    own = critical_key(critical)
    return CriticalSettings(
        method=critical.method,
        reference=critical.reference,
        sizes=plan.study.points.sizes,
        keys=[own, *sorted(named - {own})],
    )


def _recorded(plan: Plan) -> Json:
    """j_crit may differ in its last bit on another machine, so a value that tables hold is kept."""
    return {"recorded": [(key, N0, j) for (key, N0), j in plan.recorded_j_crit.items()]}


STEP = DerivedStep(
    name="critical",
    title="critical couplings",
    folder=__name__,
    reads=(),
    files=lambda plan: ["critical.nc"],
    seconds=lambda plan: 0.8 + 5e-3 * len(plan.study.config.sizes),
    settings=_settings,
    hints=_recorded,
    checks={
        "critical_definition": (
            "j_crit satisfies its definition, with the moments taken by another method. "
            "For published_fit, this repeats the formula."
        )
    },
)
