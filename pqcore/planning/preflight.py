"""Refuse a run that cannot succeed, before its first job."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from pqcore.engine.checks.tables import TABLE_STEPS
from pqcore.errors import InputError, StudyError, TooLargeError
from pqcore.planning.plan import Plan
from pqcore.store.disk import nearest_existing
from pqcore.store.format.integrity import listing
from pqcore.units import readable_bytes

_PRODUCT_BYTES = 10**6
_REPORT_BYTES = 5 * 10**6


def require_writable(folder: Path, fix: str) -> None:
    """Refuse a folder that cannot be written or made."""
    if not os.access(nearest_existing(folder), os.W_OK | os.X_OK):
        raise InputError(f"{nearest_existing(folder).absolute()} is read-only. Make it writable, or {fix}.")


def damage(plan: Plan, remember: bool = False) -> list[str]:
    """What is wrong with the files in use. Only those touched since they were written are read."""
    problems = list(plan.unreadable)
    for record in plan.in_use:
        touched = record.touched()
        found = list(record.damage(read_all=touched))
        problems += found
        if touched and remember and not found:
            with suppress(OSError):
                os.utime(plan.results / record.path)
    return problems


def disk_needed(plan: Plan) -> float:
    """The bytes that a run would add."""
    products = _PRODUCT_BYTES * bool(plan.stale - {"archive"}) + _REPORT_BYTES * ("report" in plan.stale)
    return sum(cost.disk for cost in plan.pending.values()) + products


def disk_free(plan: Plan) -> int:
    """The bytes free where the results go."""
    return shutil.disk_usage(nearest_existing(plan.results)).free


def require_runnable(plan: Plan) -> None:
    """Refuse damaged results, a read-only folder and a disk that is too small."""
    if problems := damage(plan, remember=True):
        raise StudyError(listing(problems))
    if not (needed := disk_needed(plan)):
        return
    table_folders = {batch.path.rpartition("/")[0] for batch in plan.pending}
    for folder in (plan.results, *(plan.results / name for name in sorted(table_folders))):
        require_writable(folder, "set `results` to another folder")
    if needed > (free := disk_free(plan)):
        largest = max(plan.pending, key=lambda batch: plan.pending[batch].disk, default=None)
        settings = TABLE_STEPS[largest.step if largest else "pq"].settings_to_lower
        raise TooLargeError(
            f"the study needs about {readable_bytes(needed)} more disk, and {plan.results} has "
            f"{readable_bytes(free)} free. Free some space, set `results` to a larger disk, use fewer "
            f"couplings, or lower {settings}."
        )


def require_local_memory(plan: Plan, total: int) -> None:
    """Refuse a job that would not fit in `total` bytes."""
    for batch, cost in plan.pending.items():
        if cost.memory > total:
            raise TooLargeError(
                f"one {batch.step} job at N0 = {batch.N0:,} needs about {readable_bytes(cost.memory)} of memory, and "
                f"this machine or container has {readable_bytes(total)}. "
                f"Lower {TABLE_STEPS[batch.step].settings_to_lower}, or use --slurm."
            )
