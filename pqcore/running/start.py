"""What a run does before its first job.

It removes whatever would otherwise be left with outdated values. It describes the jobs on disk, so that editing the
config meanwhile does not affect them.
"""

import json
import os
import shutil
import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from pqcore.common.errors import StudyError
from pqcore.engine.jobs import ProductJobDescription, TableJobDescription
from pqcore.engine.plan import Job, Plan, PlannedProduct
from pqcore.engine.planning.descriptions import describe_tables
from pqcore.engine.step import is_thinned
from pqcore.steps.archive import ARCHIVE, OUTDATED_ARCHIVE
from pqcore.steps.observables import OBSERVABLES
from pqcore.store.copies import write_copy
from pqcore.store.disk import remove_partial_files
from pqcore.store.earlier_files import set_aside
from pqcore.store.format.manifest import MANIFEST
from pqcore.store.format.records import ProductRecord, TableNotes, is_complete
from pqcore.store.format.table import CHECKS


def _remove(plan: Plan, name: str) -> None:
    path = plan.results / name
    if name == ARCHIVE and path.exists():  # it may be the only copy of a study that was published
        path.replace(plan.results / OUTDATED_ARCHIVE)
        print(
            f"pqcore: {path} holds the study as it was, so it is now {OUTDATED_ARCHIVE}. "
            "`pqcore run archive` packs the current one.",
            file=sys.stderr,
        )
    path.unlink(missing_ok=True)


def _clear_outdated(plan: Plan, scheduled: Collection[str]) -> None:
    """Remove the outdated tables and products. The files of the `scheduled` steps stay until they are replaced."""
    # The checks go last, since their records may be the reason why another table is outdated.
    for table in sorted(plan.outdated_tables, key=lambda table: table.step == CHECKS):
        _remove(plan, table.path)
        _remove(plan, table.record)

    kept = {MANIFEST}  # open_study reads the old index until the new one is written
    for record in plan.in_use:
        kept.update(record.files)
    for name, product in plan.products.items():
        if name in scheduled:
            kept.update(product.files)
    for record in plan.outdated_products:
        for name in set(record.named_files) - kept:
            _remove(plan, name)
    announced = set()
    for name, product in plan.products.items():
        if name in scheduled and product.files:
            announced.add(ProductRecord.announce(plan.results, name, product.files))
    for record in plan.outdated_products:
        if record.path not in announced:
            _remove(plan, record.path)


def _describe_tables(plan: Plan, job: Job) -> TableJobDescription:
    sources = {table: plan.sources[table] for table in job.tables}
    seconds = [cost.seconds for cost in job.tables.values()]
    return describe_tables(plan, sources, seconds, plan.file_of(next(iter(job.tables))))  # they all have the same


def _describe_product(plan: Plan, product: PlannedProduct) -> ProductJobDescription:
    hints = plan.registry.derived_steps[product.name].hints(plan)
    return ProductJobDescription(
        step=product.name,
        fingerprint=product.fingerprint,
        files=list(product.files),
        settings={**product.settings, **hints},
        source_records=plan.source_records(product.name),
    )


def _require_unchanged(plan: Plan) -> None:
    results = plan.results
    absent = plan.pending.keys() - set(plan.outdated_tables)
    has_gained = any(is_complete(results, table) for table in absent)
    has_lost = not all(is_complete(results, table) for table in plan.existing)
    if has_gained or has_lost:
        raise StudyError(f"another run changed {results} while this one was planning. Run the same command again.")


def _bring_back_future_times(plan: Plan, now: float) -> None:
    """Snakemake fails a job whose input is dated after its output, and then deletes that output."""
    for product in plan.products.values():
        for name in (*product.files, product.record):
            with suppress(OSError):
                if (plan.results / name).stat().st_mtime > now:
                    os.utime(plan.results / name)


def _store_inputs(plan: Plan) -> None:
    """Copy the user's files, and complete the records of the old tables that the replay has confirmed."""
    config = plan.study.config
    for file, path in plan.copies_to_renew.items():
        write_copy(plan.results, file, path)
    for record, inputs in plan.confirmed.items():
        notes = TableNotes()
        if record.table.step == OBSERVABLES:
            notes["also_saw"] = plan.study.added_to(record.table.model)
            notes["ignores_stages"] = is_thinned(config.stages, record.table.N0)
        record.complete(inputs, notes)


def freeze(plan: Plan, run_folder: Path, now: float, scheduled: Collection[str]) -> None:
    """Describe every job in `run_folder`, and clear what earlier runs left. The caller holds the lock.

    `scheduled` names the steps that will run.
    """
    _require_unchanged(plan)
    remove_partial_files(plan.results)
    _store_inputs(plan)
    for earlier in run_folder.parent.glob("jobs*"):
        shutil.rmtree(earlier, ignore_errors=True)
    set_aside(plan.results, [record for record in plan.outdated_products if record.name in scheduled])
    _clear_outdated(plan, scheduled)
    _bring_back_future_times(plan, now)
    run_folder.mkdir()
    for job in plan.jobs:
        description = _describe_tables(plan, job).to_json()
        (run_folder / f"{job.step}-{job.name}.json").write_text(json.dumps(description))
    for name, product in plan.products.items():
        description = _describe_product(plan, product).to_json()
        (run_folder / f"{name}.json").write_text(json.dumps(description))
