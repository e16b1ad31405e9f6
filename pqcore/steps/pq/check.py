"""Tie every cell of PQ to its path weights, and compare a sample with the canonical ensemble."""

import numpy as np

from pqcore.physics.canonical import log_paths
from pqcore.physics.canonical_peaks import TIE, onset_violation, peak_violation
from pqcore.physics.equilibrium import equilibrium_moments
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


def check(point: StoredPoint) -> Findings:
    """The checks of STEP.checks."""
    for slab in point.slabs():
        yield from _check_slab(point, slab)
    N0, j, onset, peaks = point.N0, point.j, float(point.read("onset")), point.read("peak")
    yield "pq_peak", peak_violation(N0, j, np.append(point.stages, N0), np.append(peaks, point.read("final_peak"))), TIE
    yield "pq_onset", np.inf if np.any(peaks[point.stages >= onset] < 2) else onset_violation(N0, j, onset), TIE

    moments = equilibrium_moments(N0, j)
    stored = [point.read(name) for name in ("mean_abs_M", "mean_M2", "mean_M4", "susceptibility")]
    ratios = np.divide(stored, [moments.abs_M, moments.M2, moments.M4, moments.susceptibility])
    yield "pq_moments", largest(np.append(ratios - 1.0, point.read("binder") - moments.binder)), 100 * point.tolerance
