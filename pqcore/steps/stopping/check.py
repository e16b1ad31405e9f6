"""Check the stopping times by counting paths, and by the optional stopping theorem."""

import numpy as np

from pqcore.physics.canonical import log_first_arrivals
from pqcore.physics.lattice import Floats, magnetisations
from pqcore.physics.propagation import first_passage
from pqcore.steps.checking import Findings, StoredPoint, probability_distance
from pqcore.steps.propagator import parse_origin
from pqcore.steps.residuals import largest, mismatch


def _check_memory(point: StoredPoint) -> Findings:
    for slab in point.slabs():
        expected = yield from point.fold("expected_final_M", slab, "stopping_lattice", parity=-1)
        drift, free = (expected - slab.M) / point.N0, 1.0 - slab.T / point.N0
        spin = np.where(free > 0, point.cells("m_eq", slab), 0.0)
        yield "stopping_memory", largest(drift - free * spin), point.tolerance
        cells = point.sample(slab, free > 0)
        exact = point.canonical.mean_spin(slab.T[cells], slab.M[cells])
        yield "stopping_memory", largest(drift[cells] - free[cells] * exact), point.tolerance


def _path_count_distance(point: StoredPoint, stopped: Floats, T0: int, M0: int, threshold: int) -> float:
    log_exact = np.full(stopped.shape, -np.inf)
    if abs(M0) >= threshold:
        log_exact[int(M0 > 0), T0] = 0.0
    elif threshold <= point.N0:
        log_exact[:, T0:] = log_first_arrivals(point.N0 - T0, M0, threshold)
        T = np.flatnonzero(np.isfinite(log_exact).any(axis=0))
        log_exact[:, T] += point.canonical.log_weight(T, np.full(len(T), threshold), T0, M0)
    return probability_distance(stopped, log_exact)


def _theorem_residual(point: StoredPoint, T0: int, M0: int, threshold: int) -> float:
    """Mean m_eq at the stop minus m_eq at the origin, all from the independent route."""
    exact, last = point.canonical.mean_spin, point.N0 - 1
    passage = first_passage(point.chances, T0, M0, threshold)
    side, T = np.argwhere(passage.stopped[:, :last] > 1e-22).T.copy()
    at_walls = passage.stopped[side, T] @ exact(T, (2 * side - 1) * max(threshold, abs(M0)))
    at_cap = passage.last_free_row @ np.tanh(point.j * magnetisations(last) / point.N0)
    return largest(at_walls + at_cap - exact(np.array([T0]), np.array([M0])))


def check(point: StoredPoint) -> Findings:
    """The checks of STEP.checks."""
    if "start" not in point.axes:
        yield from _check_memory(point)
        return
    (T0, M0), threshold = parse_origin(point.axes["start"][0]), point.item
    stopped = point.read("P_stop")[0]
    yield "stopping_normalisation", largest(stopped.sum() + point.read("P_never") - 1.0), point.tolerance
    yield "stopping_canonical", _path_count_distance(point, stopped, T0, M0, threshold), point.log_tolerance
    at_origin = point.canonical.mean_spin(np.array([T0]), np.array([M0])) if T0 < point.N0 else np.nan
    yield "stopping_theorem", mismatch(point.read("m_eq_at_stop"), at_origin), point.tolerance
    if M0 == 0:  # the theorem holds there by symmetry alone, so start one up spin later
        T0, M0 = T0 + 1, 1
    if T0 < point.N0:
        yield "stopping_theorem", _theorem_residual(point, T0, M0, threshold), point.tolerance
