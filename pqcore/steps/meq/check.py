"""Tie every cell of m_eq and of the chances to its neighbours, and compare them with the model itself."""

from collections.abc import Iterator

import numpy as np

from pqcore.engine.checks.findings import Findings, largest, largest_each
from pqcore.engine.checks.slabs import DENSE_CELLS, Slab
from pqcore.engine.checks.stored_points import StoredPoints, at
from pqcore.engine.checks.without_energy import tolerance_of_chances
from pqcore.model.calling import REPLAY_TOLERANCE
from pqcore.physics.independent.any_chain import drift_by_paths
from pqcore.physics.lattice import Floats

_RELATIVE_TOLERANCE = 1e-10
_ROUNDING = 1e-15


def _kept_rows(stored: StoredPoints, name: str) -> Iterator[tuple[int, Floats]]:
    """Each stage at which the chances of one point are kept, with the row of a variable there."""
    kept = stored.axes["T_q"]
    height = max(1, DENSE_CELLS // stored.N0)
    for first in range(0, len(kept), height):
        stages = kept[first : first + height]
        yield from zip(stages, stored.read(name, stages)[0], strict=True)


def _replay_spin(stored: StoredPoints) -> Findings:
    chain = stored.chain
    errors = []
    for T, (down, up) in _kept_rows(stored, "spin_chances"):
        errors.append(largest((up - down)[: T + 1] - chain.code.mean_spin(chain.model, chain.point, T)))
    yield "meq_replay", max(errors), REPLAY_TOLERANCE


def _replay_protocol(stored: StoredPoints) -> Findings:
    chain = stored.chain
    errors = []
    for T, energy in _kept_rows(stored, "protocol_energy"):
        again = chain.code.energy(chain.model, chain.point, T, twice=False)
        errors.append(largest(energy - again) / max(1.0, largest(again)))
    yield "meq_replay", max(errors), REPLAY_TOLERANCE


def _check_by_partition_sums(stored: StoredPoints) -> Findings:
    """Each row of a protocol has its own energy, so no row can be tied to its neighbours."""
    # Imported here, so that no other model loads those kernels.
    from pqcore.physics.independent.partition_sums import PartitionSums, error_of_chances

    rows = zip(_kept_rows(stored, "spin_chances"), _kept_rows(stored, "protocol_energy"), strict=True)
    errors = []
    for (T, chances), (_, energy) in rows:
        errors.append(error_of_chances(chances[:, : T + 1], PartitionSums(energy).odds(T)))
    yield "meq_partition_sums", largest(errors), tolerance_of_chances(stored.N0)


def _replay_energy(stored: StoredPoints) -> Findings:
    again = np.array([chain.code.energy(chain.model, chain.point) for chain in stored.chains])
    scale = np.maximum(1.0, largest_each(again))
    yield "meq_replay", largest_each(stored.read("model_energy") - again) / scale, REPLAY_TOLERANCE


def _check_chances(stored: StoredPoints, stages: tuple[int, ...]) -> Findings:
    yield "meq_lattice", stored.misplaced_chances(stages), 0
    yield "meq_equals_q", stored.excess_of_chances(stages), _ROUNDING
    if stored.model.is_canonical and stages[-1] == stored.N0 - 1:  # one free spin, beside all the others
        yield "meq_neighbours", stored.last_row_error(stages), _RELATIVE_TOLERANCE


def _check_sample(stored: StoredPoints, slab: Slab, m_eq: Floats) -> Findings:
    """Compare a sample of m_eq with direct sums."""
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


def _check_mean_spin(stored: StoredPoints, slab: Slab) -> Findings:
    m_eq, misplaced = stored.fold("m_eq", slab, last=stored.N0 - 1, parity=-1)
    yield "meq_lattice", misplaced, 0
    yield from _check_chances(stored, slab.q_stages)
    down, up = stored.chances_at(slab, slab.q_here)
    with_free_spin = len(slab.q_here)  # the cells with T < N0, which come first
    yield "meq_equals_q", largest_each(up - down - m_eq[:, :with_free_spin]), _ROUNDING
    if not stored.model.is_canonical:
        return

    # From (T - 1, M + 1), up then down must weigh the same as down then up.
    inner = slab.inner[slab.inner < with_free_spin]
    ratio = stored.odds_before(slab)[:, : len(inner)] * down[:, inner + 1] / up[:, inner]
    yield "meq_neighbours", largest_each(ratio - 1.0), _RELATIVE_TOLERANCE
    yield from _check_sample(stored, slab, m_eq)


def _compare_drift(stored: StoredPoints, slab: Slab, drift: Floats) -> Findings:
    chances = stored.chain.chances
    errors = [0.0]
    for row, T in enumerate(slab.labels):
        if T < stored.N0 - 1:
            errors.append(largest(slab.row(drift, row) - drift_by_paths(chances.full_row(T), chances.full_row(T + 1))))
    yield "meq_drift", max(errors), REPLAY_TOLERANCE


def check(stored: StoredPoints) -> Findings:
    """Check m_eq and the chances. STEP.checks and STEP.general_checks say what each finding compares."""
    if stored.wants("m_eq"):
        for slab in stored.slabs():
            yield from _check_mean_spin(stored, slab)
        if stored.stages[-1] < stored.N0 - 1:  # the last row of chances is stored all the same
            yield from _check_chances(stored, (stored.N0 - 1,))
        if stored.model.is_protocol:
            yield from _check_by_partition_sums(stored)
            yield from stored.unless_code_is_needed("meq_replay", _replay_protocol(stored))
        elif not stored.model.is_canonical:
            yield from stored.unless_code_is_needed("meq_replay", _replay_spin(stored))
    if stored.wants("drift"):
        for slab in stored.slabs():
            drift, misplaced = stored.fold("drift", slab, last=stored.N0 - 2)
            yield "meq_lattice", misplaced, 0
            yield from stored.unless_code_is_needed("meq_drift", _compare_drift(stored, slab, drift))
    if stored.wants("model_energy"):
        yield from stored.unless_code_is_needed("meq_replay", _replay_energy(stored))
