"""Recycling oldest first: release the spin that was quenched longest ago, then quench one.

M alone is no Markov chain, but the queue of T spins is. A queue is an integer whose bit 0 is the oldest spin,
1 for up. It has two successors, and the stationary weight P(T, M) / C(T, (T + M) / 2).
"""

import numpy as np

from pqcore.physics.lattice import Floats, magnetisations, mirror
from pqcore.physics.quench.progressive import entropy_row
from pqcore.physics.quench.recursion import step_chances
from pqcore.physics.recycle.stationary import log_stationary_KS


def ups_in_queues(T: int) -> np.ndarray:
    """The number of up spins in each queue, (2^T,)."""
    return np.bitwise_count(np.arange(2**T, dtype=np.uint32))


def oldest_first_autocorrelation(q_before: Floats, T: int, cycles: int) -> Floats:
    """<M(0) M(lag)> / <M^2> at lags 0..cycles, by the backward equation for the expected M. q is of stage T - 1."""
    ups = ups_in_queues(T)
    half = 2 ** (T - 1)
    expected = magnetisations(T).astype(float)[ups]
    weight_of_one_queue = np.exp(mirror(log_stationary_KS(q_before, T) - entropy_row(T), T))
    weighted = weight_of_one_queue[ups] * expected
    correlation = np.empty(cycles + 1)
    correlation[0] = (weighted * expected).sum()
    # What follows depends on the T - 1 spins that stay, and not on the one released.
    weighted = weighted[0::2] + weighted[1::2]
    _, up_chances = step_chances(q_before, T - 1)
    up = up_chances[ups[:half]]
    ahead, product = np.empty(half), np.empty(half)
    for lag in range(1, cycles + 1):
        np.subtract(expected[half:], expected[:half], out=ahead)
        ahead *= up
        ahead += expected[:half]
        correlation[lag] = np.multiply(weighted, ahead, out=product).sum()
        expected[0::2] = expected[1::2] = ahead
    return correlation / correlation[0]
