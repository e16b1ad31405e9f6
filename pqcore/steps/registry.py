"""Every step of the workflow. A new one is a folder beside this file, and a line here."""

from pqcore.engine.derived_step import derived_steps
from pqcore.engine.registry import Registry
from pqcore.steps import (
    archive,
    checks,
    critical,
    finite_rate,
    fits,
    manifest,
    meq,
    observables,
    peak_search,
    pq,
    propagator,
    recycling,
    relaxation,
    report,
    rq,
    scaling,
    scaling_data,
    stopping,
    summary,
    trajectories,
)

REGISTRY = Registry()
REGISTRY.add(
    meq.STEP,
    pq.STEP,
    rq.STEP,
    propagator.STEP,
    relaxation.STEP,
    stopping.STEP,
    finite_rate.STEP,
    trajectories.STEP,
    recycling.STEP,
)
# A step that reads all the steps above it is built from the registry as it stands.
REGISTRY.add(observables.step_after(REGISTRY))
REGISTRY.add(peak_search.STEP)  # after the observables, which do not see it
REGISTRY.add(critical.STEP, summary.STEP, scaling_data.STEP, scaling.STEP, fits.step_after(REGISTRY))
REGISTRY.add(checks.COLLECT, checks.VERDICT)
REGISTRY.add(*report.steps_after(REGISTRY))
REGISTRY.add(manifest.STEP)
REGISTRY.add(archive.step_after(REGISTRY))

DERIVED_STEPS = derived_steps(REGISTRY)
