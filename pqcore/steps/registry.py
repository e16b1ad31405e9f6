"""Every step that computes tables. A new one is a folder beside this file and a name here."""

from pqcore.steps import finite_rate, meq, pq, propagator, relaxation, rq, stopping, trajectories
from pqcore.steps.step import Step

CORE_STEP_NAMES = ("meq", "pq", "rq")
STEPS: dict[str, Step] = {
    folder.STEP.name: folder.STEP
    for folder in (meq, pq, rq, propagator, relaxation, stopping, finite_rate, trajectories)
}
