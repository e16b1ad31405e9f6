"""Finite-rate quenching by the backward equation, which evolves an observable in place of the distribution."""

import math

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.independent.canonical import Canonical
from pqcore.physics.lattice import Floats, magnetisations


@kernel("void(f8[:, ::1], i8, i8, f8, i8)")
def _average_over_updates(mean: Floats, N0: int, T: int, j: float, updates: int) -> None:
    """mean[M // 2, free spins that are up] becomes its expectation `updates` heat-bath updates earlier."""
    free = N0 - T
    turns_up, turns_down, gain = np.empty(free + 1), np.empty(free + 1), np.zeros(free + 2)
    for row in range(len(mean)):
        value = mean[row]
        for up in range(free + 1):
            total = 2 * row + T % 2 + 2 * up - free
            turns_up[up] = (1.0 - up / free) * (1.0 + math.tanh(j * (total + 1) / N0)) / 2.0
            turns_down[up] = up / free * (1.0 - math.tanh(j * (total - 1) / N0)) / 2.0
        for _ in range(updates):
            for up in range(free):
                gain[up + 1] = value[up + 1] - value[up]
            for up in range(free + 1):
                value[up] += turns_up[up] * gain[up + 1] - turns_down[up] * gain[up]


def expected_score(N0: int, j: float, initial_coupling: float, updates: int, scores: dict[int, Floats]) -> float:
    """The mean over paths of the sum of scores[T][|M(T)| // 2]; each score is a half row."""
    last = max(scores)
    mean = np.repeat(scores[last][:, np.newaxis], N0 - last + 1, axis=1)
    for T in range(last - 1, -1, -1):
        up_fraction = np.linspace(0.0, 1.0, N0 - T + 1)
        # At an even stage, M = 0 also leads to M = -1, the mirror image of M = 1.
        reached = mean if T % 2 else np.vstack([mean[0, ::-1], mean])
        mean = np.zeros((T // 2 + 1, N0 - T + 1))
        mean[:, 1:] = up_fraction[1:] * reached[1:]
        mean[:, :-1] += (1.0 - up_fraction[:-1]) * reached[:-1]
        _average_over_updates(mean, N0, T, j, updates)
        if T in scores:
            mean += scores[T][:, np.newaxis]
    start = np.exp(Canonical(N0, initial_coupling).log_P(np.full(N0 + 1, N0), magnetisations(N0)))
    return float(start @ mean[0] / start.sum())
