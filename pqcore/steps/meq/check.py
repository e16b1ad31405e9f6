"""Tie every cell of m_eq and q to its neighbours, and compare a sample with direct sums."""

import numpy as np

from pqcore.engine.checks.findings import Findings, largest_each
from pqcore.engine.checks.slabs import Slab, flat
from pqcore.engine.checks.stored_points import StoredPoints, at
from pqcore.physics.independent.distances import misplaced_chances
from pqcore.physics.lattice import Floats

RELATIVE_TOLERANCE = 1e-10


def _check_q_rows(stored: StoredPoints, stages: tuple[int, ...]) -> Findings:
    rows = np.ascontiguousarray(stored.read("q", stages))
    yield "meq_lattice", misplaced_chances(rows, np.array(stages), stored.tolerance), 0
    if stages[-1] == stored.N0 - 1:  # one free spin, in the field of all the others
        q = rows[:, -1, : stages[-1] // 2 + 1]
        field = np.outer(stored.j / stored.N0, np.arange(stages[-1] % 2, stored.N0, 2))
        yield "meq_neighbours", largest_each(np.log1p(-q) - np.log(q) - 2.0 * field), RELATIVE_TOLERANCE


def _check_every_cell(stored: StoredPoints, slab: Slab, m_eq: Floats) -> Findings:
    yield from _check_q_rows(stored, slab.q_stages)
    rows = flat(stored.read("q", slab.q_stages))
    q = rows[:, slab.q_here]
    with_free_spin = len(slab.q_here)  # the cells with T < N0, which come first
    yield "meq_equals_q", largest_each(1.0 - 2.0 * q - m_eq[:, :with_free_spin]), 1e-15

    # Up then down must weigh the same as down then up.
    inner = slab.inner[slab.inner < with_free_spin]
    before = rows[:, slab.q_before[: len(inner)]]  # at (T - 1, M + 1)
    below = q[:, inner]  # at (T, M)
    above = q[:, inner + 1]  # at (T, M + 2)
    yield "meq_neighbours", largest_each((1.0 - before) * above / (before * (1.0 - below)) - 1.0), RELATIVE_TOLERANCE


def check_sample(stored: StoredPoints, slab: Slab, m_eq: Floats) -> Findings:
    """Compare a sample of m_eq with direct sums. This serves any energy."""
    exact = stored.canonical.mean_spin
    weights = 1.0 / (1.0 + np.abs(slab.M))  # towards small M, where m_eq is not saturated
    cells = stored.sample(slab, slab.T < stored.N0, weights)
    yield "meq_direct", largest_each(at(m_eq, cells) - exact(slab.T[cells], slab.M[cells])), stored.tolerance

    cells = stored.sample(slab, stored.N0 - 1 > slab.T, weights)[:, ::-3]  # a third, since each takes two sums
    if not cells.size:
        return
    T, M = slab.T[cells], slab.M[cells]
    here = at(m_eq, cells)
    up = exact(T + 1, M + 1)
    down = exact(T + 1, M - 1)
    yield "meq_martingale", largest_each((up * (1 + here) + down * (1 - here)) / 2 - here), stored.tolerance
    plaquette = ((1 + here) * (1 - up) - (1 - here) * (1 + down)) / 4
    yield "meq_local_invariance", largest_each(plaquette), stored.tolerance


def check(stored: StoredPoints) -> Findings:
    """Check m_eq and q. STEP.checks says what each finding compares."""
    for slab in stored.slabs():
        m_eq = yield from stored.fold("m_eq", slab, "meq_lattice", last=stored.N0 - 1, parity=-1)
        yield from _check_every_cell(stored, slab, m_eq)
        yield from check_sample(stored, slab, m_eq)
    if stored.stages[-1] < stored.N0 - 1:  # the last row of q is stored all the same
        yield from _check_q_rows(stored, (stored.N0 - 1,))
