"""Quench one point at each rate."""

import numpy as np

from pqcore.engine.step_input import Point, Values
from pqcore.engine.table_job import run_tables
from pqcore.physics.curie_weiss.finite_rate import finite_rate_quench, total_variation
from pqcore.physics.quench.progressive import quench
from pqcore.steps.finite_rate import STEP


def initial_coupling(point: Point) -> float:
    """The coupling at which the spins start in equilibrium."""
    given = point.settings["initial_coupling"]
    return point.j if given is None else float(given)


def compute(point: Point) -> Values:
    """The distributions and their distances from PQ."""
    tables = np.array(
        [
            finite_rate_quench(point.N0, point.j, initial_coupling(point), updates, point.stages, point.progress)
            for updates in point.axes["updates"]
        ]
    )
    quasi_static = quench(point.chances, point.stages).P
    return {
        "P_finite_rate": tables,
        "finite_rate_distance": total_variation(tables, quasi_static, point.stages),
    }


if __name__ == "__main__":
    run_tables(STEP, compute)
