"""Stationary distributions of recycled quenching, from the first integrals of KS and SK (section IV C).

For KS, p(M + 2) / p(M) = (T - M) / (T + M + 2) (1 - q) / q, with q at (T - 1, M + 1). Rows are (T // 2 + 1,).
"""

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats
from pqcore.physics.quench.ratios import integrate_ratios, log_P_by_ratios


def log_stationary_KS(q_before: Floats, T: int) -> Floats:
    """The half row of log P_rq at stage T >= 1, from q at stage T - 1."""
    return log_P_by_ratios(q_before, T)


@kernel("f8[::1](f8[::1], i8)")
def log_stationary_SK(q: Floats, T: int) -> Floats:
    """The half row of log Q_rq at stage T < N0, from q at stage T."""
    return integrate_ratios(q, q[1:], T)
