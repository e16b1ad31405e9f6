"""pqcore merge."""

from argparse import Namespace
from pathlib import Path

from pqcore.commands.arguments import plan_from
from pqcore.commands.verify import verified
from pqcore.config.points import method_in
from pqcore.engine.plan import Plan
from pqcore.errors import InputError
from pqcore.planning.planner import make_plan
from pqcore.planning.preflight import require_writable
from pqcore.store.lock import ResultsLock
from pqcore.store.reading.critical import couplings_by_method
from pqcore.store.sharing.merge import merge_tables
from pqcore.units import counted


def _our_j_crit(plan: Plan) -> dict[tuple[str, int], float]:
    """The values that our tables or a current critical.nc have, by key and size."""
    values = {}
    if "critical" in plan.products and "critical" not in plan.stale:
        by_method = couplings_by_method(plan.results / "critical.nc")
        for key in plan.products["critical"].settings["keys"]:
            for N0, j in by_method[method_in(key)].items():
                values[key, N0] = j
    return values | plan.recorded_j_crit


def execute(arguments: Namespace) -> None:
    """Verify another study, and take in its tables."""
    plan = plan_from(arguments.config_file, arguments.config)
    other = Path(arguments.other)
    if other.exists() and plan.results.exists() and other.samefile(plan.results):
        raise InputError(f"{other} is this study's own results folder. Name another one, or an archive.")
    require_writable(plan.results, "set `results` to another folder")
    with verified(other, arguments.checksums_only) as manifest, ResultsLock(plan.results):
        merged = merge_tables(manifest, plan.results, _our_j_crit(make_plan(plan.study)))
    print(
        f"Took {counted(len(merged.taken), 'table')} into {plan.results}; {len(merged.present):,} were there already."
    )
    if merged.conflicting:
        print(f"Left out {counted(len(merged.conflicting), 'table')} whose j_crit differs in its last digits.")
    if unused := len(set(merged.taken) - set(make_plan(plan.study).existing)):
        print(f"The config does not use {unused:,} of them: add their points to it before any `pqcore prune`.")
    print("Run `pqcore run` to index them.")
