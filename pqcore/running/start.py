"""What a run does before its first job.

It keeps the finished study that it displaces, and removes whatever would otherwise be left with outdated values. It
describes the jobs on disk, so that editing the config meanwhile does not affect them.
"""

import os
import shutil
import sys
from collections.abc import Collection
from contextlib import suppress
from itertools import count
from pathlib import Path

from pqcore.common.errors import StudyError
from pqcore.engine.derived_step import derived_steps
from pqcore.engine.jobs import ProductJobDescription, TableJobDescription, write_job_file
from pqcore.engine.plan import Job, Plan, PlannedProduct
from pqcore.engine.planning.descriptions import describe_tables
from pqcore.engine.step import is_thinned
from pqcore.steps.archive import ARCHIVE
from pqcore.steps.observables import OBSERVABLES
from pqcore.store.copies import write_copy
from pqcore.store.disk import remove_partial_files
from pqcore.store.earlier_files import set_aside
from pqcore.store.format.earlier_studies import keep_if_finished
from pqcore.store.format.manifest import MANIFEST, PLANNED
from pqcore.store.format.records import ProductRecord, TableNotes, is_complete, write_sealed
from pqcore.store.format.table import CHECKS
from pqcore.store.lock import time_in


def _rename_archive(results: Path) -> None:
    """It may be the only copy of a study that was published, and so may each that was renamed before."""
    names = (f"study.outdated{f'-{number}' if number > 1 else ''}.tar" for number in count(1))
    free = next(name for name in names if not os.path.lexists(results / name))
    (results / ARCHIVE).rename(results / free)
    print(
        f"pqcore: {results / ARCHIVE} holds the study as it was, so it is now {free}. "
        "`pqcore run archive` packs the current one.",
        file=sys.stderr,
    )


def _clear_outdated(plan: Plan, scheduled: Collection[str]) -> None:
    """Remove the outdated tables and products. The files of the `scheduled` steps stay until they are replaced."""
    results = plan.results
    # The checks go last, since their records may be the reason why another table is outdated.
    for table in sorted(plan.outdated_tables, key=lambda table: table.step == CHECKS):
        (results / table.path).unlink(missing_ok=True)
        (results / table.record).unlink(missing_ok=True)

    outdated = {name for record in plan.outdated_products for name in record.named_files}
    if ("archive" in scheduled or ARCHIVE in outdated) and (results / ARCHIVE).exists():
        _rename_archive(results)
    staying = {MANIFEST}.union(*(record.files for record in plan.in_use))
    for name, product in plan.products.items():
        if name in scheduled:
            staying.update(product.files)
    for name in outdated - staying:
        (results / name).unlink(missing_ok=True)
    # A step that the user forces is still in use, and Snakemake will delete its record.
    earlier = [record for record in (*plan.outdated_products, *plan.in_use) if isinstance(record, ProductRecord)]
    handed_over = {
        ProductRecord.hand_over(results, name, [record for record in earlier if record.name == name], staying)
        for name in plan.products.keys() & scheduled
    }
    for record in plan.outdated_products:
        if record.path not in handed_over:
            (results / record.path).unlink(missing_ok=True)


def _describe_tables(plan: Plan, job: Job) -> TableJobDescription:
    sources = {table: plan.sources[table] for table in job.tables}
    seconds = [cost.seconds for cost in job.tables.values()]
    return describe_tables(plan, sources, seconds, plan.file_of(next(iter(job.tables))))  # they all have the same


def _describe_product(plan: Plan, product: PlannedProduct) -> ProductJobDescription:
    job_settings = derived_steps(plan.registry)[product.name].job_settings(plan)
    return ProductJobDescription(
        step=product.name,
        fingerprint=product.fingerprint,
        files=list(product.files),
        settings={**product.settings, **job_settings},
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
    """Copy the user's files, and complete the records of the tables that the replay has confirmed."""
    config = plan.study.config
    for file, path in plan.copies_to_renew.items():
        write_copy(plan.results, file, path)
    for record, inputs in plan.confirmed.items():
        notes = TableNotes()
        if record.table.step == OBSERVABLES:
            notes["also_saw"] = plan.study.added_to(record.table.model)
            notes["ignores_stages"] = is_thinned(config.stages, record.table.N0)
        record.confirm(inputs, notes)


def write_job_files(plan: Plan, run_folder: Path, scheduled: Collection[str]) -> None:
    """Describe every job in `run_folder`, and clear what earlier runs left. The caller holds the lock.

    `scheduled` names the steps that will run.
    """
    _require_unchanged(plan)
    remove_partial_files(plan.results)
    if "verdict" in plan.stale or "verdict" in scheduled:
        keep_if_finished(plan.results)
    _store_inputs(plan)
    for earlier in run_folder.parent.glob("jobs*"):
        shutil.rmtree(earlier, ignore_errors=True)
    set_aside(plan.results, [record for record in plan.outdated_products if record.name in scheduled])
    products = {name: _describe_product(plan, product) for name, product in plan.products.items()}
    _clear_outdated(plan, scheduled)
    if "manifest" in plan.stale:
        write_sealed(plan.results / PLANNED, products["manifest"].settings)
    _bring_back_future_times(plan, now=time_in(run_folder.parent))
    run_folder.mkdir()
    for job in plan.jobs:
        write_job_file(run_folder / f"{job.step}-{job.name}.job", _describe_tables(plan, job))
    for name, product in products.items():
        write_job_file(run_folder / f"{name}.job", product)
