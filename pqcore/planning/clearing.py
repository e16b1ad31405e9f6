"""Before its first job, a run removes whatever would otherwise be left with outdated values."""

import sys
from collections.abc import Collection

from pqcore.engine.plan import Plan
from pqcore.steps.archive import ARCHIVE, OUTDATED_ARCHIVE
from pqcore.store.format.manifest import MANIFEST
from pqcore.store.format.records import ProductRecord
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


def clear_outdated(plan: Plan, scheduled: Collection[str]) -> None:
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
