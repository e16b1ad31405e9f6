"""Every step that computes tables. A new one is a folder beside this file and a name here."""

from pqcore.engine.step import Step
from pqcore.steps import finite_rate, meq, pq, propagator, recycling, relaxation, rq, stopping, trajectories

CORE_STEP_NAMES = ("meq", "pq", "rq")
STEPS: dict[str, Step] = {
    folder.STEP.name: folder.STEP
    for folder in (meq, pq, rq, propagator, relaxation, stopping, finite_rate, trajectories, recycling)
}
# What `variables` chooses from, with the step of each.
CHOOSABLE_VARIABLES = {
    name: step for step in CORE_STEP_NAMES for name in STEPS[step].variables if name not in STEPS[step].internal
}
ALL_VARIABLES = {name: variable for step in STEPS.values() for name, variable in step.variables.items()}
ALL_AXES = {name: axis for step in STEPS.values() for name, axis in step.axes.items()}
