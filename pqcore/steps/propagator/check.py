"""Compare a propagator with the canonical weight under its constraint."""

import numpy as np

from pqcore.steps.checking import Findings, StoredPoint, largest, probability_distance
from pqcore.steps.propagator import parse_origin


def check(point: StoredPoint) -> Findings:
    """The checks of STEP.checks."""
    T0, M0 = parse_origin(point.item)
    for slab in point.slabs():
        started, reachable = slab.T >= T0, np.abs(slab.M - M0) <= slab.T - T0
        P, misplaced = point.cells("propagator", slab, started)
        yield "propagator_support", misplaced + np.count_nonzero(P[started & ~reachable]), 0
        if started.any():
            yield "propagator_normalisation", largest(slab.sums(P)[slab.stages >= T0] - 1.0), point.tolerance
            cells = point.sample(slab, reachable, P)
            exact = point.canonical.log_P(slab.T[cells], slab.M[cells], T0, M0)
            yield "propagator_canonical", probability_distance(P[cells], exact), point.log_tolerance
