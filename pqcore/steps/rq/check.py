"""Compare RQ with PQ and with the canonical ensemble, and its spectrum with the determinant."""

import numpy as np

from pqcore.engine.checks.findings import Findings, largest_each
from pqcore.engine.checks.slabs import Slab
from pqcore.engine.checks.stored_points import StoredPoints, at
from pqcore.physics.independent.distances import probability_distance
from pqcore.physics.independent.operators import apply_K, apply_S
from pqcore.physics.independent.spectrum import gap_error
from pqcore.physics.lattice import Floats
from pqcore.steps.rq.check_spectrum import check_by_dense_solver, check_spectrum

_CELLS_PER_ROW = 4


def _distance_from_canonical(stored: StoredPoints, rows: Floats) -> Floats:
    """The error of each point's full row at its maximum and at a few seeded cells."""
    T = rows.shape[1] - 1
    cells = np.column_stack([rows.argmax(axis=1), stored.uniform(_CELLS_PER_ROW - 1) * (T + 1)]).astype(np.int64)
    return probability_distance(at(rows, cells), stored.canonical.log_P(np.full(cells.shape, T), 2 * cells - T))


def check_against_pq(stored: StoredPoints, slab: Slab) -> Findings:
    """Compare the stationary distributions with PQ and with direct sums. This serves any energy."""
    P, log_P = stored.cells("P", slab), stored.cells("log_P", slab)
    for name, first, last in (("P_rq", 1, stored.N0), ("Q_rq", 0, stored.N0 - 1)):
        if not stored.wants(name):
            continue
        stationary = yield from stored.fold(name, slab, "rq_lattice", first, last)
        cells = slice(slab.T.searchsorted(first), slab.T.searchsorted(last + 1))
        yield "rq_equals_pq", largest_each(stationary[:, cells] - P[:, cells]), stored.tolerance
        yield "rq_tails", probability_distance(stationary[:, cells], log_P[:, cells]), stored.log_tolerance
        if cells.start < cells.stop:  # log_P may come from the same ratios
            sample = stored.sample(slab, (first <= slab.T) & (last >= slab.T), P)[:, ::-3]
            exact = stored.canonical.log_P(slab.T[sample], slab.M[sample])
            yield "rq_tails", probability_distance(at(stationary, sample), exact), stored.log_tolerance
        T = stored.middle_stage(first, last)
        if T is None or T not in slab.labels:
            continue
        rows = slab.full_row(stationary, slab.labels.index(T))
        if name == "P_rq":
            yield "rq_S_steps_back", _distance_from_canonical(stored, apply_S(rows)), stored.log_tolerance
        else:
            later = apply_K(rows, stored.chance_rows(T))
            yield "rq_K_steps_forward", _distance_from_canonical(stored, later), stored.log_tolerance


def _gap_error(before: Floats, T: int, log_gap: float, tolerance: float) -> float:
    return gap_error(before[0], T, log_gap)


def check(stored: StoredPoints) -> Findings:
    """Check RQ. STEP.checks says what each finding compares."""
    for slab in stored.slabs():
        if stored.wants("P_rq", "Q_rq"):
            yield from check_against_pq(stored, slab)
        cycled = slab.stages >= 1  # KS needs a spin to release
        yield from check_spectrum(stored, slab, cycled, _gap_error)
    if stored.wants("rq_eigenvalue"):
        yield from check_by_dense_solver(stored)
