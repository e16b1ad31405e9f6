"""Compare RQ with PQ and the canonical ensemble, or else with the operators K and S. Check its spectrum too."""

from collections.abc import Callable

import numpy as np

from pqcore.engine.checks.findings import Findings, count_each, largest, largest_each, mismatch
from pqcore.engine.checks.slabs import Slab
from pqcore.engine.checks.stored_points import StoredPoints, at
from pqcore.physics.independent.distances import probability_distance
from pqcore.physics.independent.operators import apply_K, apply_KS, apply_S, apply_SK, has_every_rate
from pqcore.physics.independent.spectrum import eigenvalues_above
from pqcore.physics.lattice import Floats

_CELLS_PER_ROW = 4
_GAP_TOLERANCE = 1e-8
_EIGENVALUE_TOLERANCE = 1e-12
# The stages up to which a dense eigensolver is cheap, and up to which it is used at all.
_CHEAP_MATRIX = 24
_LARGEST_MATRIX = 512


def _distance_from_canonical(stored: StoredPoints, rows: Floats) -> Floats:
    """The error of each point's full row at its maximum and at a few seeded cells."""
    T = rows.shape[1] - 1
    cells = np.column_stack([rows.argmax(axis=1), stored.uniform(_CELLS_PER_ROW - 1) * (T + 1)]).astype(np.int64)
    return probability_distance(at(rows, cells), stored.canonical.log_P(np.full(cells.shape, T), 2 * cells - T))


def _check_against_pq(stored: StoredPoints, slab: Slab) -> Findings:
    """Under an energy, compare the stationary distributions with PQ and with direct sums."""
    P, log_P = stored.cells("P", slab), stored.cells("log_P", slab)
    for name, first, last in (("P_rq", 1, stored.N0), ("Q_rq", 0, stored.N0 - 1)):
        if not stored.wants(name):
            continue
        stationary, misplaced = stored.fold(name, slab, first, last)
        yield "rq_lattice", misplaced, 0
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
    cells, misplaced = stored.on_lattice(name, slab, exists)
    yield "rq_lattice", misplaced, 0
    errors = [0.0]
    for row in np.flatnonzero(exists).tolist():
        P = slab.row(cells, row)
        errors += [largest(P.sum() - 1.0), *probability_distance(P, np.log(cycle(P, slab.labels[row])))]
    yield "rq_stationary", max(errors), stored.tolerance


def _check_distance(stored: StoredPoints, slab: Slab) -> Findings:
    shared = slab.sums(np.minimum(stored.cells("P", slab), stored.cells("P_rq", slab)))
    yield "rq_distance", mismatch(stored.read("rq_distance", slab.labels), 1.0 - shared), 2 * stored.tolerance


def _check_against_operators(stored: StoredPoints, slab: Slab, chances: dict[int, Floats]) -> Findings:
    if stored.wants("P_rq", "rq_distance"):
        exists = _has_KS(slab, chances)
        yield from _check_stationary(stored, slab, "P_rq", exists, lambda P, T: apply_KS(P, chances[T - 1]))
    if stored.wants("Q_rq"):
        exists = _has_SK(slab, chances)
        yield from _check_stationary(stored, slab, "Q_rq", exists, lambda Q, T: apply_SK(Q, chances[T]))
    if stored.wants("rq_distance"):
        yield from stored.unless_code_is_needed("rq_distance", _check_distance(stored, slab))


def gap_tolerance(stored: StoredPoints) -> Floats:
    """The tolerance of a gap. It grows once log_rq_gap, which reaches N0 j / 2, is so large that floats round it."""
    return _GAP_TOLERANCE * np.maximum(1.0, stored.N0 * stored.strongest_field / 2**21)


