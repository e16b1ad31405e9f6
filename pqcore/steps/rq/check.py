"""Compare RQ with PQ and with the canonical ensemble, and its spectrum with the determinant."""

import numpy as np

from pqcore.physics.lattice import Floats, Integers, mirror
from pqcore.physics.operators import apply_K, apply_KS, apply_S, eigenvalues_above
from pqcore.physics.rq_spectrum import gap_error
from pqcore.steps.checking import Findings, StoredPoint, probability_distance
from pqcore.steps.residuals import largest
from pqcore.steps.slab import Slab

_GAP_TOLERANCE = 1e-8
_EIGENVALUE_TOLERANCE = 1e-12
_CELLS_PER_ROW = 4
_CHEAP_MATRIX, _LARGEST_MATRIX = 32, 512


def gap_tolerance(point: StoredPoint) -> float:
    """log_rq_gap reaches N0 j / 2, and past 1e6 the spacing of floats there nears the tolerance."""
    return _GAP_TOLERANCE * max(1.0, point.N0 * point.j / 2**21)


def _distance_from_canonical(point: StoredPoint, row: Floats) -> float:
    """The error of a full row at its maximum and at a few seeded cells."""
    cells, T = point.generator.integers(len(row), size=_CELLS_PER_ROW), len(row) - 1
    cells[0] = row.argmax()
    return probability_distance(row[cells], point.canonical.log_P(np.full(len(cells), T), 2 * cells - T))


def _check_distributions(point: StoredPoint, slab: Slab, q: dict[int, Floats]) -> Findings:
    P, log_P = point.cells("P", slab), point.cells("log_P", slab)
    for name, defined in (("P_rq", slab.stages >= 1), ("Q_rq", slab.stages < point.N0)):
        if not point.wants(name):
            continue
        stationary = yield from point.fold(name, slab, "rq_lattice", defined)
        cells = slab.spread(defined)
        yield "rq_equals_pq", largest((stationary - P)[cells]), point.tolerance
        yield "rq_tails", probability_distance(stationary[cells], log_P[cells]), point.log_tolerance
        for row in point.sample_rows(slab, defined):
            T = slab.labels[row]
            whole = mirror(slab.row(stationary, row), T)
            check, stepped = (
                ("rq_S_steps_back", apply_S(whole)) if name == "P_rq" else ("rq_K_steps_forward", apply_K(whole, q[T]))
            )
            yield check, _distance_from_canonical(point, stepped), point.log_tolerance


def _check_gaps(point: StoredPoint, slab: Slab, q: dict[int, Floats]) -> Findings:
    gap, log_gap, cycled = point.read("rq_gap", slab.labels), point.read("log_rq_gap", slab.labels), slab.stages >= 1
    yield "rq_lattice", np.count_nonzero(np.isnan([gap, log_gap]) == cycled), 0
    errors = [
        gap_error(q[T - 1], T, logarithm) for T, logarithm in zip(slab.labels, log_gap.tolist(), strict=True) if T
    ]
    yield "rq_gap", max(largest(errors), probability_distance(gap[cycled], log_gap[cycled])), gap_tolerance(point)


def _check_eigenvalues(point: StoredPoint, slab: Slab, q: dict[int, Floats]) -> Findings:
    eigenvalues, cycled = point.read("rq_eigenvalue", slab.labels), slab.stages >= 1
    modes = np.arange(eigenvalues.shape[1])
    exists = (modes <= slab.stages[:, np.newaxis]) & cycled[:, np.newaxis]
    yield "rq_lattice", np.count_nonzero(np.isnan(eigenvalues) == exists), 0
    if not cycled.any():
        return
    eigenvalues, gap = eigenvalues[cycled], point.read("rq_gap", slab.labels)[cycled]
    yield "rq_spectrum", largest([eigenvalues[:, 0] - 1.0, eigenvalues[:, 1] - (1.0 - gap)]), _EIGENVALUE_TOLERANCE
    levels = np.hstack([eigenvalues + _EIGENVALUE_TOLERANCE, eigenvalues - _EIGENVALUE_TOLERANCE])
    counts = np.array(
        [eigenvalues_above(q[T - 1], T, row) for T, row in zip(slab.stages[cycled].tolist(), levels, strict=True)]
    )
    out_of_rank = (counts[:, : len(modes)] > modes) | (counts[:, len(modes) :] <= modes)
    yield "rq_ranks", np.count_nonzero(out_of_rank & exists[cycled]), 0


def _dense_error(point: StoredPoint, stages: Integers) -> float:
    """At one seeded stage, against a dense eigensolver on the product of K and S."""
    T = int(stages[point.generator.integers(max(1, int(np.count_nonzero(stages <= _CHEAP_MATRIX))))])
    KS, stored = apply_KS(np.eye(T + 1), point.read_q((T - 1,))[0]), point.read("rq_eigenvalue", (T,))[0]
    exact = np.linalg.eigvalsh(np.sqrt(KS * KS.T))[::-1][: len(stored)]
    return largest(stored[: len(exact)] - exact)


def check(point: StoredPoint) -> Findings:
    """The checks of STEP.checks."""
    for slab in point.slabs():
        q = dict(zip(slab.q_stages, np.ascontiguousarray(point.read_q(slab.q_stages)), strict=True))
        if point.wants("P_rq", "Q_rq"):
            yield from _check_distributions(point, slab, q)
        if point.wants("rq_gap", "log_rq_gap", "rq_eigenvalue"):
            yield from _check_gaps(point, slab, q)
        if point.wants("rq_eigenvalue"):
            yield from _check_eigenvalues(point, slab, q)
    if point.wants("rq_eigenvalue") and len(
        small := point.stages[(point.stages >= 1) & (point.stages <= _LARGEST_MATRIX)]
    ):
        yield "rq_spectrum", _dense_error(point, small), _EIGENVALUE_TOLERANCE
