"""Check the stopping times by counting paths and by the optional stopping theorem, or else by the adjoint equation."""

import numpy as np

from pqcore.engine.checks.findings import Findings, largest, mismatch
from pqcore.engine.checks.stored_points import StoredPoints, at
from pqcore.engine.checks.without_energy import rows_by_stage
from pqcore.physics.independent.any_chain import mean_score, random_scores
from pqcore.physics.independent.canonical import log_first_arrivals
from pqcore.physics.independent.distances import probability_distance
from pqcore.physics.independent.operators import apply_K
from pqcore.physics.lattice import Floats, magnetisations
from pqcore.physics.quench.propagation import first_passage
from pqcore.steps.propagator import parse_origin


def _check_memory(stored: StoredPoints) -> Findings:
    for slab in stored.slabs():
        expected, misplaced = stored.fold("expected_final_M", slab, parity=-1)
        yield "stopping_lattice", misplaced, 0
        if not stored.model.is_canonical:
            continue
        drift = (expected - slab.M) / stored.N0
        free = 1.0 - slab.T / stored.N0
        spin = np.where(free > 0, stored.cells("m_eq", slab), 0.0)
        yield "stopping_memory", largest(drift - free * spin), stored.tolerance
        cells = stored.sample(slab, free > 0)
        exact = stored.canonical.mean_spin(slab.T[cells], slab.M[cells])
        yield "stopping_memory", largest(at(drift, cells) - free[cells] * exact), stored.tolerance


def _path_count_distance(stored: StoredPoints, stopped: Floats, T0: int, M0: int, threshold: int) -> float:
    log_exact = np.full(stopped.shape, -np.inf)
    if abs(M0) >= threshold:
        log_exact[int(M0 > 0), T0] = 0.0
    elif threshold <= stored.N0:
        log_exact[:, T0:] = log_first_arrivals(stored.N0 - T0, M0, threshold)
        T = np.flatnonzero(np.isfinite(log_exact).any(axis=0))
        for side, wall in enumerate((-threshold, threshold)):
            log_exact[side, T] += stored.canonical.log_weight(T, np.full(len(T), wall), T0, M0)
    return float(probability_distance(stopped.reshape(1, -1), log_exact.reshape(1, -1))[0])


def _theorem_residual(stored: StoredPoints, T0: int, M0: int, threshold: int) -> float:
    """Mean m_eq at the stop minus m_eq at the origin, all from the independent route."""
    exact = stored.canonical.mean_spin
    last = stored.N0 - 1
    passage = first_passage(stored.chain.chances, T0, M0, threshold)
    side, T = np.nonzero(passage.stopped[:, :last] > 1e-22)
    wall = max(threshold, abs(M0))  # a start beyond the threshold stops where it is
    at_walls = passage.stopped[side, T] @ exact(np.ascontiguousarray(T), np.where(side == 1, wall, -wall))
    at_cap = passage.last_free_row @ np.tanh(stored.chain.energy.log_odds / 2)
    return largest(at_walls + at_cap - exact(np.array([T0]), np.array([M0])))


def _check_forward(stored: StoredPoints) -> Findings:
    """A mean spin has no theorem. So weigh every cell of the memory, and carry those weights to the last stage."""
    chances = stored.chain.chances
    weights = np.zeros(1)
    weighted_memory = 0.0
    cells = 0
    rows = rows_by_stage(stored, "expected_final_M")
    stages = set(stored.axes["T"])
    for T in range(stored.N0 + 1):
        if T:
            weights = apply_K(weights, chances.full_row(T - 1))
        if T in stages:
            _, memory = next(rows)
            weights += random_scores(T)
            weighted_memory += float(random_scores(T) @ memory)
            cells += T + 1
    error = weights @ magnetisations(stored.N0) - weighted_memory
    yield "stopping_forward", largest(error) / (stored.N0 * cells**0.5), stored.tolerance / 4


def _check_backward(stored: StoredPoints, stopped: Floats, origin: tuple[int, int]) -> Findings:
    """Find the means of a random score, and of m_eq, at the stop of a mean spin."""
    N0, chances, threshold = stored.N0, stored.chain.chances, stored.item
    scores = random_scores(2 * N0 + 1).reshape(2, N0 + 1)  # by side and stage

    def score_at(T: int) -> Floats:
        M = magnetisations(T)
        return np.where(np.abs(M) >= threshold, scores[(M > 0).astype(int), T], 0.0)

    def spin_at(T: int) -> Floats | float:
        if T == N0:
            return 0.0
        down, up = chances.full_row(T)
        stops = (np.abs(magnetisations(T)) >= threshold) | (T == N0 - 1)
        return np.where(stops, up - down, 0.0)

    error = np.sum(stopped * scores) - mean_score(chances, origin, score_at, wall=threshold)
    yield "stopping_backward", largest(error), stored.tolerance
    spin = mean_score(chances, origin, spin_at, wall=threshold) if origin[0] < N0 else np.nan
    yield "stopping_backward", mismatch(stored.read("m_eq_at_stop"), spin), stored.tolerance


def check(stored: StoredPoints) -> Findings:
    """Check the stops at one threshold, or the memory. STEP.checks says what each finding compares."""
    if "start" not in stored.axes:
        yield from _check_memory(stored)
        if not stored.model.is_canonical:
            yield from stored.unless_code_is_needed("stopping_forward", _check_forward(stored))
        return
    T0, M0 = parse_origin(stored.axes["start"][0])
    threshold = stored.item
    stopped = stored.read("P_stop")[0, 0]
    yield "stopping_normalisation", largest(stopped.sum() + stored.read("P_never") - 1.0), stored.tolerance
    if not stored.model.is_canonical:
        yield from stored.unless_code_is_needed("stopping_backward", _check_backward(stored, stopped, (T0, M0)))
        return
    yield "stopping_canonical", _path_count_distance(stored, stopped, T0, M0, threshold), stored.log_tolerance
    at_origin = stored.canonical.mean_spin(np.array([T0]), np.array([M0])) if T0 < stored.N0 else np.nan
    yield "stopping_theorem", mismatch(stored.read("m_eq_at_stop"), at_origin), stored.tolerance
    if M0 == 0:  # the theorem may hold there by symmetry alone, so start one up spin later
        T0, M0 = T0 + 1, 1
    if T0 < stored.N0:
        yield "stopping_theorem", _theorem_residual(stored, T0, M0, threshold), stored.tolerance
