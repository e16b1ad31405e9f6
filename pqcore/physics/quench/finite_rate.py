"""Quenching at a finite rate: a set number of heat-bath updates of the free spins before each quench.

An update sets a random free spin up with the chance 1 / (1 + exp(-2 j H / N0)), where H is the sum of all others.
The paper raises this in its note in proof.
"""

import math

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.curie_weiss.equilibrium import equilibrium_row
from pqcore.physics.lattice import NEGLIGIBLE, Floats, Integers, half_table, mirror
from pqcore.physics.quench.recursion import Progress, silent
from pqcore.physics.recycle.birth_death import hop


@kernel("void(f8[:, ::1], i8, i8, f8, i8)")
def _update(joint: Floats, N0: int, T: int, j: float, updates: int) -> None:
    """Resample a random free spin `updates` times. joint[M // 2, free spins that are up], for M >= 0."""
    free = N0 - T
    rise, fall = np.empty(free + 1), np.empty(free + 1)
    for row in range(len(joint)):
        for up in range(free + 1):
            total = 2 * row + T % 2 + 2 * up - free
            rise[up] = (free - up) / free / (1.0 + math.exp(-2.0 * j * (total + 1) / N0))
            fall[up] = up / free / (1.0 + math.exp(2.0 * j * (total - 1) / N0))
        hop(joint[row], rise, fall, updates)


def _quench_one(joint: Floats, T: int) -> Floats:
    """The joint distribution after a random free spin is quenched at stage T."""
    free = joint.shape[1] - 1
    up_fraction = np.arange(1, free + 1) / free
    gains = joint[:, 1:] * up_fraction
    losses = joint[:, :-1] * up_fraction[::-1]
    later = np.zeros(((T + 1) // 2 + 1, free))
    later[T % 2 :] = gains
    later[T % 2 : -1] += losses[1:]
    if T % 2:
        later[0] = losses[0] + losses[0, ::-1]  # from M = 1, and its mirror image from M = -1
    later[later < NEGLIGIBLE] = 0.0
    return later


def finite_rate_quench(
    N0: int, j: float, initial_coupling: float, updates: int, stages: Integers, progress: Progress = silent
) -> Floats:
    """Half rows (stages, N0 // 2 + 1) of P(M), for spins that start in equilibrium at `initial_coupling`."""
    table = half_table(N0, len(stages))
    row_of = {T: row for row, T in enumerate(stages.tolist())}
    joint = np.ascontiguousarray(mirror(equilibrium_row(N0, initial_coupling), N0)[np.newaxis])
    for T in range(int(stages[-1]) + 1):
        if T:
            _update(joint, N0, T - 1, j, updates)
            joint = _quench_one(joint, T - 1)
            progress(T)
        if T in row_of:
            table[row_of[T], : T // 2 + 1] = joint.sum(axis=1)
    return table


def total_variation(first: Floats, second: Floats, stages: Integers) -> Floats:
    """The total-variation distance at each stage between two half tables of even distributions."""
    difference = np.abs(first - second)
    return np.nansum(difference, axis=-1) - np.where(stages % 2, 0.0, difference[..., 0] / 2)
