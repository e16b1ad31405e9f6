"""Recycle one point at each stored stage."""

import numpy as np

from pqcore.physics.lattice import NEGLIGIBLE, Floats, half_table
from pqcore.physics.rq_spectrum import MODES, leading_eigenvalues, slow_mode
from pqcore.physics.rq_stationary import log_stationary_KS, log_stationary_SK
from pqcore.steps.point import Point, Values
from pqcore.steps.rq import STEP
from pqcore.steps.table_job import run_tables


def _exponentiate(logarithms: Floats) -> Floats:
    """In place, with 0 for a denormal, which would have lost its precision."""
    logarithms[logarithms < np.log(NEGLIGIBLE)] = -np.inf
    return np.exp(logarithms, out=logarithms)


def compute(point: Point) -> Values:
    """The stationary distributions, the gap and the leading eigenvalues."""
    rows = len(point.stages)
    log_P, log_Q = half_table(point.N0, rows), half_table(point.N0, rows)
    log_gap, eigenvalues = np.full(rows, np.nan), np.full((rows, MODES), np.nan)
    for row, T in enumerate(point.stages.tolist()):
        if T >= 1:
            q_before = point.chances.row(T - 1)
            log_P[row, : T // 2 + 1] = log_stationary_KS(q_before, T)
            log_gap[row] = slow_mode(q_before, T)[0]
            eigenvalues[row] = leading_eigenvalues(q_before, T)
        if T < point.N0:
            log_Q[row, : T // 2 + 1] = log_stationary_SK(point.chances.row(T), T)
        point.progress(T)
    return {
        "P_rq": _exponentiate(log_P),
        "Q_rq": _exponentiate(log_Q),
        "rq_gap": _exponentiate(log_gap.copy()),
        "log_rq_gap": log_gap,
        "rq_eigenvalue": eigenvalues,
    }


if __name__ == "__main__":
    run_tables(STEP, compute)
