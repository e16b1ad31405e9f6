"""The critical coupling of each size, and under `critical.between` of each value of the parameters too."""

from __future__ import annotations

from typing import TYPE_CHECKING, NotRequired, TypedDict

from pqcore.common.identity import Json
from pqcore.engine.derived_step import DerivedStep
from pqcore.engine.plan import Plan
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.points import Points
from pqcore.steps import peak_search

if TYPE_CHECKING:
    from pqcore.config.keys import Config

# What critical.nc and scaling.nc have under `critical.between`, beside j_crit.
LIMIT_NAMES = ("j_c", "width_exponent", "susceptibility_exponent")
_TAKEN_NAMES = {"peak_susceptibility", *LIMIT_NAMES, *(f"{name}_error" for name in LIMIT_NAMES), *peak_search.VARIABLES}


class CriticalSettings(TypedDict):
    """What the job is told."""

    method: str
    reference: float
    sizes: list[int]
    ids: list[str]  # of the config's own method, then of the others that `couplings` names
    recorded: NotRequired[dict[str, CriticalCouplings]]  # by id, the values that tables hold
    # Under `critical.between`:
    between: NotRequired[tuple[float, float]]
    is_curie_weiss: NotRequired[bool]
    lines: NotRequired[Points]  # the points of the searches of the study's own lines
    tables: NotRequired[list[str]]  # the paths of the tables that hold them


def _settings(plan: Plan) -> CriticalSettings | None:
    config = plan.study.config
    if not config.has_j_crit:
        return None
    named = set(plan.study.points.critical_ids)
    own = config.critical_id()
    return CriticalSettings(
        method=config.critical.method,
        reference=config.critical.reference,
        sizes=plan.study.points.sizes,
        ids=[own, *sorted(named - {own})],
    )


def _job_settings(plan: Plan) -> Json:
    """j_crit may differ in its last bits on another machine, so a value that tables hold is kept."""
    job_settings: Json = {"recorded": plan.recorded_j_crit}
    if between := plan.study.config.critical.between:
        sizes = set(plan.study.points.sizes)
        job_settings |= {"between": between, "is_curie_weiss": plan.study.config.model is None}
        job_settings["lines"] = plan.study.points.at_coupling(between[0])
        job_settings["tables"] = [
            table.path for table in plan.tables if table.step == peak_search.STEP.name and table.N0 in sizes
        ]
    return job_settings


def _own_names(config: Config) -> dict[str, str]:
    return dict.fromkeys(_TAKEN_NAMES, "a result of `critical.between`") if config.critical.between else {}


STEP = DerivedStep(
    name="critical",
    title="critical couplings",
    reads=(peak_search.STEP.name,),
    files=lambda plan: ["critical.nc"],
    seconds=lambda plan: 0.8 + 5e-3 * len(plan.study.config.sizes),
    settings=_settings,
    job_settings=_job_settings,
    own_names=_own_names,
    checks={
        "critical_definition": (
            "j_crit satisfies its definition, with the moments taken by another method. "
            "For published_fit, this repeats the formula."
        ),
    },
)
