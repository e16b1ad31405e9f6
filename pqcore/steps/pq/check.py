"""Tie every cell of PQ to its path weights, and compare a sample with the canonical ensemble."""

import numpy as np

from pqcore.config.limits import MAX_SWEEP_SIZE
from pqcore.physics.canonical import log_paths
from pqcore.physics.canonical_peaks import TIE, onset_violation, peak_violation
from pqcore.physics.lattice import exponentiate, mirror
from pqcore.physics.operators import apply_K
from pqcore.physics.quadrature import even_moments, mean_modulus
from pqcore.physics.rq_stationary import log_stationary_KS
from pqcore.physics.single_rows import q_rows
from pqcore.steps.checking import Findings, StoredPoint, log_distance, probability_distance
from pqcore.steps.residuals import largest
from pqcore.steps.slab import Slab


def _check_slab(point: StoredPoint, slab: Slab) -> Findings:
    P = yield from point.fold("P", slab, "pq_lattice")
    log_P = yield from point.fold("log_P", slab, "pq_lattice")
    entropy = yield from point.fold("entropy", slab, "pq_lattice")
    potential = yield from point.fold("potential", slab, "pq_lattice")
    tolerance = point.log_tolerance
    yield "pq_normalisation", largest(slab.sums(P) - 1.0), point.tolerance
    yield "pq_path_weight", probability_distance(P, log_P), tolerance
    yield "pq_path_weight", log_distance(log_P, entropy - potential), tolerance

    inner, q = slab.inner, point.read_q(slab.q_stages).ravel()[slab.q_before]
    T, M = slab.T[inner], slab.M[inner]
    yield "pq_neighbours", largest(entropy[slab.edges]), tolerance
    yield "pq_neighbours", log_distance(entropy[inner], entropy[inner + 1] + np.log((T + M + 2) / (T - M))), tolerance
    yield "pq_neighbours", log_distance(potential[inner], potential[inner + 1] + np.log(1.0 / q - 1.0)), tolerance

    cells = point.sample(slab, weights=P)
    T, M = slab.T[cells], slab.M[cells]
    log_weight = point.canonical.log_weight(T, M)
    exact = log_paths(T, M) + log_weight
    yield "pq_canonical", probability_distance(P[cells], exact), tolerance
    yield "pq_canonical", log_distance(log_P[cells], exact), tolerance
    yield "pq_canonical", log_distance(potential[cells], -log_weight), tolerance


def _check_master_equation(point: StoredPoint) -> Findings:
    """Single rows satisfy the path weights by construction, so step one that was computed apart."""
    if len(later := point.stages[point.stages >= 2]):
        T = int(point.generator.choice(later))
        earlier = exponentiate(log_stationary_KS(q_rows(point.N0, point.j, np.array([T - 2]))[0], T - 1))
        stepped = apply_K(mirror(earlier, T - 1), point.read_q((T - 1,))[0])
        stored = point.read("P", (T,))[0, point.N0 - T : point.N0 + T + 1 : 2]
        yield "pq_master_equation", probability_distance(stored, np.log(stepped)), point.log_tolerance


def _check_scalars(point: StoredPoint) -> Findings:
    N0, j, onset = point.N0, point.j, float(point.read("onset"))
    yield "pq_peak", peak_violation(N0, j, np.array([N0]), np.array([point.read("final_peak")])), TIE
    stays_split = not point.wants("peak") or np.all(point.read("peak")[point.stages >= onset] >= 2)
    yield "pq_onset", onset_violation(N0, j, onset) if stays_split else np.inf, TIE
    M2, M4 = even_moments(N0, j)
    stored = [point.read(name) for name in ("mean_abs_M", "mean_M2", "mean_M4", "susceptibility")]
    errors = [
        *(np.divide(stored, [mean_modulus(N0, j), M2, M4, M2 / N0]) - 1.0),
        point.read("binder") - (1.0 - M4 / (3.0 * M2**2)),
    ]
    # Only a sweep's rounding grows with the size.
    yield "pq_moments", largest(errors), 100 * point.tolerance if "T" in point.axes and N0 <= MAX_SWEEP_SIZE else 1e-10


def check(point: StoredPoint) -> Findings:
    """The checks of STEP.checks."""
    if "M" in point.axes:
        for slab in point.slabs():
            yield from _check_slab(point, slab)
        if point.by_rows:
            yield from _check_master_equation(point)
    if point.wants("peak"):
        yield "pq_peak", peak_violation(point.N0, point.j, point.stages, point.read("peak")), TIE
    if point.wants("onset"):
        yield from _check_scalars(point)
