"""Compare RQ with PQ and with the canonical ensemble, and its gap with the determinant."""

import numpy as np

from pqcore.physics.lattice import Floats, Integers, magnetisations
from pqcore.physics.operators import apply_K, apply_KS, apply_S
from pqcore.physics.rq_spectrum import gap_error
from pqcore.steps.checking import Findings, Slab, StoredPoint, largest, probability_distance

_GAP_TOLERANCE = 1e-8
_CELLS_PER_ROW = 4
_CHEAP_MATRIX, _LARGEST_MATRIX = 48, 512


def _distance_from_canonical(point: StoredPoint, rows: list[Floats]) -> float:
    """The error of full rows at each one's maximum and at a few seeded cells."""
    stages, sums, values = [], [], []
    for row in rows:
        cells = np.append(point.generator.integers(len(row), size=_CELLS_PER_ROW - 1), row.argmax())
        stages += [len(row) - 1] * _CELLS_PER_ROW
        sums.append(magnetisations(len(row) - 1)[cells])
        values.append(row[cells])
    return probability_distance(np.concatenate(values), point.canonical.log_P(np.array(stages), np.concatenate(sums)))


def _check_slab(point: StoredPoint, slab: Slab) -> Findings:
    P = slab.cells(point.read("P", slab.rows))
    stationary = {}
    for name, defined in (("P_rq", slab.T >= 1), ("Q_rq", slab.T < point.N0)):
        stationary[name], misplaced = point.cells(name, slab, defined)
        yield "rq_lattice", misplaced, 0
        yield "rq_equals_pq", largest((stationary[name] - P)[defined]), point.tolerance
    forward = [
        apply_K(slab.row(stationary["Q_rq"], row), point.chances.row(slab.stages[row]))
        for row in point.sample_rows(slab, slab.stages < point.N0)[:3]
    ]
    back = [apply_S(slab.row(stationary["P_rq"], row)) for row in point.sample_rows(slab, slab.stages >= 1)[:3]]
    for name, rows in (("rq_K_steps_forward", forward), ("rq_S_steps_back", back)):
        if rows:
            yield name, _distance_from_canonical(point, rows), point.log_tolerance


def _eigenvalue_error(point: StoredPoint, stages: Integers, eigenvalues: Floats) -> float:
    """At one seeded stage, against a dense eigensolver on the product of K and S."""
    row = point.generator.integers(max(1, int(np.count_nonzero(stages <= _CHEAP_MATRIX))))
    KS = apply_KS(np.eye(stages[row] + 1), point.chances.row(stages[row] - 1))
    exact = np.linalg.eigvalsh(np.sqrt(KS * KS.T))[::-1][: eigenvalues.shape[1]]
    return largest(eigenvalues[row, : len(exact)] - exact)


def check(point: StoredPoint) -> Findings:
    """The checks of STEP.checks."""
    for slab in point.slabs():
        yield from _check_slab(point, slab)
    cycled = point.stages >= 1
    if not cycled.any():
        return
    gap, log_gap, eigenvalues = (point.read(name)[cycled] for name in ("rq_gap", "log_rq_gap", "rq_eigenvalue"))
    yield "rq_spectrum", largest(eigenvalues[:, :2] - np.column_stack([np.ones(len(gap)), 1.0 - gap])), 1e-12
    if point.stages[cycled][0] <= _LARGEST_MATRIX:
        yield "rq_spectrum", _eigenvalue_error(point, point.stages[cycled], eigenvalues), 1e-12
    # log_rq_gap reaches N0 j / 2, and past 1e6 the spacing of floats there nears the tolerance.
    tolerance = _GAP_TOLERANCE * max(1.0, point.N0 * point.j / 2**21)
    yield "rq_gap", probability_distance(gap, log_gap), tolerance
    for T, logarithm in zip(point.stages[cycled].tolist(), log_gap.tolist(), strict=True):
        yield "rq_gap", gap_error(point.chances.row(T - 1), T, logarithm), tolerance
