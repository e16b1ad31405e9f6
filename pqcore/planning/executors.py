"""Fit a run to the executor that Snakemake was given, or refuse what cannot work there."""

import sys
from collections.abc import Mapping

from pqcore.engine.plan import Plan
from pqcore.errors import InputError
from pqcore.planning.preflight import require_local_memory
from pqcore.planning.snakemake_internals import Host
from pqcore.steps.registry import REGISTRY
from pqcore.store.memory import total_bytes


def _require_independent_groups(groups: Mapping[str, Mapping[str, str]]) -> None:
    """`groups` has the name of each group's rules, by step. A cluster job has no plan to order them by."""
    for group, rule_of in groups.items():
        for step, rule in rule_of.items():
            needed = list(REGISTRY.reads(step))
            if step not in REGISTRY.derived_steps:  # a job of tables may read j_crit
                needed.append("critical")
            in_same_group = [rule_of[earlier] for earlier in needed if earlier in rule_of]
            if in_same_group:
                raise InputError(
                    f"the group {group} holds {in_same_group[0]} and {rule}, which reads its files. On a cluster "
                    "node they would run side by side. Give each rule its own group; for fewer jobs, raise "
                    "batch_seconds."
                )


def prepare_executor(host: Host, plan: Plan, steps: Mapping[str, str]) -> None:
    """Fit the run to its executor, or raise InputError. `steps` has the step behind each output of our rules."""
    if host.is_local:
        require_local_memory(plan, total_bytes())
        host.limit_memory(total_bytes())
        return
    _require_independent_groups(host.groups_of(steps))
    if host.executor_name == "slurm":
        if host.executor_setting("array_jobs"):
            raise InputError(
                "--slurm-array-jobs is not supported: the SLURM plugin gives a whole array the memory of its first "
                "job, and waits forever when more jobs are ready than --jobs. Remove it; for fewer jobs, raise "
                "batch_seconds."
            )
        from pqcore.planning.slurm_queue import waiting_for_room

        host.extend_executor(waiting_for_room)
    elif host.executor_name == "cluster-generic" and not host.executor_setting("status_cmd"):
        print(
            "pqcore: warning: with no --cluster-generic-status-cmd, this run would wait forever for a job that the "
            "scheduler kills. The manual has one, under Running, Clusters.",
            file=sys.stderr,
        )
