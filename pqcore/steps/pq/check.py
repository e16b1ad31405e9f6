"""Tie every cell of PQ to its path weights, and compare a sample with the canonical ensemble."""

import numpy as np

from pqcore.config.limits import MAX_SWEEP_SIZE
from pqcore.engine.checks.findings import Findings, count_each, largest_each
from pqcore.engine.checks.slab import Slab, flat
from pqcore.engine.checks.stored_points import StoredPoints, at
from pqcore.physics.curie_weiss.single_rows import q_rows
from pqcore.physics.independent.canonical import log_paths
from pqcore.physics.independent.canonical_peaks import TIE, onset_violation, peak_violation
from pqcore.physics.independent.distances import log_distance, probability_distance
from pqcore.physics.independent.moments import moments_by_quadrature
from pqcore.physics.independent.operators import apply_K
from pqcore.physics.lattice import Floats, exponentiate, mirror
from pqcore.physics.recycle.stationary import log_stationary_KS


def _check_slab(stored: StoredPoints, slab: Slab) -> Findings:
    P = yield from stored.fold("P", slab, "pq_lattice")
    log_P = yield from stored.fold("log_P", slab, "pq_lattice")
    entropy = yield from stored.fold("entropy", slab, "pq_lattice")
    potential = yield from stored.fold("potential", slab, "pq_lattice")
    tolerance = stored.log_tolerance
    yield "pq_normalisation", largest_each(slab.sums(P) - 1.0), stored.tolerance
    yield "pq_path_weight", probability_distance(P, log_P), tolerance
    yield "pq_path_weight", log_distance(log_P, entropy - potential), tolerance

    inner, outer, q = slab.inner, slab.inner + 1, flat(stored.read("q", slab.q_stages))[:, slab.q_before]
    yield "pq_neighbours", largest_each(entropy[:, slab.edges]), tolerance
    yield "pq_neighbours", log_distance(entropy[:, inner], entropy[:, outer] + slab.log_path_ratios), tolerance
    yield "pq_neighbours", log_distance(potential[:, inner], potential[:, outer] + np.log(1.0 / q - 1.0)), tolerance

    cells = stored.sample(slab, weights=P)
    log_weight = stored.canonical.log_weight(slab.T[cells], slab.M[cells])
    exact = log_paths(slab.T[cells], slab.M[cells]) + log_weight
    yield "pq_canonical", probability_distance(at(P, cells), exact), tolerance
    yield "pq_canonical", log_distance(at(log_P, cells), exact), tolerance
    yield "pq_canonical", log_distance(at(potential, cells), -log_weight), tolerance


def _check_master_equation(stored: StoredPoints) -> Findings:
    """Single rows satisfy the path weights by construction, so step one that was computed apart."""
    if T := stored.middle_stage(2, N0 := stored.N0):
        earlier = [exponentiate(log_stationary_KS(q_rows(N0, j, np.array([T - 2]))[0], T - 1)) for j in stored.j]
        stepped = apply_K(mirror(np.array(earlier), T - 1), stored.read("q", (T - 1,))[:, 0])
        P = stored.read("P", (T,))[:, 0, N0 - T : N0 + T + 1 : 2]
        yield "pq_master_equation", probability_distance(P, np.log(stepped)), stored.log_tolerance


def _check_peaks(stored: StoredPoints, stages: list[int], peaks: Floats) -> Findings:
    cells = [dict.fromkeys(zip(stages, row, strict=True)) for row in peaks.tolist()]
    yield "pq_peak", [peak_violation(stored.N0, j, each) for j, each in zip(stored.j, cells, strict=True)], TIE


def _check_scalars(stored: StoredPoints) -> Findings:
    N0, onset = stored.N0, stored.read("onset")
    yield "pq_onset", [onset_violation(N0, j, each) for j, each in zip(stored.j, onset.tolist(), strict=True)], TIE
    if stored.wants("peak"):
        yield "pq_onset", count_each((stored.read("peak") < 2) & (stored.stages >= onset[:, np.newaxis])), TIE
    modulus, M2, M4 = np.transpose([moments_by_quadrature(N0, j) for j in stored.j])
    exact = {"mean_abs_M": modulus, "mean_M2": M2, "mean_M4": M4, "susceptibility": M2 / N0}
    errors = [stored.read(name) / values - 1.0 for name, values in exact.items()]
    errors.append(stored.read("binder") - (1.0 - M4 / (3.0 * M2**2)))
    is_swept = "T" in stored.axes and N0 <= MAX_SWEEP_SIZE  # only a sweep's rounding grows with the size
    yield "pq_moments", largest_each(np.transpose(errors)), 100 * stored.tolerance if is_swept else 1e-10


def check(stored: StoredPoints) -> Findings:
    """The checks of STEP.checks."""
    if "M" in stored.axes:
        for slab in stored.slabs():
            yield from _check_slab(stored, slab)
        if stored.by_rows:
            yield from _check_master_equation(stored)
    stages = {"peak": stored.axes.get("T", ()), "final_peak": [stored.N0]}
    if names := list(filter(stored.wants, stages)):
        peaks = np.column_stack(list(map(stored.read, names)))
        yield from _check_peaks(stored, [T for name in names for T in stages[name]], peaks)
    if stored.wants("onset"):
        yield from _check_scalars(stored)
