"""Sample one point."""

import math

from pqcore.engine.step_input import StepInput, Values
from pqcore.engine.table_job import run_tables
from pqcore.physics.quench.sampling import point_generator, sample_pq
from pqcore.physics.recycle.sampling import autocorrelation, decay_time, sample_rq
from pqcore.physics.recycle.spectrum import slow_mode
from pqcore.steps.registry import REGISTRY


def compute(given: StepInput) -> Values:
    """The paths of PQ, or else those of RQ with their autocorrelation."""
    count = len(given.axes["path"])
    T = given.settings.get("T", 0)  # the stage of RQ, or 0 for the paths of PQ
    generator = point_generator(given.settings["seed"], given.N0, given.j, stream=T)
    if not T:
        return {"pq_path": sample_pq(given.chances, given.stages, count, generator)}
    q_before = given.chances.row(T - 1)
    paths = sample_rq(q_before, T, count, len(given.axes["rq_cycle"]) - 1, generator)
    correlation = autocorrelation(paths)
    return {
        "rq_path": paths,
        "rq_autocorrelation": correlation,
        "rq_autocorrelation_time": decay_time(correlation),
        "rq_path_T": float(T),
        "rq_path_gap": math.exp(slow_mode(q_before, T)[0]),
    }


if __name__ == "__main__":
    run_tables(compute, REGISTRY)
