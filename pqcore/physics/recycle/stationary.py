"""Stationary distributions of recycled quenching, from the first integrals of KS and SK (section IV C).

For KS, p(M + 2) / p(M) = (T - M) / (T + M + 2) (1 - q) / q, with q at (T - 1, M + 1). Rows are (T // 2 + 1,).
"""

import math

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats
from pqcore.physics.summation import partial_sums


@kernel("f8[::1](f8[::1], f8[::1], i8)")
def _log_stationary(q_up: Floats, q_down: Floats, T: int) -> Floats:
    """Integrate p(M + 2) / p(M) = (T - M) (1 - q_up) / ((T + M + 2) q_down), and normalise."""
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
def log_stationary_KS(q_before: Floats, T: int) -> Floats:
    """The half row of log P_rq at stage T >= 1, from q at stage T - 1."""
    return _log_stationary(q_before[T % 2 :], q_before[T % 2 :], T)


@kernel("f8[::1](f8[::1], i8)")
def log_stationary_SK(q: Floats, T: int) -> Floats:
    """The half row of log Q_rq at stage T < N0, from q at stage T."""
    return _log_stationary(q, q[1:], T)
