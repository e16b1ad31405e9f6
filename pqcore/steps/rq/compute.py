"""Recycle one point at each stored stage."""

import numpy as np

from pqcore.engine.step_input import StepInput
from pqcore.model.chain import Values
from pqcore.physics.lattice import Floats, exponentiate, total_variation
from pqcore.physics.recycle.half_rows import MODES


def _distances_from_pq(given: StepInput, P_rq: Floats) -> Floats:
    from pqcore.physics.quench.propagation import propagator  # a fixed energy does without its kernels

    P = propagator(given.chain.chances, given.stages, 0, 0)
    cells = [slice(T + 1) for T in given.stages.tolist()]
    return np.array([total_variation(P[row, each], P_rq[row, each]) for row, each in enumerate(cells)])


def compute(given: StepInput) -> Values:
    """The stationary distributions, the gap and the leading eigenvalues, and the distance from PQ if that differs."""
    chain = given.chain
    chances = chain.chances_around(given.stages)
    rows = len(given.stages)
    wants_P = given.wants("P_rq", "rq_distance")
    wants_Q = given.wants("Q_rq")
    wants_gap = given.wants("rq_gap", "log_rq_gap")
    wants_eigenvalues = given.wants("rq_eigenvalue")
    log_P = chain.empty_table(rows if wants_P else 0)
    log_Q = chain.empty_table(rows if wants_Q else 0)
    log_gap = np.full(rows, np.nan)
    eigenvalues = np.full((rows, MODES), np.nan)
    for row, T in enumerate(given.stages.tolist()):
        if T >= 1:
            before = chances.row(T - 1)
            of_KS = chain.log_P_rq(before, T)
            if wants_P:
                log_P[row, : len(of_KS)] = of_KS
            if wants_gap:
                log_gap[row] = chain.log_gap(before, T, of_KS)
            if wants_eigenvalues:
                eigenvalues[row] = chain.eigenvalues(before, T)
        if T < chain.N0 and wants_Q:
            of_SK = chain.log_Q_rq(chances.row(T), T)
            log_Q[row, : len(of_SK)] = of_SK
        chain.progress(T)
    P_rq = exponentiate(log_P)
    values: Values = {
        "P_rq": P_rq,
        "Q_rq": exponentiate(log_Q),
        "rq_gap": exponentiate(log_gap),
        "log_rq_gap": log_gap,
        "rq_eigenvalue": eigenvalues,
    }
    if given.wants("rq_distance"):
        values["rq_distance"] = _distances_from_pq(given, P_rq)
    return values
