"""Check the gap and the leading eigenvalues of KS, for any model."""

from collections.abc import Callable

import numpy as np

from pqcore.engine.checks.findings import Findings, count_each, largest_each
from pqcore.engine.checks.slabs import Slab, flat
from pqcore.engine.checks.stored_points import StoredPoints, at
from pqcore.physics.independent.distances import probability_distance
from pqcore.physics.independent.operators import apply_KS
from pqcore.physics.independent.spectrum import eigenvalues_above
from pqcore.physics.lattice import Floats

_GAP_TOLERANCE = 1e-8
_EIGENVALUE_TOLERANCE = 1e-12
# The stages up to which a dense eigensolver is cheap, and up to which it is used at all.
_CHEAP_MATRIX = 24
_LARGEST_MATRIX = 512

# The error of a gap, from a row of a Block at stage T - 1, from T, from the gap's logarithm and from its tolerance.
GapError = Callable[[Floats, int, float, float], float]


def gap_tolerance(stored: StoredPoints) -> Floats:
    """The tolerance of a gap. It grows once log_rq_gap, which reaches N0 j / 2, is so large that floats round it."""
    return _GAP_TOLERANCE * np.maximum(1.0, stored.N0 * stored.strongest_field / 2**21)


def _rows_before(stored: StoredPoints, slab: Slab, cycled: np.ndarray) -> list[tuple[int, Floats]]:
    """Each stage that is `cycled`, with the chances of the stage before at every point."""
    rows = stored.block_rows(slab.q_stages)
    row_of = {T: row for row, T in enumerate(slab.q_stages)}
    return [(T, rows[:, row_of[T - 1]]) for T in slab.stages[cycled].tolist()]


def _check_gaps(stored: StoredPoints, slab: Slab, cycled: np.ndarray, gap_error: GapError) -> Findings:
    gap = stored.read("rq_gap", slab.labels)
    log_gap = stored.read("log_rq_gap", slab.labels)
    tolerance = gap_tolerance(stored)
    yield "rq_lattice", count_each(np.isnan(gap) == cycled) + count_each(np.isnan(log_gap) == cycled), 0
    yield "rq_gap", probability_distance(gap[:, cycled], log_gap[:, cycled]), tolerance
    before = _rows_before(stored, slab, cycled)
    errors = []
    for point, logarithms in enumerate(log_gap[:, cycled].tolist()):
        stages = zip(before, logarithms, strict=True)
        errors.append([gap_error(rows[point], T, each, tolerance[point]) for (T, rows), each in stages])
    yield "rq_gap", largest_each(errors), tolerance


def _check_chances(stored: StoredPoints, slab: Slab) -> Findings:
    """The spectrum is checked from the chances. If no table has those, nothing else compares them with direct sums."""
    cells = stored.sample(slab, slab.M < slab.T)[:, ::-3]
    log_odds = at(stored.log_odds_before(slab), slab.inner.searchsorted(cells))
    yield "rq_gap", stored.log_odds_error(slab.T[cells], slab.M[cells], log_odds), stored.log_tolerance
    if not stored.model.is_even:  # which has both chances
        rows = stored.block_rows(slab.q_stages)
        total = flat(rows[:, :, 0] + rows[:, :, 1])[:, slab.q_before]
        yield "rq_gap", largest_each(total - 1.0), stored.tolerance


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


def check_by_dense_solver(stored: StoredPoints) -> Findings:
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


def check_spectrum(stored: StoredPoints, slab: Slab, cycled: np.ndarray, gap_error: GapError) -> Findings:
    """Check what is stored of the spectrum in a slab. It exists at the stages that are `cycled`."""
    if stored.wants("rq_gap", "log_rq_gap", "rq_eigenvalue"):
        yield from _check_gaps(stored, slab, cycled, gap_error)
        if stored.model.is_canonical and len(slab.inner) and not stored.has_table_of_chances:
            yield from _check_chances(stored, slab)
    if stored.wants("rq_eigenvalue"):
        yield from _check_eigenvalues(stored, slab, cycled)
