"""Propagate one point from each origin."""

import numpy as np

from pqcore.physics.propagation import propagator
from pqcore.steps.point import Point, Values
from pqcore.steps.propagator import STEP, parse_origin
from pqcore.steps.table_job import run_tables


def compute(point: Point) -> Values:
    """The propagators at the stored stages."""
    tables = np.empty((len(point.axes["origin"]), len(point.stages), point.N0 + 1))
    for index, origin in enumerate(point.axes["origin"]):
        tables[index] = propagator(point.chances, point.stages, *parse_origin(origin))
    return {"propagator": tables}


if __name__ == "__main__":
    run_tables(STEP, compute)
