"""A run writes over no file that it has not written itself."""

import os
from collections.abc import Collection
from pathlib import Path

from pqcore.common.errors import InputError, StudyError
from pqcore.engine.plan import Plan
from pqcore.steps.report import OBSERVABLE_FIGURES, OBSERVABLE_PREFIX
from pqcore.store.format.manifest import MANIFEST, PLANNED
from pqcore.store.format.records import in_the_way, read_sealed, unrecorded_files
from pqcore.store.format.table import CHECKS
from pqcore.store.originals import ORIGINALS


def _is_sealed(path: Path) -> bool:
    try:
        read_sealed(path)
    except (OSError, StudyError):
        return False
    return True


def _files_to_write(plan: Plan, steps: Collection[str]) -> list[str]:
    names = [name for step, product in plan.products.items() if step in steps for name in product.files]
    if OBSERVABLE_FIGURES in steps:  # its job looks again, since a function may return other names than its own
        for function in plan.study.config.user_functions:
            names += [f"figures/{OBSERVABLE_PREFIX}{function}.{suffix}" for suffix in ("png", "pdf")]
    # No record names the logs, so they count as ours once a run has used the folder.
    if not any(os.path.exists(plan.results / name) for name in ("records", ".run")):
        names += [ORIGINALS, *(f"logs/{step}.log" for step in (*steps, CHECKS))]
    return [*names, PLANNED]


def require_none_in_the_way(plan: Plan, steps: Collection[str]) -> None:
    """InputError if a run of these steps would replace or delete a file that the user has saved or edited."""
    results = plan.results
    unrecorded = unrecorded_files(results, _files_to_write(plan, steps))
    names = [name for name in unrecorded if name not in (MANIFEST, PLANNED) or not _is_sealed(results / name)]
    for record in plan.outdated_products:
        names += record.changed_files(read_all=record.touched())
    if names:
        raise InputError(in_the_way(results, names))
