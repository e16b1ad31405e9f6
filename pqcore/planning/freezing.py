"""Describe the jobs of one run on disk, so that editing the config meanwhile does not affect them."""

import json
import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from itertools import accumulate
from pathlib import Path
from typing import Any

from pqcore.errors import StudyError
from pqcore.planning.clearing import clear_outdated
from pqcore.planning.jobs import Job
from pqcore.planning.outdated_products import Sources
from pqcore.planning.plan import Plan
from pqcore.steps.derived_registry import DERIVED_STEPS
from pqcore.store.disk import remove_partial_files
from pqcore.store.format.records import is_complete


def _job_description(plan: Plan, job: Job) -> dict[str, Any]:
    ends = [0.0, *accumulate(cost.seconds / job.seconds for cost in job.tables.values())]
    tables = [
        {
            "batch": batch.to_json(),
            "sources": [source.to_json() for source in plan.sources[batch]],
            "layouts": {
                name: plan.layouts[name].to_json() for name in {each.layout for each in (batch, *plan.sources[batch])}
            },
            "share": ends[number : number + 2],
        }
        for number, batch in enumerate(job.tables)
    ]
    description: dict[str, Any] = {"tables": tables}
    if code := plan.code_of(next(iter(job.tables))):
        description["code"] = {"path": str(Path(code.path).absolute()), "sources": code.sources}
    return description


def _bring_back_future_times(plan: Plan, now: float) -> None:
    """Snakemake fails a job whose input is dated after its output, and then deletes that output."""
    for product in plan.products.values():
        for name in (*product.files, product.record):
            with suppress(OSError):
                if (plan.results / name).stat().st_mtime > now:
                    os.utime(plan.results / name)


def freeze(plan: Plan, run_folder: Path, now: float, scheduled: Collection[str]) -> None:
    """Describe every job in `run_folder`, and clear what earlier runs left. The caller holds the lock.

    `scheduled` names the steps that will run.
    """
    results = plan.results
    finished = [batch for batch in plan.pending.keys() - set(plan.outdated_tables) if is_complete(results, batch)]
    if finished or not all(is_complete(results, batch) for batch in plan.existing):
        raise StudyError(f"another run changed {results} while this one was planning. Run the same command again.")
    remove_partial_files(results)
    for earlier in run_folder.parent.glob("jobs*"):
        shutil.rmtree(earlier, ignore_errors=True)
    clear_outdated(plan, scheduled)
    _bring_back_future_times(plan, now)
    run_folder.mkdir()
    for job in plan.jobs:
        (run_folder / f"{job.step}-{job.name}.json").write_text(json.dumps(_job_description(plan, job)))
    sources = Sources(plan.outline)
    for name, product in plan.products.items():
        description = {
            "name": name,
            "fingerprint": product.fingerprint,
            "files": product.files,
            "settings": product.settings | DERIVED_STEPS[name].hints(plan.outline),
            "source_records": sources.records(name),
        }
        (run_folder / f"{name}.json").write_text(json.dumps(description))
