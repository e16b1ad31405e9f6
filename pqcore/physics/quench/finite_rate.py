"""Quenching at a finite rate: a set number of updates of the free spins before each quench.

An update picks a random free spin. If a flip would change the energy by dE, it happens with the chance

    heat bath:   1 / (1 + exp(dE))
    Metropolis:  min(1, exp(-dE))

The paper raises this in its note in proof.

The state is `joint`, the distribution of (M, free spins that are up). For an even model it has the rows M >= 0 alone.
"""

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.energy import METROPOLIS, Energy, chances_of
from pqcore.physics.lattice import NEGLIGIBLE, Floats, Integers, full_table, mirror
from pqcore.physics.quench.chances import Progress, silent
from pqcore.physics.recycle.full_rows import log_P_of_odds
from pqcore.physics.recycle.relaxation import hop


def flip_chances(energy: Energy, dynamics: str) -> Floats:
    """The chances that a picked spin turns down, and that it turns up, by the number of all others that are up."""
    if dynamics == METROPOLIS:
        return np.minimum(1.0, np.exp([-energy.log_odds, energy.log_odds]))
    return chances_of(energy.log_odds)


@kernel("void(f8[:, ::1], i8, f8[:, ::1], i8)")
def _update(joint: Floats, T: int, flips: Floats, updates: int) -> None:
    """Update a random free spin `updates` times."""
    free = joint.shape[1] - 1
    rise, fall = np.zeros(free + 1), np.zeros(free + 1)
    for row in range(len(joint)):
        quenched_ups = T + 1 - len(joint) + row
        for up in range(free):
            rise[up] = (free - up) / free * flips[1, quenched_ups + up]
            fall[up + 1] = (up + 1) / free * flips[0, quenched_ups + up]
        hop(joint[row], rise, fall, updates)


def _quench_one(joint: Floats, T: int, is_even: bool) -> Floats:
    """The joint distribution after a random free spin is quenched at stage T."""
    free = joint.shape[1] - 1
    up_fraction = np.arange(1, free + 1) / free
    later = np.zeros((len(joint) + 1, free))
    later[1:] = joint[:, 1:] * up_fraction
    later[:-1] += joint[:, :-1] * up_fraction[::-1]
    if is_even and T % 2:
        later[0] += later[0, ::-1].copy()  # M = 0 is also reached from M = -1, the mirror image of M = 1
    elif is_even:
        later = later[1:]  # without M = -1
    later[later < NEGLIGIBLE] = 0.0
    return later


def equilibrium(energy: Energy) -> Floats:
    """The full row of P at stage N0."""
    return np.exp(log_P_of_odds(energy.log_odds))


def finite_rate_quench(
    energy: Energy,
    initial: Energy,
    updates: int,
    dynamics: str,
    stages: Integers,
    is_even: bool,
    progress: Progress = silent,
) -> Floats:
    """Full rows (stages, N0 + 1) of P(M), for spins that start in the equilibrium of the energy `initial`."""
    table = full_table(energy.N0, len(stages))
    row_of = {T: row for row, T in enumerate(stages.tolist())}
    flips = flip_chances(energy, dynamics)
    joint = equilibrium(initial)[np.newaxis]
    for T in range(int(stages[-1]) + 1):
        if T:
            _update(joint, T - 1, flips, updates)
            joint = _quench_one(joint, T - 1, is_even)
            progress(T)
        if T in row_of:
            P = joint.sum(axis=1)
            table[row_of[T], : T + 1] = mirror(P, T) if is_even else P
    return table
