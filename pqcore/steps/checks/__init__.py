"""The tally of the checks (collect.py), and its verdict (verdict.py). engine/checks/ writes their tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pqcore.common.identity import Json
from pqcore.engine.derived_step import DerivedStep
from pqcore.engine.plan import Plan
from pqcore.engine.planning.descriptions import describe_replays
from pqcore.model.user_functions import MODEL

if TYPE_CHECKING:
    from pqcore.config.keys import Config


def _replays(plan: Plan) -> Json:
    """The user's functions are called again once all tables are there, since no job has seen those of the others.

    The checks of a model call it again themselves, so it is replayed only if they have not seen some of its tables.
    """
    if not plan.study.config.functions or "verdict" not in plan.stale:
        return {"replays": []}
    is_extended = any(not plan.layouts[table.layout].function for table in plan.pending) and bool(plan.existing)
    replays = [each for each in describe_replays(plan, plan.tables) if is_extended or each.functions != [MODEL]]
    return {"replays": replays}


def _own_names(config: Config) -> dict[str, str]:
    of_worst_point = [f"worst_{name}" for name in ("residual", "tolerance", "N0", "j", *config.parameters)]
    return dict.fromkeys(["meaning", "points", "failures", *of_worst_point], "a variable of checks.nc")


COLLECT = DerivedStep(
    name="collect_checks",
    title="tally of the checks",
    # It reads the observables to refuse two that return the same name. A study has not passed without its estimates.
    reads=("manifest", "checks", "observables", "critical", "summary", "scaling_data", "scaling", "fits"),
    files=lambda plan: ["checks.nc"],
    seconds=lambda plan: 0.4 + 0.003 * len(plan.tables) + 1e-5 * len(plan.study.points),
    own_names=_own_names,
)
# A job of its own, because Snakemake deletes the outputs of a job that fails.
VERDICT = DerivedStep(
    name="verdict",
    title="verdict of the checks",
    reads=("manifest", "collect_checks"),
    files=lambda plan: [],
    seconds=lambda plan: 0.3,
    job_settings=_replays,
)
