"""pqcore merge."""

from argparse import Namespace
from collections import Counter
from pathlib import Path

from pqcore.commands.arguments import plan_from
from pqcore.commands.verify import verified
from pqcore.config.model import EVEN_MODEL
from pqcore.config.points import method_in
from pqcore.engine.plan import Plan
from pqcore.errors import InputError
from pqcore.planning.planner import make_plan
from pqcore.planning.preflight import require_writable
from pqcore.store.format.layout import user_model_of
from pqcore.store.format.manifest import Manifest
from pqcore.store.format.table import Table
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


def _how_to_use(table: Table, other: Manifest, plan: Plan) -> str:
    """What would make our study use one of the other's tables."""
    ours = user_model_of(plan.requested) or EVEN_MODEL
    theirs = table.model
    if theirs.function != ours.function or theirs.is_canonical != ours.is_canonical:
        return f"they are of the model {theirs.function or 'curie_weiss'}. Set `model` to that"
    if theirs.code != ours.code:
        return f"they come from other code for {theirs.function}. Use the other study's file"
    if ours.function and set(other.parameters) != set(plan.study.config.parameters):
        return f"they have other parameters ({', '.join(other.parameters) or 'none'}). Set `parameters` to those"
    if set(table.keys).isdisjoint(plan.study.families.get(table.family, ())):
        return "add their points to it"
    return "it has their points from other tables, or asks for other settings. Compare the two configs"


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
    plan = make_plan(plan.study)
    unused = set(merged.taken) - set(plan.existing)
    for advice, count in Counter(_how_to_use(table, manifest, plan) for table in unused).most_common():
        print(f"The config does not use {count:,} of them: {advice} before any `pqcore prune`.")
    print("Run `pqcore run` to index them.")
