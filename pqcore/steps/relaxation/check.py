"""Compare a relaxation with the operators K and S, and with what its gap allows."""

import numpy as np

from pqcore.physics.lattice import magnetisations
from pqcore.physics.operators import apply_KS
from pqcore.physics.rq_spectrum import slow_mode
from pqcore.steps.checking import Findings, StoredPoint, largest

_MOST_CYCLES_REPEATED = 256
_LARGEST_SUMMED = 2**24


def check(point: StoredPoint) -> Findings:
    """The checks of STEP.checks."""
    T, M0, cycles = point.settings["T"], point.settings["M0"], point.item
    M, q_before = magnetisations(T), point.chances.row(T - 1)
    P, distance = point.read("P_relaxation")[point.N0 + M], point.read("relaxation_distance")
    tolerance = point.tolerance * max(1.0, cycles / 4096)
    yield "relaxation_normalisation", largest(P.sum() - 1.0), tolerance
    if cycles <= _MOST_CYCLES_REPEATED:
        repeated = (M == M0).astype(float)
        for _ in range(cycles):
            repeated = apply_KS(repeated, q_before)
        yield "relaxation_operators", largest(P - repeated), tolerance
    if T * (point.N0 - T + 1) <= _LARGEST_SUMMED:
        canonical = np.exp(point.canonical.log_P(np.full(T + 1, T), M))
        yield "relaxation_distance", largest(np.abs(P - canonical).sum() / 2 - distance), point.log_tolerance
    # For a reversible chain, 2 distance <= lambda_1^n / sqrt(stationary weight of the start).
    gap = min(np.exp(slow_mode(q_before, T)[0]), 1.0 - 1e-15)
    log_bound = cycles * np.log1p(-gap) - point.canonical.log_P(np.array([T]), np.array([M0]))[0] / 2
    yield "relaxation_gap", largest(np.maximum(distance - np.exp(min(log_bound, 1.0)) / 2, 0.0)), tolerance
