"""Compare RQ with PQ and with the canonical ensemble, and its spectrum with the determinant."""

import numpy as np

from pqcore.engine.checks.findings import Findings, count_each, largest_each
from pqcore.engine.checks.slab import Slab
from pqcore.engine.checks.stored_points import StoredPoints, at
from pqcore.physics.independent.determinant import eigenvalues_above, gap_error
from pqcore.physics.independent.distances import probability_distance
from pqcore.physics.independent.operators import apply_K, apply_KS, apply_S
from pqcore.physics.lattice import Floats, mirror

_GAP_TOLERANCE = 1e-8
_EIGENVALUE_TOLERANCE = 1e-12
_CELLS_PER_ROW = 4
_CHEAP_MATRIX, _LARGEST_MATRIX = 24, 512


def gap_tolerance(stored: StoredPoints) -> Floats:
    """log_rq_gap reaches N0 j / 2, and past 1e6 the spacing of floats there nears the tolerance."""
    return _GAP_TOLERANCE * np.maximum(1.0, stored.N0 * stored.j / 2**21)


def _distance_from_canonical(stored: StoredPoints, rows: Floats) -> Floats:
    """The error of each point's full row at its maximum and at a few seeded cells."""
    T = rows.shape[1] - 1
    cells = np.column_stack([rows.argmax(axis=1), stored.uniform(_CELLS_PER_ROW - 1) * (T + 1)]).astype(np.int64)
    return probability_distance(at(rows, cells), stored.canonical.log_P(np.full(cells.shape, T), 2 * cells - T))


def _check_distributions(stored: StoredPoints, slab: Slab, q: dict[int, Floats]) -> Findings:
    P, log_P = stored.cells("P", slab), stored.cells("log_P", slab)
    for name, first, last in (("P_rq", 1, stored.N0), ("Q_rq", 0, stored.N0 - 1)):
        if not stored.wants(name):
            continue
        stationary = yield from stored.fold(name, slab, "rq_lattice", first, last)
        cells = slice(*slab.T.searchsorted([first, last + 1]))
        yield "rq_equals_pq", largest_each(stationary[:, cells] - P[:, cells]), stored.tolerance
        yield "rq_tails", probability_distance(stationary[:, cells], log_P[:, cells]), stored.log_tolerance
        if (T := stored.middle_stage(first, last)) is not None and T in slab.labels:
            rows = mirror(slab.row(stationary, slab.labels.index(T)), T)
            check, rows = ("rq_S_steps_back", apply_S(rows)) if first else ("rq_K_steps_forward", apply_K(rows, q[T]))
            yield check, _distance_from_canonical(stored, rows), stored.log_tolerance


def _check_gaps(stored: StoredPoints, slab: Slab, q: dict[int, Floats]) -> Findings:
    gap, log_gap, cycled = stored.read("rq_gap", slab.labels), stored.read("log_rq_gap", slab.labels), slab.stages >= 1
    yield "rq_lattice", count_each(np.isnan(gap) == cycled) + count_each(np.isnan(log_gap) == cycled), 0
    yield "rq_gap", probability_distance(gap[:, cycled], log_gap[:, cycled]), gap_tolerance(stored)
    errors = [
        [gap_error(q[T - 1][point], T, logarithm) for T, logarithm in zip(slab.labels, logarithms, strict=True) if T]
        for point, logarithms in enumerate(log_gap.tolist())
    ]
    yield "rq_gap", largest_each(errors), gap_tolerance(stored)


def _check_eigenvalues(stored: StoredPoints, slab: Slab, q: dict[int, Floats]) -> Findings:
    eigenvalues, cycled = stored.read("rq_eigenvalue", slab.labels), slab.stages >= 1
    modes = np.arange(eigenvalues.shape[-1])
    exists = (modes <= slab.stages[:, np.newaxis]) & cycled[:, np.newaxis]
    yield "rq_lattice", count_each(np.isnan(eigenvalues) == exists), 0
    if not cycled.any():
        return
    eigenvalues, gap = eigenvalues[:, cycled], stored.read("rq_gap", slab.labels)[:, cycled]
    yield "rq_spectrum", largest_each(eigenvalues[..., 0] - 1.0), _EIGENVALUE_TOLERANCE
    yield "rq_spectrum", largest_each(eigenvalues[..., 1] - (1.0 - gap)), _EIGENVALUE_TOLERANCE
    levels = np.concatenate([eigenvalues + _EIGENVALUE_TOLERANCE, eigenvalues - _EIGENVALUE_TOLERANCE], axis=-1)
    stages = slab.stages[cycled].tolist()
    counts = np.array(
        [
            [eigenvalues_above(q[T - 1][point], T, row) for T, row in zip(stages, rows, strict=True)]
            for point, rows in enumerate(np.ascontiguousarray(levels))
        ]
    )
    out_of_rank = (counts[..., : len(modes)] > modes) | (counts[..., len(modes) :] <= modes)
    yield "rq_ranks", count_each(out_of_rank & exists[cycled]), 0


def _dense_error(stored: StoredPoints, T: int) -> Floats:
    """Against a dense eigensolver on the product of K and S."""
    KS, eigenvalues = apply_KS(np.eye(T + 1), stored.read("q", (T - 1,))), stored.read("rq_eigenvalue", (T,))[:, 0]
    symmetric = np.nan_to_num(np.sqrt(KS * KS.swapaxes(1, 2)), posinf=0.0)  # a wrong q must not stop the solver
    exact = np.linalg.eigvalsh(symmetric)[:, ::-1][:, : eigenvalues.shape[1]]
    return largest_each(eigenvalues[:, : exact.shape[1]] - exact)


def check(stored: StoredPoints) -> Findings:
    """The checks of STEP.checks."""
    for slab in stored.slabs():
        q = dict(zip(slab.q_stages, np.ascontiguousarray(stored.read("q", slab.q_stages)).swapaxes(0, 1), strict=True))
        if stored.wants("P_rq", "Q_rq"):
            yield from _check_distributions(stored, slab, q)
        if stored.wants("rq_gap", "log_rq_gap", "rq_eigenvalue"):
            yield from _check_gaps(stored, slab, q)
        if stored.wants("rq_eigenvalue"):
            yield from _check_eigenvalues(stored, slab, q)
    largest_stage = min(max(next((T for T in stored.axes["T"] if T), 0), _CHEAP_MATRIX), _LARGEST_MATRIX)
    if stored.wants("rq_eigenvalue") and (T := stored.middle_stage(1, largest_stage)):
        yield "rq_spectrum", _dense_error(stored, T), _EIGENVALUE_TOLERANCE
