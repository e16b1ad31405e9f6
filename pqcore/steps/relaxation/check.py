"""Compare a relaxation with the operators K and S, and with what its gap allows."""

import numpy as np

from pqcore.engine.checks.findings import Findings, largest, mismatch
from pqcore.engine.checks.stored_points import StoredPoints
from pqcore.physics.independent.operators import apply_K, apply_S, has_every_rate, log_stationary, repeat_KS
from pqcore.physics.lattice import Floats, magnetisations
from pqcore.physics.recycle.full_rows import log_P_rq
from pqcore.physics.recycle.full_spectrum import log_gap
from pqcore.steps.relaxation import cycle_of

_LARGEST_SUMMED = 2**24


def _after_cycles(start: Floats, chances: Floats, cycles: int, order: str) -> Floats:
    if order == "KS" or not cycles:
        return repeat_KS(start, chances, cycles)
    return apply_S(repeat_KS(apply_K(start, chances), chances, cycles - 1))  # (SK)^n = S (KS)^(n - 1) K


def _log_stationary(stored: StoredPoints, chances: Floats, order: str) -> Floats:
    """The full row of the stationary distribution: from direct sums if the model has them, and they are cheap."""
    T = stored.settings["T"]
    if stored.model.is_canonical and T * (stored.N0 - T + 1) <= _LARGEST_SUMMED:
        return stored.canonical.log_P(np.full(T + 1, T), magnetisations(T))
    return log_stationary(chances, order) if has_every_rate(chances, order) else np.full(T + 1, np.nan)


def check(stored: StoredPoints) -> Findings:
    """Check the relaxation after one number of cycles. STEP.checks says what each finding compares."""
    N0, T, M0 = stored.N0, stored.settings["T"], stored.settings["M0"]
    cycles = stored.item
    order, quenched_at = cycle_of(stored.settings)
    chances = stored.chain.chances.full_row(quenched_at)
    M = magnetisations(T)
    dense = stored.read("P_relaxation")[0]
    P = dense[N0 + M]
    tolerance = stored.tolerance * max(1.0, cycles / 4096)
    yield "relaxation_start", largest([stored.read("relaxation_T") - T, stored.read("relaxation_M0") - M0]), 0
    misplaced = abs(np.count_nonzero(~np.isnan(dense)) - len(M))
    yield "relaxation_normalisation", misplaced + largest(P.sum() - 1.0), tolerance
    start = (M == M0).astype(float)
    yield "relaxation_operators", largest(P - _after_cycles(start, chances, cycles, order)), tolerance
    yield from stored.check_chances("relaxation_operators", chances)

    distance = stored.read("relaxation_distance")[0]
    log_P = _log_stationary(stored, chances, order)
    expected = np.abs(P - np.exp(log_P)).sum() / 2
    yield "relaxation_distance", mismatch(distance, expected), stored.log_tolerance
    if not chances.all():  # a mean spin of 1 or -1 leaves KS with no gap
        return

    # For a reversible chain, 2 distance <= lambda_1^n / sqrt(stationary weight of the start).
    # SK has the lambda_1 of KS one stage later.
    gap = min(np.exp(log_gap(chances, log_P_rq(chances))), 1.0 - 1e-15)
    log_bound = cycles * np.log1p(-gap) - log_P[(T + M0) // 2] / 2
    yield "relaxation_gap", largest(np.maximum(distance - np.exp(min(log_bound, 1.0)) / 2, 0.0)), tolerance
