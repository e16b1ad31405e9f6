"""Quenching at a finite rate: a set number of updates of the free spins before each quench.

An update picks a random free spin. If a flip would change the energy by dE, it happens with the chance

    heat bath:   1 / (1 + exp(dE))
    Metropolis:  min(1, exp(-dE))

The paper raises this in its note in proof. Under a protocol, the energy jumps before the updates of each stage.

The state is `joint`, the distribution of (M, free spins that are up). For an even model it has the rows M >= 0 alone.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.energy import METROPOLIS, Energy, chances_of
from pqcore.physics.lattice import NEGLIGIBLE, Floats, Integers, full_table, mirror
from pqcore.physics.quench.chances import Progress, silent
from pqcore.physics.quench.work import Work
from pqcore.physics.recycle.full_rows import log_P_of_odds
from pqcore.physics.recycle.relaxation import hop


def flip_chances(energy: Energy, dynamics: str) -> Floats:
    """The chances that a picked spin turns down, and that it turns up, by the number of all others that are up."""
    if dynamics == METROPOLIS:
        return np.minimum(1.0, np.exp([-energy.log_odds, energy.log_odds]))
    return chances_of(energy.log_odds)


def jumps_and_flips(energies: Sequence[Energy], dynamics: str) -> Iterator[tuple[Floats | None, Floats]]:
    """For each stage: the jump of the energy, or None if it stays, and then the chances of a flip."""
    for T, energy in enumerate(energies):
        jump = None
        if T == 0:
            flips = flip_chances(energy, dynamics)
        elif not np.array_equal(energy.values, energies[T - 1].values):
            jump = energy.values - energies[T - 1].values
            flips = flip_chances(energy, dynamics)
        yield jump, flips


def _by_state(row: Floats, T: int) -> Floats:
    """A full row of stage N0 at each state of stage T, as (quenched spins that are up, free spins that are up)."""
    return np.ascontiguousarray(np.lib.stride_tricks.sliding_window_view(row, len(row) - T))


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
    later[np.abs(later) < NEGLIGIBLE] = 0.0
    return later


def equilibrium(energy: Energy) -> Floats:
    """The full row of P at stage N0."""
    return np.exp(log_P_of_odds(energy.log_odds))


def finite_rate_quench(
    energies: Sequence[Energy],
    initial: Energy,
    updates: int,
    dynamics: str,
    stages: Integers,
    is_even: bool,
    progress: Progress = silent,
) -> tuple[Floats, Work]:
    """Full rows (stages, N0 + 1) of P(M), and the work, for spins that start in the equilibrium of `initial`.

    `energies` has one for each stage from 0 on, and the quench ends with them.
    """
    table = full_table(initial.N0, len(stages))
    row_of = {T: row for row, T in enumerate(stages.tolist())}
    joint = equilibrium(initial)[np.newaxis]
    if 0 in row_of:
        table[0, 0] = joint.sum()
    work = Work()
    excess = None  # see Work. There is none before the first jump
    for T, (jump, flips) in enumerate(jumps_and_flips(energies, dynamics)):
        if jump is not None:
            if excess is None:
                excess = np.zeros_like(joint)
            work.add_jump(joint, excess, _by_state(jump, T))
        _update(joint, T, flips, updates)
        joint = _quench_one(joint, T, is_even)
        if excess is not None:
            _update(excess, T, flips, updates)
            excess = _quench_one(excess, T, is_even)
        progress(T + 1)
        if T + 1 in row_of:
            P = joint.sum(axis=1)
            table[row_of[T + 1], : T + 2] = mirror(P, T + 1) if is_even else P
    return table, work
