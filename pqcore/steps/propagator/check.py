"""Compare a propagator with the path weights, and with the canonical weight under its constraint."""

import numpy as np

from pqcore.physics.canonical import log_paths
from pqcore.steps.checking import Findings, StoredPoint, probability_distance
from pqcore.steps.propagator import parse_origin
from pqcore.steps.residuals import largest


def check(point: StoredPoint) -> Findings:
    """The checks of STEP.checks."""
    T0, M0 = parse_origin(point.item)
    log_origin = point.canonical.log_weight(np.array([T0]), np.array([M0]))[0]
    for slab in point.slabs():
        started = slab.stages >= T0
        right, left, misplaced = point.sides("propagator", slab, started)
        yield "propagator_support", misplaced, 0
        if not started.any():
            continue
        yield "propagator_normalisation", largest(slab.sums(right + left)[started] / 2 - 1.0), point.tolerance
        log_weight = -point.cells("potential", slab) - log_origin
        for P, M in ((right, slab.M), (left, -slab.M)):
            reachable = np.abs(M - M0) <= slab.T - T0
            yield "propagator_support", np.count_nonzero(P[(slab.T >= T0) & ~reachable]), 0
            by_paths = log_paths(slab.T[reachable] - T0, M[reachable] - M0) + log_weight[reachable]
            yield "propagator_path_weight", probability_distance(P[reachable], by_paths), point.log_tolerance
            cells = point.sample(slab, reachable, P)
            exact = point.canonical.log_P(slab.T[cells], M[cells], T0, M0)
            yield "propagator_canonical", probability_distance(P[cells], exact), point.log_tolerance
