"""Quench one point at each rate."""

import numpy as np

from pqcore.engine.step_input import StepInput, Values
from pqcore.engine.table_job import run_tables
from pqcore.physics.quench.finite_rate import finite_rate_quench, total_variation
from pqcore.physics.quench.progressive import quench
from pqcore.steps.registry import REGISTRY


def initial_coupling(given: StepInput) -> float:
    """The coupling at which the spins start in equilibrium."""
    chosen = given.settings["initial_coupling"]
    return given.j if chosen is None else float(chosen)


def compute(given: StepInput) -> Values:
    """The distributions and their distances from PQ."""
    initial = initial_coupling(given)
    by_rate = []
    for updates in given.axes["updates"]:
        P = finite_rate_quench(given.N0, given.j, initial, updates, stages=given.stages, progress=given.progress)
        by_rate.append(P)
    tables = np.array(by_rate)
    quasi_static = quench(given.chances, given.stages).P
    return {
        "P_finite_rate": tables,
        "finite_rate_distance": total_variation(tables, quasi_static, given.stages),
    }


if __name__ == "__main__":
    run_tables(compute, REGISTRY)