def _rows_before(stored: StoredPoints, slab: Slab, cycled: np.ndarray) -> list[tuple[int, Floats]]:
    """Each stage that is `cycled`, with the chances of the stage before at every point."""
    rows = stored.block_rows(slab.q_stages)
    row_of = {T: row for row, T in enumerate(slab.q_stages)}
    return [(T, rows[:, row_of[T - 1]]) for T in slab.stages[cycled].tolist()]


def _check_gaps(stored: StoredPoints, slab: Slab, cycled: np.ndarray) -> Findings:
    gap = stored.read("rq_gap", slab.labels)
    log_gap = stored.read("log_rq_gap", slab.labels)
    tolerance = gap_tolerance(stored)
    yield "rq_lattice", count_each(np.isnan(gap) == cycled) + count_each(np.isnan(log_gap) == cycled), 0
    yield "rq_gap", probability_distance(gap[:, cycled], log_gap[:, cycled]), tolerance
    before = _rows_before(stored, slab, cycled)
    errors = []
    for point, logarithms in enumerate(log_gap[:, cycled].tolist()):
        stages = zip(before, logarithms, strict=True)
        errors.append([stored.gap_error(rows[point], T, each, tolerance[point]) for (T, rows), each in stages])
    yield "rq_gap", largest_each(errors), tolerance


def _check_chances(stored: StoredPoints, slab: Slab) -> Findings:
    """The spectrum is checked from the chances. If no table has those, nothing else compares them with direct sums."""
    cells = stored.sample(slab, slab.M < slab.T)[:, ::-3]
    log_odds = np.log(at(stored.odds_before(slab), slab.inner.searchsorted(cells)))
    yield "rq_gap", stored.log_odds_error(slab.T[cells], slab.M[cells], log_odds), stored.log_tolerance
    yield "rq_gap", stored.excess_of_chances(slab.q_stages), stored.tolerance


def _check_eigenvalues(stored: StoredPoints, slab: Slab, cycled: np.ndarray) -> Findings:
    eigenvalues = stored.read("rq_eigenvalue", slab.labels)
    modes = np.arange(eigenvalues.shape[-1])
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
    before = _rows_before(stored, slab, cycled)
    counts = []
    for point, rows in enumerate(np.ascontiguousarray(levels)):
        counts.append(
            [eigenvalues_above(chances[point], T, row) for (T, chances), row in zip(before, rows, strict=True)]
        )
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
    before = stored.chance_rows(T - 1)
    if not (stored.model.is_canonical or before.all()):  # RQ is NaN there
        return
    KS = apply_KS(np.eye(T + 1), before[:, :, np.newaxis])
    symmetric = np.nan_to_num(np.sqrt(KS * KS.swapaxes(1, 2)), posinf=0.0)  # a wrong q must not stop the solver
    descending = np.linalg.eigvalsh(symmetric)[:, ::-1]
    modes = min(T + 1, eigenvalues.shape[1])
    yield "rq_spectrum", largest_each(eigenvalues[:, :modes] - descending[:, :modes]), _EIGENVALUE_TOLERANCE


def check(stored: StoredPoints) -> Findings:
    """Check RQ. STEP.checks and STEP.general_checks say what each finding compares."""
    for slab in stored.slabs():
        if stored.model.is_canonical:
            cycled = slab.stages >= 1  # KS needs a spin to release
            if stored.wants("P_rq", "Q_rq"):
                yield from _check_against_pq(stored, slab)
        else:
            chances = _chances_by_stage(stored, slab)
            cycled = _has_KS(slab, chances)
            yield from _check_against_operators(stored, slab, chances)
        if stored.wants("rq_gap", "log_rq_gap", "rq_eigenvalue"):
            yield from _check_gaps(stored, slab, cycled)
            if stored.model.is_canonical and len(slab.inner) and not stored.has_table_of_chances:
                yield from _check_chances(stored, slab)
        if stored.wants("rq_eigenvalue"):
            yield from _check_eigenvalues(stored, slab, cycled)
    if stored.wants("rq_eigenvalue"):
        yield from _check_by_dense_solver(stored)
