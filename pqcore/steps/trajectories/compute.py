"""Sample one point."""

import math

import numpy as np

from pqcore.engine.step_input import StepInput
from pqcore.model.chain import Values
from pqcore.physics.recycle.full_rows import log_P_rq, stationary_deviations
from pqcore.physics.recycle.full_spectrum import log_gap
from pqcore.physics.sampling import autocorrelation, decay_time, from_the_mean, point_generator, sample_pq, sample_rq


def generator_of(given: StepInput) -> np.random.Generator:
    """The random numbers of one point. The paths of PQ have one stream, and those of RQ one for each stage."""
    parameters = [given.chain.point.parameters[name] for name in given.chain.model.parameters]
    stream = given.settings.get("T", 0)
    return point_generator(given.settings["seed"], given.chain.N0, given.chain.j, stream=stream, parameters=parameters)


def compute(given: StepInput) -> Values:
    """The paths of PQ, or else those of RQ with their autocorrelation."""
    count = len(given.axes["path"])
    T = given.settings.get("T", 0)  # the stage of RQ, or 0 for the paths of PQ
    generator = generator_of(given)
    if not T:
        return {"pq_path": sample_pq(given.chain.chances, given.stages, count, generator)}
    before = given.chain.chances.full_row(T - 1)
    cycles = len(given.axes["rq_cycle"]) - 1
    if before.all():
        paths = sample_rq(before, count, cycles, generator)
        _, deviation = stationary_deviations(given.chain.chances, T)
        correlation = autocorrelation(from_the_mean(paths, deviation))
    else:  # RQ has no one stationary distribution to start from
        paths = np.full((count, cycles + 1), np.nan)
        correlation = np.full(cycles + 1, np.nan)
    return {
        "rq_path": paths,
        "rq_autocorrelation": correlation,
        "rq_autocorrelation_time": decay_time(correlation),
        "rq_path_T": float(T),
        "rq_path_gap": math.exp(log_gap(before, log_P_rq(before))),
    }
