"""Every derived step, each after those whose fingerprints it depends on."""

from pqcore.engine.derived_step import DerivedStep
from pqcore.steps import archive, checks, critical, manifest, report, scaling, summary

DERIVED_STEPS: dict[str, DerivedStep] = {
    step.name: step
    for step in (
        critical.STEP,
        summary.STEP,
        scaling.DATA,
        scaling.FITS,
        checks.COLLECT,
        checks.VERDICT,
        *report.FIGURE_STEPS,
        report.PAGE,
        manifest.STEP,
        archive.STEP,
    )
}
