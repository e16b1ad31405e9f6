"""Compare a relaxation with the operators K and S, and with what its gap allows."""

import numpy as np

from pqcore.engine.checks.findings import Findings, largest
from pqcore.engine.checks.stored_points import StoredPoints
from pqcore.physics.independent.canonical import Canonical
from pqcore.physics.independent.operators import apply_K, apply_S, repeat_KS
from pqcore.physics.lattice import Floats, magnetisations
from pqcore.physics.recycle.relaxation import stationary_row
from pqcore.physics.recycle.spectrum import slow_mode
from pqcore.steps.relaxation import cycle_of

_LARGEST_SUMMED = 2**24


def _after_cycles(start: Floats, q: Floats, cycles: int, order: str) -> Floats:
    if order == "KS" or not cycles:
        return repeat_KS(start, q, cycles)
    return apply_S(repeat_KS(apply_K(start, q), q, cycles - 1))  # (SK)^n = S (KS)^(n - 1) K


def check(stored: StoredPoints) -> Findings:
    """Check the relaxation after one number of cycles. STEP.checks says what each finding compares."""
    N0, T, M0 = stored.N0, stored.settings["T"], stored.settings["M0"]
    cycles = stored.item
    order, quenched_at = cycle_of(stored.settings)
    q = stored.given.chances.row(quenched_at)
    M = magnetisations(T)
    dense = stored.read("P_relaxation")[0]
    P = dense[N0 + M]
    tolerance = stored.tolerance * max(1.0, cycles / 4096)
    yield "relaxation_start", largest([stored.read("relaxation_T") - T, stored.read("relaxation_M0") - M0]), 0
    misplaced = abs(np.count_nonzero(~np.isnan(dense)) - len(M))
    yield "relaxation_normalisation", misplaced + largest(P.sum() - 1.0), tolerance
    start = (M == M0).astype(float)
    yield "relaxation_operators", largest(P - _after_cycles(start, q, cycles, order)), tolerance

    canonical = Canonical(N0, stored.given.j)
    distance = stored.read("relaxation_distance")[0]
    is_cheap = T * (N0 - T + 1) <= _LARGEST_SUMMED
    stationary = np.exp(canonical.log_P(np.full(T + 1, T), M)) if is_cheap else stationary_row(q, T, order)
    yield "relaxation_distance", largest(np.abs(P - stationary).sum() / 2 - distance), stored.log_tolerance
    # For a reversible chain, 2 distance <= lambda_1^n / sqrt(stationary weight of the start).
    # SK has the lambda_1 of KS one stage later.
    gap = min(np.exp(slow_mode(q, quenched_at + 1)[0]), 1.0 - 1e-15)
    log_bound = cycles * np.log1p(-gap) - canonical.log_P(np.array([T]), np.array([M0]))[0] / 2
    yield "relaxation_gap", largest(np.maximum(distance - np.exp(min(log_bound, 1.0)) / 2, 0.0)), tolerance
