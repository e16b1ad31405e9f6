"""Compare PQ with its path weights and with the canonical ensemble."""

import numpy as np

from pqcore.physics.equilibrium import equilibrium_moments
from pqcore.physics.lattice import Floats, Integers
from pqcore.steps.checking import Findings, Slab, StoredPoint, largest, log_distance, probability_distance


def _rise_margin(point: StoredPoint, T: Integers, M: Integers) -> Floats:
    """Has the sign of P(T, M + 2) - P(T, M), by the independent route."""
    return point.canonical.mean_spin(T - 1, M + 1) - (M + 1) / (T + 1)


def _peak_violation(point: StoredPoint, T: Integers, peak: Floats) -> float:
    if not np.all((peak >= 0) & (peak <= T) & ((T - peak) % 2 == 0)):
        return np.inf
    M = peak.astype(np.int64)
    inner, outer = M >= 2, M < T
    rise_before, rise_after = (
        _rise_margin(point, T[inner], M[inner] - 2),
        _rise_margin(point, T[outer], M[outer]),
    )
    return largest(np.maximum(np.concatenate([-rise_before, rise_after]), 0.0))


def _onset_violation(point: StoredPoint, onset: float, peaks: Floats) -> float:
    first = point.N0 + 1 if np.isnan(onset) else onset
    if first not in range(2, point.N0 + 2) or np.any(peaks[point.stages >= first] < 2):
        return np.inf
    T = np.arange(max(2, int(first) - 1), min(int(first) + 1, point.N0) + 1)
    return largest(np.maximum(_rise_margin(point, T, T % 2) * np.where(first > T, 1, -1), 0.0))


def _check_slab(point: StoredPoint, slab: Slab) -> Findings:
    tables = []
    for name in ("P", "log_P", "entropy", "potential"):
        values, misplaced = point.cells(name, slab)
        yield "pq_lattice", misplaced, 0
        yield "pq_symmetry", largest(values - values[slab.mirrored]), 0
        tables.append(values)
    P, log_P, entropy, potential = tables
    yield "pq_normalisation", largest(slab.sums(P) - 1.0), point.tolerance
    yield "pq_path_weight", probability_distance(P, log_P), point.log_tolerance
    yield "pq_path_weight", log_distance(log_P, entropy - potential), point.log_tolerance

    cells = point.sample(slab, slab.M >= 0, P)
    T, M = slab.T[cells], slab.M[cells]
    log_weight = point.canonical.log_weight(T, M)
    exact = point.canonical.log_paths(T, M) + log_weight
    yield "pq_canonical", probability_distance(P[cells], exact), point.log_tolerance
    yield "pq_canonical", log_distance(log_P[cells], exact), point.log_tolerance
    yield "pq_canonical", log_distance(potential[cells], -log_weight), point.log_tolerance


def check(point: StoredPoint) -> Findings:
    """The checks of STEP.checks."""
    for slab in point.slabs():
        yield from _check_slab(point, slab)
    peaks = point.read("peak")
    stages, peaks_and_final = np.append(point.stages, point.N0), np.append(peaks, point.read("final_peak"))
    yield "pq_peak", _peak_violation(point, stages, peaks_and_final), point.tolerance
    yield "pq_onset", _onset_violation(point, float(point.read("onset")), peaks), point.tolerance

    moments = equilibrium_moments(point.N0, point.j)
    stored = [point.read(name) for name in ("mean_abs_M", "mean_M2", "mean_M4", "susceptibility")]
    ratios = np.divide(stored, [moments.abs_M, moments.M2, moments.M4, moments.susceptibility])
    yield (
        "pq_moments",
        largest(np.append(ratios - 1.0, point.read("binder") - moments.binder)),
        100 * point.tolerance,
    )
