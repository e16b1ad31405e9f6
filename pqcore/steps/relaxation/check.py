"""Compare a relaxation with the operators K and S, and with what its gap allows."""

import numpy as np

from pqcore.physics.lattice import magnetisations
from pqcore.physics.operators import repeat_KS
from pqcore.physics.rq_relaxation import stationary_row
from pqcore.physics.rq_spectrum import slow_mode
from pqcore.steps.checking import Findings, StoredPoint
from pqcore.steps.residuals import largest

_LARGEST_SUMMED = 2**24


def check(point: StoredPoint) -> Findings:
    """The checks of STEP.checks."""
    T, M0, cycles = point.settings["T"], point.settings["M0"], point.item
    M, q_before = magnetisations(T), point.chances.row(T - 1)
    dense, distance = point.read("P_relaxation"), point.read("relaxation_distance")
    P, tolerance = dense[point.N0 + M], point.tolerance * max(1.0, cycles / 4096)
    yield "relaxation_start", largest([point.read("relaxation_T") - T, point.read("relaxation_M0") - M0]), 0
    yield "relaxation_normalisation", abs(np.count_nonzero(dense == dense) - len(M)) + largest(P.sum() - 1.0), tolerance
    yield "relaxation_operators", largest(P - repeat_KS((M == M0).astype(float), q_before, cycles)), tolerance
    is_cheap = T * (point.N0 - T + 1) <= _LARGEST_SUMMED
    stationary = np.exp(point.canonical.log_P(np.full(T + 1, T), M)) if is_cheap else stationary_row(q_before, T)
    yield "relaxation_distance", largest(np.abs(P - stationary).sum() / 2 - distance), point.log_tolerance
    # For a reversible chain, 2 distance <= lambda_1^n / sqrt(stationary weight of the start).
    gap = min(np.exp(slow_mode(q_before, T)[0]), 1.0 - 1e-15)
    log_bound = cycles * np.log1p(-gap) - point.canonical.log_P(np.array([T]), np.array([M0]))[0] / 2
    yield "relaxation_gap", largest(np.maximum(distance - np.exp(min(log_bound, 1.0)) / 2, 0.0)), tolerance
