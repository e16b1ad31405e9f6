"""Recycle one point of the even model at each stored stage."""

import numpy as np

from pqcore.engine.step_input import StepInput, Values
from pqcore.physics.lattice import exponentiate, half_table
from pqcore.physics.recycle.half_rows import (
    MODES,
    leading_eigenvalues,
    log_stationary_KS,
    log_stationary_SK,
    slow_mode_given,
)


def compute(given: StepInput) -> Values:
    """The stationary distributions, the gap and the leading eigenvalues."""
    rows = len(given.stages)
    wants_P = given.wants("P_rq")
    wants_Q = given.wants("Q_rq")
    wants_gap = given.wants("rq_gap", "log_rq_gap")
    wants_eigenvalues = given.wants("rq_eigenvalue")
    log_P = half_table(given.N0, rows if wants_P else 0)
    log_Q = half_table(given.N0, rows if wants_Q else 0)
    log_gap = np.full(rows, np.nan)
    eigenvalues = np.full((rows, MODES), np.nan)
    for row, T in enumerate(given.stages.tolist()):
        if T >= 1:
            q_before = given.half_rows.row(T - 1)
            log_stationary = log_stationary_KS(q_before, T)
            if wants_P:
                log_P[row, : T // 2 + 1] = log_stationary
            if wants_gap:
                log_gap[row] = slow_mode_given(log_stationary, q_before, T)[0]
            if wants_eigenvalues:
                eigenvalues[row] = leading_eigenvalues(q_before, T)
        if T < given.N0 and wants_Q:
            log_Q[row, : T // 2 + 1] = log_stationary_SK(given.half_rows.row(T), T)
        given.progress(T)
    return {
        "P_rq": exponentiate(log_P),
        "Q_rq": exponentiate(log_Q),
        "rq_gap": exponentiate(log_gap),
        "log_rq_gap": log_gap,
        "rq_eigenvalue": eigenvalues,
    }
