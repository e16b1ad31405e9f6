"""P at one stage from the ratios of its neighbouring cells, with no master equation (section IV C).

    P(T, M + 2) / P(T, M) = (T - M) / (T + M + 2) (1 - q) / q,    with q at (T - 1, M + 1)

KS leaves the same ratios stationary. So a P that is computed here equals P_rq by construction.
"""

import math

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats
from pqcore.physics.summation import partial_sums


@kernel("f8[::1](f8[::1], f8[::1], i8)")
def integrate_ratios(q_up: Floats, q_down: Floats, T: int) -> Floats:
    """Integrate p(M + 2) / p(M) = (T - M) (1 - q_up) / ((T + M + 2) q_down), and normalise. Returns log p."""
    steps = np.empty(T // 2)
    peak = 0
    for k in range(T // 2):
        M = 2 * k + T % 2
        steps[k] = math.log((T - M) * (1.0 - q_up[k]) / ((T + M + 2) * q_down[k]))
        peak += steps[k] > 0.0
    log_p = partial_sums(steps, peak)
    total = 0.0
    for k in range(len(log_p)):
        total += math.exp(log_p[k]) * (2.0 if k + T % 2 else 1.0)
    log_total = math.log(total)
    for k in range(len(log_p)):
        log_p[k] -= log_total
    return log_p


@kernel("f8[::1](f8[::1], i8)")
def log_P_by_ratios(q_before: Floats, T: int) -> Floats:
    """The half row of log P at stage T >= 1, from the half row of q at stage T - 1."""
    q = q_before[T % 2 :]
    return integrate_ratios(q, q, T)
