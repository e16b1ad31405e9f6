"""Recycling oldest first: release the spin that was quenched longest ago, then quench one.

M alone is no Markov chain, but the queue of T spins is. A queue is an integer whose bit 0 is the oldest spin,
1 for up. It has two successors, and the stationary weight P(T, M) / C(T, (T + M) / 2).
"""

import numpy as np

from pqcore.physics.lattice import Floats, mirror
from pqcore.physics.quench.chances import Chances
from pqcore.physics.quench.progressive import entropy_row
from pqcore.physics.recycle.full_rows import stationary_deviations


def ups_in_queues(T: int) -> np.ndarray:
    """The number of up spins in each queue, (2^T,)."""
    return np.bitwise_count(np.arange(2**T, dtype=np.uint32))


def oldest_first_autocorrelation(chances: Chances, T: int, cycles: int) -> Floats:
    """The autocorrelation of M at lags 0..cycles, by the backward equation for the expected M - <M>."""
    ups = ups_in_queues(T)
    half = 2 ** (T - 1)
    P, deviation = stationary_deviations(chances, T)
    expected = deviation[ups]
    weight_of_one_queue = P / np.exp(mirror(entropy_row(T), T))
    weighted = weight_of_one_queue[ups] * expected
    correlation = np.empty(cycles + 1)
    correlation[0] = (weighted * expected).sum()
    # What follows depends on the T - 1 spins that stay, and not on the one released.
    weighted = weighted[0::2] + weighted[1::2]
    _, up_chances = chances.full_row(T - 1)
    up = up_chances[ups[:half]]
    ahead, product = np.empty(half), np.empty(half)
    for lag in range(1, cycles + 1):
        np.subtract(expected[half:], expected[:half], out=ahead)
        ahead *= up
        ahead += expected[:half]
        correlation[lag] = np.multiply(weighted, ahead, out=product).sum()
        expected[0::2] = expected[1::2] = ahead
    return correlation / correlation[0]
