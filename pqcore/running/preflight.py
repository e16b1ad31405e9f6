"""Refuse a run that cannot succeed, before its first job, and fit it to its executor."""

import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from pqcore.common.errors import InputError, StudyError, TooLargeError
from pqcore.common.phrases import listing, readable_bytes
from pqcore.engine.plan import Plan
from pqcore.engine.planning.budget import require_disk
from pqcore.running.snakemake_internals import SnakemakeRun
from pqcore.steps.registry import DERIVED_STEPS, REGISTRY
from pqcore.store.disk import nearest_existing
from pqcore.store.memory import total_bytes

_PRODUCT_BYTES = 10**6
_REPORT_BYTES = 5 * 10**6


def require_writable(folder: Path, fix: str) -> None:
    """Refuse a folder that cannot be written or made."""
    if not os.access(nearest_existing(folder), os.W_OK | os.X_OK):
        raise InputError(f"{nearest_existing(folder).absolute()} is read-only. Make it writable, or {fix}.")


def changed_files(plan: Plan, remember: bool = False) -> list[str]:
    """What is wrong with the files in use. Only those touched since they were written are read.

    With `remember`, a touched file that is sound gets its record touched, so that it is not read again.
    """
    problems = list(plan.unreadable)
    for record in plan.in_use:
        touched = record.touched()
        found = record.changed_files(read_all=touched)
        problems += found.values()
        if touched and remember and not found:
            with suppress(OSError):
                os.utime(plan.results / record.path)
    return problems


def disk_needed(plan: Plan) -> float:
    """The bytes that a run would add."""
    needed = sum(cost.disk for cost in plan.pending.values())
    if plan.stale - {"archive"}:
        needed += _PRODUCT_BYTES
    if "report" in plan.stale:
        needed += _REPORT_BYTES
    return needed


def require_runnable(plan: Plan) -> None:
    """Refuse damaged results, a read-only folder and a disk that is too small."""
    if problems := changed_files(plan, remember=True):
        raise StudyError(listing(problems))
    needed = disk_needed(plan)
    if not needed:
        return
    table_folders = {table.path.rpartition("/")[0] for table in plan.pending}
    folders = [plan.results] + [plan.results / name for name in sorted(table_folders)]
    for folder in folders:
        require_writable(folder, "set `results` to another folder")
    require_disk(plan, plan.pending.items(), needed)


def require_harmless_backup(manifest: str) -> None:
    """Refuse a run in which Snakemake's backup of `manifest` would destroy another file.

    Snakemake appends the path to its folder of backups, so a path that starts with ../.. leads out of .snakemake.
    """
    backup = Path(os.path.normpath(f".snakemake/backups/{manifest}"))
    if not backup.is_relative_to(".snakemake") and backup.exists():
        raise InputError(
            f"Snakemake would overwrite {backup} with its backup of {manifest}. "
            "Give `results` as an absolute path, or move that file away."
        )


def require_local_memory(plan: Plan, total: int) -> None:
    """Refuse a job that would not fit in `total` bytes."""
    for table, cost in plan.pending.items():
        if cost.memory > total:
            raise TooLargeError(
                f"one {table.step} job at N0 = {table.N0:,} needs about {readable_bytes(cost.memory)} of memory, and "
                f"this machine or container has {readable_bytes(total)}. "
                f"Lower {plan.registry.settings_to_lower(table.step)}, or use --slurm.",
                excess="memory",
            )


def _require_independent_groups(groups: Mapping[str, Mapping[str, str]]) -> None:
    """`groups` has the name of each group's rules, by step. A cluster job has no plan to order them by."""
    for group, rule_of in groups.items():
        for step, rule in rule_of.items():
            needed = list(REGISTRY.reads(step))
            if step not in DERIVED_STEPS:  # a job of tables may read j_crit
                needed.append("critical")
            in_same_group = [rule_of[earlier] for earlier in needed if earlier in rule_of]
            if in_same_group:
                raise InputError(
                    f"the group {group} holds {in_same_group[0]} and {rule}, which reads its files. On a cluster "
                    "node they would run side by side. Give each rule its own group; for fewer jobs, raise "
                    "batch_seconds."
                )


def prepare_executor(host: SnakemakeRun, plan: Plan, steps: Mapping[str, str]) -> None:
    """Fit the run to its executor, or raise InputError. `steps` has the step behind each output of our rules."""
    if host.executor.common_settings.local_exec:
        require_local_memory(plan, total_bytes())
        host.limit_memory(total_bytes())
        return
    _require_independent_groups(host.groups_of(steps))
    if host.executor.name == "slurm":
        if host.executor_setting("array_jobs"):
            raise InputError(
                "--slurm-array-jobs is not supported: the SLURM plugin gives a whole array the memory of its first "
                "job, and waits forever when more jobs are ready than --jobs. Remove it; for fewer jobs, raise "
                "batch_seconds."
            )
        from pqcore.running.slurm_queue import waiting_for_room

        host.extend_executor(waiting_for_room)
    elif host.executor.name == "cluster-generic" and not host.executor_setting("status_cmd"):
        print(
            "pqcore: warning: with no --cluster-generic-status-cmd, this run would wait forever for a job that the "
            "scheduler kills. The manual has one, under Running, Clusters.",
            file=sys.stderr,
        )


def require_new_file(out: Path, results: Path, force: bool) -> None:
    """Refuse an output that would replace something unasked, or a part of the results even if asked."""
    if out.is_dir():
        raise InputError(f"{out} is a folder. Name a file.")
    if out.exists() and out.resolve().is_relative_to(results.resolve()):
        raise InputError(f"{out} exists inside {results}. Choose another name.")
    if out.exists() and not force:
        raise InputError(f"{out} exists. Choose another name, or add --force to replace it.")
    require_writable(out.parent, "write the file elsewhere")
