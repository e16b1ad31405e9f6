"""The study as one tar file."""

from pqcore.engine.derived_step import DerivedStep
from pqcore.steps.registry import STEPS

ARCHIVE = "study.tar"
OUTDATED_ARCHIVE = "study.outdated.tar"

STEP = DerivedStep(
    name="archive",
    title="archive",
    reads=(
        "manifest",
        *STEPS,
        "observables",
        "checks",
        "critical",
        "summary",
        "scaling_data",
        "scaling",
        "collect_checks",
        "verdict",
        "report",
    ),
    files=lambda _: [ARCHIVE],
    seconds=lambda outline: 1.0 + 0.02 * len(outline.tables),
)
