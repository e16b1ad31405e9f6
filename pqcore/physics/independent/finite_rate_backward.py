"""Finite-rate quenching by the backward equation, which evolves an observable in place of the distribution."""

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.energy import Energy
from pqcore.physics.lattice import Floats


@kernel("void(f8[:, ::1], i8, f8[::1], i8)")
def _average_over_updates(mean: Floats, T: int, spin: Floats, updates: int) -> None:
    """mean[M, free spins that are up] becomes its expectation `updates` heat-bath updates earlier.

    `spin` is the mean of one spin, by the number of all others that are up.
    """
    free = mean.shape[1] - 1
    turns_up, turns_down, gain = np.zeros(free + 1), np.zeros(free + 1), np.zeros(free + 2)
    for row in range(len(mean)):
        value = mean[row]
        beside = spin[T + 1 - len(mean) + row :]
        for up in range(free):
            turns_up[up] = (1.0 - up / free) * (1.0 + beside[up]) / 2.0
            turns_down[up + 1] = (up + 1) / free * (1.0 - beside[up]) / 2.0
        for _ in range(updates):
            for up in range(free):
                gain[up + 1] = value[up + 1] - value[up]
            for up in range(free + 1):
                value[up] += turns_up[up] * gain[up + 1] - turns_down[up] * gain[up]


def expected_score(energy: Energy, start: Floats, updates: int, scores: dict[int, Floats], is_even: bool) -> float:
    """The mean over paths of the sum of their scores. Those are full rows by stage, or for an even model half rows.

    `start` is the full row of the distribution of all N0 spins, before any is quenched.
    """
    N0 = energy.N0
    spin = np.tanh(energy.log_odds / 2)
    last = max(scores)
    mean = np.repeat(scores[last][:, np.newaxis], N0 - last + 1, axis=1)
    for T in range(last - 1, -1, -1):
        up_fraction = np.linspace(0.0, 1.0, N0 - T + 1)
        reached = mean
        if is_even and T % 2 == 0:  # M = 0 also leads to M = -1, the mirror image of M = 1
            reached = np.vstack([mean[0, ::-1], mean])
        mean = np.zeros((len(reached) - 1, N0 - T + 1))
        mean[:, 1:] = up_fraction[1:] * reached[1:]
        mean[:, :-1] += (1.0 - up_fraction[:-1]) * reached[:-1]
        _average_over_updates(mean, T, spin, updates)
        if T in scores:
            mean += scores[T][:, np.newaxis]
    return float(start @ mean[0] / start.sum())
