"""Tie every cell of m_eq and q to its neighbours, and compare a sample with direct sums."""

import numpy as np

from pqcore.steps.checking import Findings, StoredPoint
from pqcore.steps.residuals import largest
from pqcore.steps.slab import Slab

_RELATIVE_TOLERANCE = 1e-10


def _check_q_rows(point: StoredPoint, stages: tuple[int, ...], rows: np.ndarray) -> Findings:
    T = np.array(stages)
    on_lattice = np.arange(rows.shape[1]) <= T[:, np.newaxis] // 2
    in_range = np.where(on_lattice, (rows > 0.0) & (rows <= 0.5 + point.tolerance), np.isnan(rows))
    yield "meq_lattice", np.count_nonzero(~in_range) + np.count_nonzero(rows[T % 2 == 0, 0] != 0.5), 0
    if stages[-1] == point.N0 - 1:  # one free spin, in the field of all the others
        q = rows[-1, on_lattice[-1]]
        field = point.j * np.arange(stages[-1] % 2, point.N0, 2) / point.N0
        yield "meq_neighbours", largest(np.log1p(-q) - np.log(q) - 2.0 * field), _RELATIVE_TOLERANCE


def _check_slab(point: StoredPoint, slab: Slab) -> Findings:
    spin = yield from point.fold("m_eq", slab, "meq_lattice", slab.stages < point.N0, parity=-1)
    rows = point.read_q(slab.q_stages)
    yield from _check_q_rows(point, slab.q_stages, rows)
    q = rows.ravel()[slab.q_here]
    yield "meq_equals_q", largest(1.0 - 2.0 * q - spin[: len(q)]), 1e-15
    inner = slab.inner[slab.inner < len(q)]
    before, below, above = rows.ravel()[slab.q_before[: len(inner)]], q[inner], q[inner + 1]
    yield "meq_neighbours", largest((1.0 - before) * above / (before * (1.0 - below)) - 1.0), _RELATIVE_TOLERANCE

    # Weighted towards small M, where m_eq is not saturated.
    cells = point.sample(slab, slab.T < point.N0, 1.0 / (1.0 + slab.M))
    T, M, stored, exact = slab.T[cells], slab.M[cells], spin[cells], point.canonical.mean_spin
    yield "meq_direct", largest(stored - exact(T, M)), point.tolerance
    if (has_next := point.N0 - 1 > T).any():
        T, M, stored = T[has_next], M[has_next], stored[has_next]
        up, down = exact(T + 1, M + 1), exact(T + 1, M - 1)
        yield "meq_martingale", largest((up * (1 + stored) + down * (1 - stored)) / 2 - stored), point.tolerance
        plaquette = ((1 + stored) * (1 - up) - (1 - stored) * (1 + down)) / 4
        yield "meq_local_invariance", largest(plaquette), point.tolerance


def check(point: StoredPoint) -> Findings:
    """The checks of STEP.checks."""
    for slab in point.slabs():
        yield from _check_slab(point, slab)
    if point.stages[-1] < point.N0 - 1:
        yield from _check_q_rows(point, (point.N0 - 1,), point.read_q((point.N0 - 1,)))
