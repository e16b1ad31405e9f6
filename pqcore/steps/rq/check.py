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
# The stages up to which a dense eigensolver is cheap, and up to which it is used at all.
_CHEAP_MATRIX = 24
_LARGEST_MATRIX = 512


def gap_tolerance(stored: StoredPoints) -> Floats:
    """The tolerance of a gap. It grows once log_rq_gap, which reaches N0 j / 2, is so large that floats round it."""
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
        cells = slice(slab.T.searchsorted(first), slab.T.searchsorted(last + 1))
        yield "rq_equals_pq", largest_each(stationary[:, cells] - P[:, cells]), stored.tolerance
        yield "rq_tails", probability_distance(stationary[:, cells], log_P[:, cells]), stored.log_tolerance
        T = stored.middle_stage(first, last)
        if T is None or T not in slab.labels:
            continue
        rows = mirror(slab.row(stationary, slab.labels.index(T)), T)
        if name == "P_rq":
            yield "rq_S_steps_back", _distance_from_canonical(stored, apply_S(rows)), stored.log_tolerance
        else:
            yield "rq_K_steps_forward", _distance_from_canonical(stored, apply_K(rows, q[T])), stored.log_tolerance


def _check_gaps(stored: StoredPoints, slab: Slab, q: dict[int, Floats]) -> Findings:
    gap = stored.read("rq_gap", slab.labels)
    log_gap = stored.read("log_rq_gap", slab.labels)
    cycled = slab.stages >= 1  # KS needs a spin to release
    yield "rq_lattice", count_each(np.isnan(gap) == cycled) + count_each(np.isnan(log_gap) == cycled), 0
    yield "rq_gap", probability_distance(gap[:, cycled], log_gap[:, cycled]), gap_tolerance(stored)
    stages = slab.stages[cycled].tolist()
    errors = []
    for point, logarithms in enumerate(log_gap[:, cycled].tolist()):
        errors.append([gap_error(q[T - 1][point], T, each) for T, each in zip(stages, logarithms, strict=True)])
    yield "rq_gap", largest_each(errors), gap_tolerance(stored)


def _check_eigenvalues(stored: StoredPoints, slab: Slab, q: dict[int, Floats]) -> Findings:
    eigenvalues = stored.read("rq_eigenvalue", slab.labels)
    modes = np.arange(eigenvalues.shape[-1])
    cycled = slab.stages >= 1
    exists = (modes <= slab.stages[:, np.newaxis]) & cycled[:, np.newaxis]
    yield "rq_lattice", count_each(np.isnan(eigenvalues) == exists), 0
    if not cycled.any():
        return
    eigenvalues = eigenvalues[:, cycled]
    gap = stored.read("rq_gap", slab.labels)[:, cycled]
    yield "rq_spectrum", largest_each(eigenvalues[..., 0] - 1.0), _EIGENVALUE_TOLERANCE
    yield "rq_spectrum", largest_each(eigenvalues[..., 1] - (1.0 - gap)), _EIGENVALUE_TOLERANCE

    # Mode k is right if at most k eigenvalues lie above it, and more than k lie above a level just below it.
    levels = np.concatenate([eigenvalues + _EIGENVALUE_TOLERANCE, eigenvalues - _EIGENVALUE_TOLERANCE], axis=-1)
    stages = slab.stages[cycled].tolist()
    counts = []
    for point, rows in enumerate(np.ascontiguousarray(levels)):
        counts.append([eigenvalues_above(q[T - 1][point], T, row) for T, row in zip(stages, rows, strict=True)])
    above_upper, above_lower = np.split(np.array(counts), 2, axis=-1)
    out_of_rank = (above_upper > modes) | (above_lower <= modes)
    yield "rq_ranks", count_each(out_of_rank & exists[cycled]), 0


def _check_by_dense_solver(stored: StoredPoints) -> Findings:
    """At one small stage, compare with a dense eigensolver on the product of K and S."""
    smallest = next((T for T in stored.axes["T"] if T > 0), 0)
    T = stored.middle_stage(1, min(max(smallest, _CHEAP_MATRIX), _LARGEST_MATRIX))
    if T is None:
        return
    eigenvalues = stored.read("rq_eigenvalue", (T,))[:, 0]
    KS = apply_KS(np.eye(T + 1), stored.read("q", (T - 1,)))
    symmetric = np.nan_to_num(np.sqrt(KS * KS.swapaxes(1, 2)), posinf=0.0)  # a wrong q must not stop the solver
    descending = np.linalg.eigvalsh(symmetric)[:, ::-1]
    modes = min(T + 1, eigenvalues.shape[1])
    yield "rq_spectrum", largest_each(eigenvalues[:, :modes] - descending[:, :modes]), _EIGENVALUE_TOLERANCE


def check(stored: StoredPoints) -> Findings:
    """Check RQ. STEP.checks says what each finding compares."""
    for slab in stored.slabs():
        rows = np.ascontiguousarray(stored.read("q", slab.q_stages))
        q = {T: rows[:, row] for row, T in enumerate(slab.q_stages)}  # by stage, each as (points, half M)
        if stored.wants("P_rq", "Q_rq"):
            yield from _check_distributions(stored, slab, q)
        if stored.wants("rq_gap", "log_rq_gap", "rq_eigenvalue"):
            yield from _check_gaps(stored, slab, q)
        if stored.wants("rq_eigenvalue"):
            yield from _check_eigenvalues(stored, slab, q)
    if stored.wants("rq_eigenvalue"):
        yield from _check_by_dense_solver(stored)
