"""Tie every cell of m_eq and q to its neighbours, and compare a sample with direct sums."""

import numpy as np

from pqcore.engine.checks.findings import Findings, largest_each
from pqcore.engine.checks.slab import Slab, flat
from pqcore.engine.checks.stored_points import StoredPoints, at
from pqcore.physics.independent.distances import misplaced_chances

_RELATIVE_TOLERANCE = 1e-10


def _check_q_rows(stored: StoredPoints, stages: tuple[int, ...]) -> Findings:
    rows = np.ascontiguousarray(stored.read("q", stages))
    yield "meq_lattice", misplaced_chances(rows, np.array(stages), stored.tolerance), 0
    if stages[-1] == stored.N0 - 1:  # one free spin, in the field of all the others
        q = rows[:, -1, : stages[-1] // 2 + 1]
        field = np.outer(stored.j / stored.N0, np.arange(stages[-1] % 2, stored.N0, 2))
        yield "meq_neighbours", largest_each(np.log1p(-q) - np.log(q) - 2.0 * field), _RELATIVE_TOLERANCE


def _check_slab(stored: StoredPoints, slab: Slab) -> Findings:
    spin = yield from stored.fold("m_eq", slab, "meq_lattice", last=stored.N0 - 1, parity=-1)
    yield from _check_q_rows(stored, slab.q_stages)
    rows, free = flat(stored.read("q", slab.q_stages)), len(slab.q_here)
    q, inner = rows[:, slab.q_here], slab.inner[slab.inner < free]
    yield "meq_equals_q", largest_each(1.0 - 2.0 * q - spin[:, :free]), 1e-15
    before, below, above = rows[:, slab.q_before[: len(inner)]], q[:, inner], q[:, inner + 1]
    yield "meq_neighbours", largest_each((1.0 - before) * above / (before * (1.0 - below)) - 1.0), _RELATIVE_TOLERANCE

    # Weighted towards small M, where m_eq is not saturated.
    exact, weights = stored.canonical.mean_spin, 1.0 / (1.0 + slab.M)
    cells = stored.sample(slab, slab.T < stored.N0, weights)
    yield "meq_direct", largest_each(at(spin, cells) - exact(slab.T[cells], slab.M[cells])), stored.tolerance
    if (cells := stored.sample(slab, stored.N0 - 1 > slab.T, weights)[:, ::-3]).size:
        T, M, here = slab.T[cells], slab.M[cells], at(spin, cells)
        up, down = exact(T + 1, M + 1), exact(T + 1, M - 1)
        yield "meq_martingale", largest_each((up * (1 + here) + down * (1 - here)) / 2 - here), stored.tolerance
        plaquette = ((1 + here) * (1 - up) - (1 - here) * (1 + down)) / 4
        yield "meq_local_invariance", largest_each(plaquette), stored.tolerance


def check(stored: StoredPoints) -> Findings:
    """The checks of STEP.checks."""
    for slab in stored.slabs():
        yield from _check_slab(stored, slab)
    if stored.stages[-1] < stored.N0 - 1:
        yield from _check_q_rows(stored, (stored.N0 - 1,))
