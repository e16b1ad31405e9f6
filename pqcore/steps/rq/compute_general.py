"""Recycle one point of a general model at each stored stage."""

import numpy as np

from pqcore.engine.step_input import StepInput, Values
from pqcore.physics.lattice import Floats, exponentiate, full_table, total_variation
from pqcore.physics.quench.propagation import propagator
from pqcore.physics.recycle.full_rows import cycle_rates, log_P_rq, log_Q_rq
from pqcore.physics.recycle.full_spectrum import chain_eigenvalues, log_gap
from pqcore.physics.recycle.half_rows import MODES


def _distances(given: StepInput, P_rq: Floats) -> Floats:
    P = propagator(given.chances, given.stages, 0, 0)
    cells = [slice(T + 1) for T in given.stages.tolist()]
    return np.array([total_variation(P[row, each], P_rq[row, each]) for row, each in enumerate(cells)])


def compute(given: StepInput) -> Values:
    """The stationary distributions, the gap and the leading eigenvalues; for a mean spin also the distance from PQ."""
    rows = len(given.stages)
    wants_P = given.wants("P_rq", "rq_distance")
    wants_Q = given.wants("Q_rq")
    log_P = full_table(given.N0, rows if wants_P else 0)
    log_Q = full_table(given.N0, rows if wants_Q else 0)
    log_gaps = np.full(rows, np.nan)
    eigenvalues = np.full((rows, MODES), np.nan)
    for row, T in enumerate(given.stages.tolist()):
        before = given.chances.full_row(T - 1) if T else None
        if before is not None and before.all():
            log_stationary = log_P_rq(before)
            if wants_P:
                log_P[row, : T + 1] = log_stationary
            if given.wants("rq_gap", "log_rq_gap"):
                log_gaps[row] = log_gap(before, log_stationary)
            if given.wants("rq_eigenvalue"):
                eigenvalues[row] = chain_eigenvalues(*cycle_rates(before))
        if T < given.N0 and wants_Q:
            log_Q[row, : T + 1] = log_Q_rq(given.chances.full_row(T))
        given.progress(T)
    P_rq = exponentiate(log_P)
    values: Values = {
        "P_rq": P_rq,
        "Q_rq": exponentiate(log_Q),
        "rq_gap": exponentiate(log_gaps),
        "log_rq_gap": log_gaps,
        "rq_eigenvalue": eigenvalues,
    }
    if given.wants("rq_distance"):
        values["rq_distance"] = _distances(given, P_rq)
    return values
