"""Tie every cell of PQ to its path weights, and compare a sample with the canonical ensemble."""

from collections.abc import Callable, Generator

import numpy as np

from pqcore.common.limits import MAX_SWEEP_SIZE
from pqcore.engine.checks.findings import Finding, Findings, count_each, largest_each
from pqcore.engine.checks.slabs import Slab
from pqcore.engine.checks.stored_points import StoredPoints, at
from pqcore.engine.checks.without_energy import finite
from pqcore.engine.step_input import StepInput
from pqcore.physics.curie_weiss.chances import q_rows
from pqcore.physics.independent.canonical import log_paths
from pqcore.physics.independent.canonical_peaks import TIE, onset_violation, peak_violation
from pqcore.physics.independent.distances import log_distance, probability_distance
from pqcore.physics.independent.moments import moments_by_quadrature
from pqcore.physics.independent.operators import apply_K
from pqcore.physics.lattice import Floats, exponentiate, mirror
from pqcore.physics.recycle.half_rows import log_stationary_KS


def check_path_weights(stored: StoredPoints, slab: Slab) -> Generator[Finding, None, tuple[Floats, Floats, Floats]]:
    """Tie the cells of P, log_P, the entropy and the potential together, for any model. Return all but the entropy."""
    P = yield from stored.fold("P", slab, "pq_lattice")
    log_P = yield from stored.fold("log_P", slab, "pq_lattice")
    entropy = yield from stored.fold("entropy", slab, "pq_lattice")
    potential = yield from stored.fold("potential", slab, "pq_lattice")
    tolerance = stored.log_tolerance
    yield "pq_normalisation", largest_each(slab.sums(P) - 1.0), stored.tolerance
    yield "pq_path_weight", probability_distance(P, log_P), tolerance
    if stored.model.is_canonical:
        yield "pq_path_weight", log_distance(log_P, entropy - potential), tolerance
    else:  # a cell that no path reaches has infinite logarithms
        yield "pq_path_weight", log_distance(finite(log_P), finite(entropy - potential)), tolerance

    inner = slab.inner  # the cells (T, M)
    outer = slab.inner + 1  # the cells (T, M + 2)
    yield "pq_neighbours", largest_each(entropy[:, slab.edges]), tolerance
    yield "pq_neighbours", log_distance(entropy[:, inner], entropy[:, outer] + slab.log_path_ratios), tolerance
    return P, log_P, potential


def check_slab(stored: StoredPoints, slab: Slab) -> Findings:
    """Check the cells of a slab against the chances and the canonical ensemble. This serves any energy."""
    P, log_P, potential = yield from check_path_weights(stored, slab)
    tolerance = stored.log_tolerance
    from_next_cell = potential[:, slab.inner + 1] + stored.log_odds_before(slab)
    yield "pq_neighbours", log_distance(potential[:, slab.inner], from_next_cell), tolerance

    cells = stored.sample(slab, weights=P)
    log_weight = stored.canonical.log_weight(slab.T[cells], slab.M[cells])
    exact = log_paths(slab.T[cells], slab.M[cells]) + log_weight
    yield "pq_canonical", probability_distance(at(P, cells), exact), tolerance
    yield "pq_canonical", log_distance(at(log_P, cells), exact), tolerance
    yield "pq_canonical", log_distance(at(potential, cells), -log_weight), tolerance


def check_master_equation(stored: StoredPoints, P_at: Callable[[StepInput, int], Floats]) -> Findings:
    """Single rows satisfy the path weights by construction. So apply K to a row that `P_at` computes apart."""
    N0 = stored.N0
    T = stored.middle_stage(2, N0)
    if T is None:
        return
    earlier = np.array([P_at(given, T - 1) for given in stored.inputs])
    stepped = apply_K(earlier, stored.chance_rows(T - 1))
    P = stored.read("P", (T,))[:, 0, N0 - T : N0 + T + 1 : 2]
    yield "pq_master_equation", probability_distance(P, np.log(stepped)), stored.log_tolerance


def _single_row_of_P(given: StepInput, T: int) -> Floats:
    (q,) = q_rows(given.N0, given.j, np.array([T - 1]))
    return mirror(exponentiate(log_stationary_KS(q, T)), T)


def _check_peaks(stored: StoredPoints) -> Findings:
    stages: list[int] = []
    peaks = []
    if stored.wants("peak"):
        stages += stored.axes["T"]
        peaks.append(stored.read("peak"))
    if stored.wants("final_peak"):
        stages.append(stored.N0)
        peaks.append(stored.read("final_peak"))
    violations = []
    for j, of_point in zip(stored.j, np.column_stack(peaks).tolist(), strict=True):
        cells = dict.fromkeys(zip(stages, of_point, strict=True))  # the final peak comes once, if the two agree
        violations.append(peak_violation(stored.N0, j, cells))
    yield "pq_peak", violations, TIE


def _check_onset(stored: StoredPoints) -> Findings:
    onsets = stored.read("onset")
    violations = [onset_violation(stored.N0, j, onset) for j, onset in zip(stored.j, onsets.tolist(), strict=True)]
    yield "pq_onset", violations, TIE
    if stored.wants("peak"):
        is_after_onset = stored.stages >= onsets[:, np.newaxis]
        yield "pq_onset", count_each(is_after_onset & (stored.read("peak") < 2)), TIE


def _check_moments(stored: StoredPoints) -> Findings:
    N0 = stored.N0
    modulus, M2, M4 = np.transpose([moments_by_quadrature(N0, j) for j in stored.j])
    exact = {"mean_abs_M": modulus, "mean_M2": M2, "mean_M4": M4, "susceptibility": M2 / N0}
    errors = [stored.read(name) / values - 1.0 for name, values in exact.items()]
    errors.append(stored.read("binder") - (1.0 - M4 / (3.0 * M2**2)))
    is_swept = "T" in stored.axes and N0 <= MAX_SWEEP_SIZE  # only a sweep's rounding grows with the size
    tolerance = 100 * stored.tolerance if is_swept else 1e-10
    yield "pq_moments", largest_each(np.transpose(errors)), tolerance


def check(stored: StoredPoints) -> Findings:
    """Check PQ. STEP.checks says what each finding compares."""
    if "M" in stored.axes:
        for slab in stored.slabs():
            yield from check_slab(stored, slab)
        if stored.by_rows:
            yield from check_master_equation(stored, _single_row_of_P)
    if stored.wants("peak", "final_peak"):
        yield from _check_peaks(stored)
    if stored.wants("onset"):  # the scalars come together
        yield from _check_onset(stored)
        yield from _check_moments(stored)
