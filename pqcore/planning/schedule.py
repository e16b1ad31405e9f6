"""A plan as the Snakefile sees it, and as it is frozen on disk for the jobs of one run.

A cluster job parses the Snakefile again while other jobs finish. It reads the frozen schedule
and does not plan, so its batch keeps its name and members.
"""

import shutil
from pathlib import Path
from typing import Any

from pqcore.config.points import is_critical
from pqcore.errors import StudyError
from pqcore.planning.costs import BASE_MEMORY, JobCost
from pqcore.planning.plan import Plan
from pqcore.steps.report.catalogue import figures_of
from pqcore.store.batches import Batch
from pqcore.store.files import partial_files, write_json
from pqcore.store.records import table_record_path

SCHEDULE = ".run/schedule.json"
JOBS = ".run/jobs"


def _resources(cost: JobCost) -> dict[str, int]:
    return {"mem_mb": cost.mem_mb, "runtime": cost.runtime_minutes}


def make_schedule(plan: Plan, sources: dict[Batch, list[Batch]]) -> dict[str, Any]:
    """Paths relative to the results folder, and resources."""

    def files(batches: list[Batch]) -> list[str]:
        # Naming the record too makes Snakemake redo a table that has lost it.
        records = [table_record_path(batch.path) for batch in batches if batch in plan.pending]
        return [batch.path for batch in batches] + records

    stages = list(dict.fromkeys(layout.step for layout in plan.layouts.values()))
    points = sum(map(len, plan.study.points.values()))
    product_cost = _resources(JobCost(60 + 1e-3 * points, 0, BASE_MEMORY + 2000 * points))
    figures = figures_of(stages, "scaling" in plan.products)
    return {
        "jobs": {
            batch.name: {
                "stage": batch.step,
                "reads": files(sources[batch]),
                "critical": batch.step == "meq" and any(map(is_critical, batch.keys)),
                **_resources(cost),
            }
            for batch, cost in plan.pending.items()
        },
        "existing": {step: files([batch for batch in plan.existing if batch.step == step]) for step in stages},
        "pending": {step: files([batch for batch in plan.pending if batch.step == step]) for step in stages},
        "products": {
            name: {
                "files": product.files,
                "record": product.record,
                "stale": name in plan.stale,
                **product_cost,
            }
            for name, product in plan.products.items()
        },
        "figures": {figure.name: figure.title for figure in figures},
    }


def _job_description(plan: Plan, batch: Batch, sources: list[Batch]) -> dict[str, Any]:
    layouts = dict.fromkeys(each.layout for each in (batch, *sources))
    return {
        "batch": batch.to_json(),
        "sources": [source.to_json() for source in sources],
        "layouts": {name: plan.layouts[name].to_json() for name in layouts},
    }


def freeze(plan: Plan, sources: dict[Batch, list[Batch]], schedule: dict[str, Any]) -> None:
    """Describe every job on disk, and clear what a killed run left. The caller holds the lock."""
    results = plan.results
    finished = [batch for batch in plan.pending if _is_complete(results, batch)]
    if finished or not all(_is_complete(results, batch) for batch in plan.existing):
        raise StudyError(f"another run changed {results} while this one was planning. Run the same command again.")
    for path in partial_files(results):
        path.unlink(missing_ok=True)
    shutil.rmtree(results / JOBS, ignore_errors=True)
    for batch in plan.pending:
        write_json(results / JOBS / f"{batch.name}.json", _job_description(plan, batch, sources[batch]))
    for name, product in plan.products.items():
        if name in plan.stale:
            (results / product.record).unlink(missing_ok=True)  # so it stays stale if this run dies
        description = {"product": name, "fingerprint": product.fingerprint, "files": product.files}
        write_json(results / JOBS / Path(product.record).name, description | {"settings": product.settings})
    write_json(results / SCHEDULE, schedule)


def _is_complete(results: Path, batch: Batch) -> bool:
    return (results / batch.path).exists() and (results / table_record_path(batch.path)).exists()
