"""Propagate one point from each origin."""

import numpy as np

from pqcore.physics.propagation import log_propagator, propagator
from pqcore.steps.point import Point, Values
from pqcore.steps.propagator import STEP, parse_origin
from pqcore.steps.table_job import run_tables


def compute(point: Point) -> Values:
    """The propagators at the stored stages."""
    origins, values = list(map(parse_origin, point.axes["origin"])), {}
    for name, function in (("propagator", propagator), ("log_propagator", log_propagator)):
        if point.wants(name):
            values[name] = np.empty((len(origins), len(point.stages), point.N0 + 1))
            for table, origin in zip(values[name], origins, strict=True):
                table[...] = function(point.chances, point.stages, *origin)
    return values


if __name__ == "__main__":
    run_tables(STEP, compute)
