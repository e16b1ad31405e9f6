"""The derived files of a study, each with the fingerprint of everything that it depends on."""

from collections import defaultdict

from pqcore.engine.derived_step import Outline, Product
from pqcore.numerics import numerics_version
from pqcore.steps.derived_registry import DERIVED_STEPS
from pqcore.store.format.identity import digest


def plan_products(outline: Outline) -> None:
    """Fill in outline.products."""
    made_of = defaultdict(list)
    for layout in outline.requested:
        made_of[layout.step].append([layout.id, list(layout.items)])
    fingerprints = {step: digest([outline.points_digest, layouts]) for step, layouts in made_of.items()}
    for name, step in DERIVED_STEPS.items():
        if (settings := step.settings(outline)) is None:
            continue
        files = step.files(outline)
        versions = [numerics_version(name), bool(step.checks) and numerics_version("checks")]
        # The manifest comes after the steps that it lists, so reading it adds nothing to their fingerprints.
        of_sources = [fingerprints.get(each) for each in step.sources]
        fingerprints[name] = digest([name, versions, files, settings, of_sources])
        outline.products[name] = Product(name, fingerprints[name], tuple(files), settings, step.seconds(outline))
