"""Second routes for a quench at a finite rate.

The backward equation evolves an observable in place of the distribution.
"""

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.energy import METROPOLIS, Energy
from pqcore.physics.lattice import Floats


def _flips(energy: Energy, dynamics: str) -> Floats:
    """The chances that a picked spin turns down, and that it turns up, by the number of all others that are up."""
    costs = np.array([energy.log_odds, -energy.log_odds])
    if dynamics == METROPOLIS:
        return np.exp(-np.maximum(costs, 0.0))
    return (1.0 - np.tanh(costs / 2)) / 2


@kernel("void(f8[:, ::1], i8, f8[:, ::1], i8)")
def _average_over_updates(mean: Floats, T: int, flips: Floats, updates: int) -> None:
    """mean[M, free spins that are up] becomes its expectation `updates` updates earlier."""
    free = mean.shape[1] - 1
    turns_up, turns_down, gain = np.zeros(free + 1), np.zeros(free + 1), np.zeros(free + 2)
    for row in range(len(mean)):
        value = mean[row]
        quenched_ups = T + 1 - len(mean) + row
        for up in range(free):
            turns_up[up] = (1.0 - up / free) * flips[1, quenched_ups + up]
            turns_down[up + 1] = (up + 1) / free * flips[0, quenched_ups + up]
        for _ in range(updates):
            for up in range(free):
                gain[up + 1] = value[up + 1] - value[up]
            for up in range(free + 1):
                value[up] += turns_up[up] * gain[up + 1] - turns_down[up] * gain[up]


def expected_score(
    energy: Energy, start: Floats, updates: int, dynamics: str, scores: dict[int, Floats], is_even: bool
) -> float:
    """The mean over paths of the sum of their scores. Those are full rows by stage, or for an even model half rows.

    `start` is the full row of the distribution of all N0 spins, before any is quenched.
    """
    N0 = energy.N0
    flips = _flips(energy, dynamics)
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
        _average_over_updates(mean, T, flips, updates)
        if T in scores:
            mean += scores[T][:, np.newaxis]
    return float(start @ mean[0] / start.sum())
