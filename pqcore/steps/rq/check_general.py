"""Check a general model's RQ: against PQ if it has an energy, and otherwise against the operators K and S."""

from collections.abc import Callable

import numpy as np

from pqcore.engine.checks.findings import Findings, largest, mismatch
from pqcore.engine.checks.slabs import Slab
from pqcore.engine.checks.stored_points import StoredPoints
from pqcore.physics.independent.distances import probability_distance
from pqcore.physics.independent.operators import apply_KS, apply_SK, has_every_rate
from pqcore.physics.independent.spectrum import gap_bracket
from pqcore.physics.lattice import Floats
from pqcore.steps.rq.check import check_against_pq
from pqcore.steps.rq.check_spectrum import check_by_dense_solver, check_spectrum


def _chances_by_stage(stored: StoredPoints, slab: Slab) -> dict[int, Floats]:
    rows = stored.block_rows(slab.q_stages)[0]
    return {T: row[:, : T + 1] for T, row in zip(slab.q_stages, rows, strict=True)}


def _has_KS(slab: Slab, chances: dict[int, Floats]) -> np.ndarray:
    """At each stage, whether KS has a spin to release, and no rate of 0."""
    return np.array([T >= 1 and has_every_rate(chances[T - 1], "KS") for T in slab.labels])


def _has_SK(slab: Slab, chances: dict[int, Floats]) -> np.ndarray:
    """At each stage, whether SK has a spin to quench, and no rate of 0."""
    return np.array([T < slab.N0 and has_every_rate(chances[T], "SK") for T in slab.labels])


def _check_stationary(
    stored: StoredPoints, slab: Slab, name: str, exists: np.ndarray, cycle: Callable[[Floats, int], Floats]
) -> Findings:
    cells = yield from stored.on_lattice(name, slab, "rq_lattice", exists)
    errors = [0.0]
    for row in np.flatnonzero(exists).tolist():
        P = slab.row(cells, row)
        errors += [largest(P.sum() - 1.0), *probability_distance(P, np.log(cycle(P, slab.labels[row])))]
    yield "rq_stationary", max(errors), stored.tolerance


def _check_distance(stored: StoredPoints, slab: Slab) -> Findings:
    shared = slab.sums(np.minimum(stored.cells("P", slab), stored.cells("P_rq", slab)))
    yield "rq_distance", mismatch(stored.read("rq_distance", slab.labels), 1.0 - shared), 2 * stored.tolerance


def _check_mean_spin(stored: StoredPoints, slab: Slab, chances: dict[int, Floats]) -> Findings:
    if stored.wants("P_rq", "rq_distance"):
        exists = _has_KS(slab, chances)
        yield from _check_stationary(stored, slab, "P_rq", exists, lambda P, T: apply_KS(P, chances[T - 1]))
    if stored.wants("Q_rq"):
        exists = _has_SK(slab, chances)
        yield from _check_stationary(stored, slab, "Q_rq", exists, lambda Q, T: apply_SK(Q, chances[T]))
    if stored.wants("rq_distance"):
        yield from stored.unless_code_is_needed("rq_distance", _check_distance(stored, slab))


def _gap_error(before: Floats, T: int, log_gap: float, tolerance: float) -> float:
    return gap_bracket(np.ascontiguousarray(before[:, :T]), log_gap, tolerance)


def check(stored: StoredPoints) -> Findings:
    """Check one point. STEP.general_checks says what each finding compares."""
    for slab in stored.slabs():
        chances = _chances_by_stage(stored, slab)
        if not stored.model.is_canonical:
            yield from _check_mean_spin(stored, slab, chances)
        elif stored.wants("P_rq", "Q_rq"):
            yield from check_against_pq(stored, slab)
        yield from check_spectrum(stored, slab, _has_KS(slab, chances), _gap_error)
    if stored.wants("rq_eigenvalue"):
        yield from check_by_dense_solver(stored)
