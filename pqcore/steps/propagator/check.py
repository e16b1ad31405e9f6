"""Compare a propagator with the path weights, and with the canonical weight under its constraint."""

import numpy as np

from pqcore.physics.canonical import log_paths
from pqcore.physics.distances import log_distance, probability_distance
from pqcore.steps.checking import Findings, StoredPoints, at, count_each, largest_each
from pqcore.steps.propagator import parse_origin
from pqcore.steps.slab import Slab


def _check_slab(stored: StoredPoints, slab: Slab, name: str) -> Findings:
    (T0, M0), dense, is_logarithm = parse_origin(stored.item), stored.read(name, slab.labels), name != "propagator"
    started, distance = slab.stages >= T0, log_distance if is_logarithm else probability_distance
    yield "propagator_support", abs(count_each(dense == dense) - (slab.stages + 1)[started].sum()), 0
    if not started.any():
        return
    log_weight = -stored.cells("potential", slab) - stored.canonical.log_weight(np.array([[T0]]), np.array([[M0]]))
    total = np.zeros((len(dense), started.sum()))
    for sign in (1, -1):
        values, M = slab.side(dense, sign), sign * slab.M
        P, reachable = np.exp(values) if is_logarithm else values, np.abs(M - M0) <= slab.T - T0
        total += slab.sums(P)[:, started] / 2
        nothing = -np.inf if is_logarithm else 0.0
        yield "propagator_support", count_each(values[:, (slab.T >= T0) & ~reachable] != nothing), 0
        by_paths = log_paths(slab.T[reachable] - T0, M[reachable] - M0) + log_weight[:, reachable]
        yield "propagator_path_weight", distance(values[:, reachable], by_paths), stored.log_tolerance
        cells = stored.sample(slab, reachable, P)
        exact = stored.canonical.log_P(slab.T[cells], M[cells], T0, M0)
        yield "propagator_canonical", distance(at(values, cells), exact), stored.log_tolerance
    yield (
        "propagator_normalisation",
        largest_each(total - 1.0),
        stored.log_tolerance if is_logarithm else stored.tolerance,
    )


def check(stored: StoredPoints) -> Findings:
    """The checks of STEP.checks."""
    for slab in stored.slabs():
        for name in stored.layout.variables:
            yield from _check_slab(stored, slab, name)
