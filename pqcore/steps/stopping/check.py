"""Check the stopping times by counting paths, and by the optional stopping theorem."""

import numpy as np

from pqcore.engine.checks.findings import Findings, largest, mismatch
from pqcore.engine.checks.stored_points import StoredPoints, at
from pqcore.physics.independent.canonical import Canonical, log_first_arrivals
from pqcore.physics.independent.distances import probability_distance
from pqcore.physics.lattice import Floats, magnetisations
from pqcore.physics.quench.propagation import first_passage
from pqcore.steps.propagator import parse_origin


def _canonical(stored: StoredPoints) -> Canonical:
    return Canonical(stored.N0, stored.given.j)


def _check_memory(stored: StoredPoints) -> Findings:
    for slab in stored.slabs():
        expected = yield from stored.fold("expected_final_M", slab, "stopping_lattice", parity=-1)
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
        log_exact[:, T] += _canonical(stored).log_weight(T, np.full(len(T), threshold), T0, M0)
    return float(probability_distance(stopped.reshape(1, -1), log_exact.reshape(1, -1))[0])


def _theorem_residual(stored: StoredPoints, T0: int, M0: int, threshold: int) -> float:
    """Mean m_eq at the stop minus m_eq at the origin, all from the independent route."""
    exact = _canonical(stored).mean_spin
    last = stored.N0 - 1
    passage = first_passage(stored.given.chances, T0, M0, threshold)
    side, T = np.nonzero(passage.stopped[:, :last] > 1e-22)
    wall = max(threshold, abs(M0))  # a start beyond the threshold stops where it is
    at_walls = passage.stopped[side, T] @ exact(np.ascontiguousarray(T), np.where(side == 1, wall, -wall))
    at_cap = passage.last_free_row @ np.tanh(stored.given.j * magnetisations(last) / stored.N0)
    return largest(at_walls + at_cap - exact(np.array([T0]), np.array([M0])))


def check(stored: StoredPoints) -> Findings:
    """Check the stops at one threshold, or the memory. STEP.checks says what each finding compares."""
    if "start" not in stored.axes:
        yield from _check_memory(stored)
        return
    T0, M0 = parse_origin(stored.axes["start"][0])
    threshold = stored.item
    stopped = stored.read("P_stop")[0, 0]
    yield "stopping_normalisation", largest(stopped.sum() + stored.read("P_never") - 1.0), stored.tolerance
    yield "stopping_canonical", _path_count_distance(stored, stopped, T0, M0, threshold), stored.log_tolerance
    at_origin = _canonical(stored).mean_spin(np.array([T0]), np.array([M0])) if T0 < stored.N0 else np.nan
    yield "stopping_theorem", mismatch(stored.read("m_eq_at_stop"), at_origin), stored.tolerance
    if M0 == 0:  # the theorem holds there by symmetry alone, so start one up spin later
        T0, M0 = T0 + 1, 1
    if T0 < stored.N0:
        yield "stopping_theorem", _theorem_residual(stored, T0, M0, threshold), stored.tolerance
