"""The products of a study, and which of them are current.

A product is current if its record has today's fingerprint, and was made from the files that the study has now.
"""

from collections import defaultdict

from pqcore.common.identity import digest
from pqcore.common.versions import FORMAT_VERSION, numerics_version
from pqcore.engine.derived_step import derived_steps
from pqcore.engine.plan import Plan, PlannedProduct
from pqcore.store.format.records import ProductRecord, Record, checksums_of, product_records
from pqcore.store.format.table import CHECKS


def plan_products(plan: Plan) -> None:
    """Fill in plan.products, each with a fingerprint of everything that it depends on."""
    layouts_by_step = defaultdict(list)
    for layout in plan.requested:
        layouts_by_step[layout.step].append([layout.id, list(layout.items)])
    fingerprints = {step: digest([plan.study.points.digest, layouts]) for step, layouts in layouts_by_step.items()}

    for name, step in derived_steps(plan.registry).items():
        settings = step.settings(plan)
        if settings is None:
            continue
        files = step.files(plan)
        versions = [numerics_version(name), numerics_version(CHECKS) if step.checks else False]
        # The manifest comes after the steps that it lists, so reading it adds nothing to their fingerprints.
        of_sources = [fingerprints.get(source) for source in plan.registry.depends_on(name)]
        fingerprints[name] = digest([name, FORMAT_VERSION, versions, files, settings, of_sources])
        plan.products[name] = PlannedProduct(
            name=name,
            fingerprint=fingerprints[name],
            files=tuple(files),
            settings=dict(settings),
            seconds=step.seconds(plan),
        )


def _is_current(record: ProductRecord, source_paths: list[str], in_use: dict[str, Record]) -> bool:
    """`in_use` has the records of the files that this run will leave as they are, by path."""
    if not all(path in in_use for path in source_paths):
        return False
    if record.made_from != checksums_of(in_use[path] for path in source_paths):
        return False
    return all((record.results / name).exists() for name in record.files)


def sort_product_records(plan: Plan) -> None:
    """Decide which products are stale, and which records are in use, outdated or unused."""
    records, unreadable = product_records(plan.results)
    plan.unreadable += unreadable
    left = {record.path: record for record in records}
    in_use = {record.path: record for record in plan.in_use}
    steps = derived_steps(plan.registry)
    for name, product in plan.products.items():
        record = left.get(product.record)
        is_outdated = steps[name].is_outdated(plan)
        if record and not is_outdated and _is_current(record, plan.source_records(name), in_use):
            in_use[record.path] = left.pop(record.path)
            plan.in_use.append(record)
        else:  # so whatever is made from it is stale too
            plan.stale.add(name)

    plan.outdated_products = [record for record in left.values() if record.name in plan.products]
    switched_off = [record for record in left.values() if record.name not in plan.products]
    plan.unused += switched_off
    # A report or a scaling that was switched off stays until the data change. Then all of it goes.
    now = checksums_of([*plan.in_use, *switched_off])
    if not all(record.knows_its_sources and record.made_from.items() <= now.items() for record in switched_off):
        plan.outdated_products += switched_off
