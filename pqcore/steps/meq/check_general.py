"""Tie every cell of a general model's m_eq and chances to its neighbours, and to the model itself."""

import numpy as np

from pqcore.engine.checks.findings import Findings, largest
from pqcore.engine.checks.slabs import Slab, flat
from pqcore.engine.checks.stored_points import StoredPoints, second_energy
from pqcore.model.calling import REPLAY_TOLERANCE
from pqcore.physics.independent.any_chain import drift_by_paths
from pqcore.physics.lattice import Floats
from pqcore.steps.meq.check import RELATIVE_TOLERANCE, check_sample

_ROUNDING = 1e-15


def _check_rows(stored: StoredPoints, stages: tuple[int, ...]) -> Findings:
    rows = stored.block_rows(stages)[0]
    on_lattice = np.arange(stored.N0) <= np.array(stages)[:, np.newaxis]
    down, up = rows[:, 0], rows[:, 1]
    for chance in (down, up):
        is_sound = np.where(on_lattice, chance >= 0.0, np.isnan(chance))
        yield "meq_lattice", np.count_nonzero(~is_sound), 0
    yield "meq_equals_q", largest((down + up - 1.0)[on_lattice]), _ROUNDING
    if not stored.model.is_canonical:
        yield from stored.unless_code_is_needed("meq_replay", _replay_spin(stored, stages, up - down))
    elif stages[-1] == stored.N0 - 1:  # one free spin, beside all the others
        log_odds = np.log(up[-1] / down[-1])
        exact = second_energy(stored.given, stored.given.j).log_odds
        yield "meq_neighbours", largest(log_odds - exact), RELATIVE_TOLERANCE


def _replay_spin(stored: StoredPoints, stages: tuple[int, ...], spins: Floats) -> Findings:
    errors = [largest(row[: T + 1] - stored.given.general.mean_spin(T)) for T, row in zip(stages, spins, strict=True)]
    yield "meq_replay", max(errors), REPLAY_TOLERANCE


def _replay_energy(stored: StoredPoints) -> Findings:
    again = stored.given.general.call_energy(stored.given.j)
    scale = max(1.0, np.abs(again).max())
    yield "meq_replay", largest(stored.read("model_energy")[0] - again) / scale, REPLAY_TOLERANCE


def _check_slab(stored: StoredPoints, slab: Slab) -> Findings:
    m_eq = yield from stored.fold("m_eq", slab, "meq_lattice", last=stored.N0 - 1)
    yield from _check_rows(stored, slab.q_stages)
    rows = stored.block_rows(slab.q_stages)
    down = flat(rows[:, :, 0])[:, slab.q_here]
    up = flat(rows[:, :, 1])[:, slab.q_here]
    with_free_spin = len(slab.q_here)  # the cells with T < N0, which come first
    yield "meq_equals_q", largest(up - down - m_eq[:, :with_free_spin]), _ROUNDING
    if not stored.model.is_canonical:
        return
    # Up then down must weigh the same as down then up.
    inner = slab.inner[slab.inner < with_free_spin]
    before = stored.log_odds_before(slab)[:, : len(inner)]
    yield "meq_neighbours", largest(before - np.log(up[:, inner] / down[:, inner + 1])), RELATIVE_TOLERANCE
    yield from check_sample(stored, slab, m_eq)


def _compare_drift(stored: StoredPoints, slab: Slab, drift: Floats) -> Findings:
    chances = stored.given.chances
    errors = [0.0]
    for row, T in enumerate(slab.labels):
        if T < stored.N0 - 1:
            errors.append(largest(slab.row(drift, row) - drift_by_paths(chances.full_row(T), chances.full_row(T + 1))))
    yield "meq_drift", max(errors), REPLAY_TOLERANCE


def check(stored: StoredPoints) -> Findings:
    """Check one point. STEP.general_checks says what each finding compares."""
    if stored.wants("m_eq"):
        for slab in stored.slabs():
            yield from _check_slab(stored, slab)
        if stored.stages[-1] < stored.N0 - 1:  # the last row of chances is stored all the same
            yield from _check_rows(stored, (stored.N0 - 1,))
    if stored.wants("drift"):
        for slab in stored.slabs():
            drift = yield from stored.fold("drift", slab, "meq_lattice", last=stored.N0 - 2)
            yield from stored.unless_code_is_needed("meq_drift", _compare_drift(stored, slab, drift))
    if stored.wants("model_energy"):
        yield from stored.unless_code_is_needed("meq_replay", _replay_energy(stored))
