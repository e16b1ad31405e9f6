"""Every step of the workflow. A new one is a folder beside this file, and a line here."""

from importlib import import_module

from pqcore.engine.derived_step import derived_steps
from pqcore.engine.registry import Registry
from pqcore.steps import (
    archive,
    checks,
    critical,
    fits,
    manifest,
    observables,
    peak_search,
    report,
    scaling,
    scaling_data,
    summary,
)

# The steps that compute each point, by the name of their folder.
_OF_POINTS = (
    "meq",
    "pq",
    "rq",
    "propagator",
    "relaxation",
    "stopping",
    "finite_rate",
    "trajectories",
    "recycling",
)

REGISTRY = Registry()
REGISTRY.add(*(import_module(f"pqcore.steps.{name}").STEP for name in _OF_POINTS))
# A step that reads all the steps above it is built from the registry as it stands.
REGISTRY.add(observables.step_after(REGISTRY))
REGISTRY.add(peak_search.STEP)  # after the observables, which do not see it
REGISTRY.add(critical.STEP, summary.STEP, scaling_data.STEP, scaling.STEP, fits.step_after(REGISTRY))
REGISTRY.add(checks.COLLECT, checks.VERDICT)
REGISTRY.add(*report.steps_after(REGISTRY))
REGISTRY.add(manifest.STEP)
REGISTRY.add(archive.step_after(REGISTRY))

DERIVED_STEPS = derived_steps(REGISTRY)
