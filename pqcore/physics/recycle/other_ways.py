"""Two other ways to recycle: a block of spins at once, and the oldest spin first.

A block releases R random quenched spins, then quenches R. That is K^R S^R, with K and S of section IV A.
K at stage t is the adjoint of S at t + 1 under PQ's distributions. So in the basis scaled by sqrt(P), K^R S^R
is B B^T, where B is a product of R bidiagonal matrices. It is symmetric, and its entries are at most 1 at any j.

Oldest first releases the spin that was quenched longest ago, then quenches one. M alone is then no Markov chain, but
the queue of T spins is. A queue is an integer whose bit 0 is the oldest spin, 1 for up. It has two successors, and
the stationary weight P(T, M) / C(T, (T + M) / 2).
"""

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, magnetisations, mirror
from pqcore.physics.quench.chances import Chances
from pqcore.physics.quench.progressive import entropy_row
from pqcore.physics.recycle.full_rows import stationary_deviations

_SMALLEST_ENTRY = 1e-140  # its square must not be a denormal


@kernel("void(f8[:, ::1], f8[::1], f8[::1], i8)")
def _extend(factor: Floats, same: Floats, next_up: Floats, done: int) -> None:
    """Multiply the banded factor (T + 1, T + 1), which has `done` bands below its diagonal, by one more bidiagonal."""
    for row in range(len(factor)):
        for column in range(max(0, row - done - 1), min(row, len(same) - 1) + 1):
            value = factor[row, column] * same[column] + factor[row, column + 1] * next_up[column]
            factor[row, column] = value if value > _SMALLEST_ENTRY else 0.0


def symmetric_factor(chances: Chances, T: int, block: int) -> Floats:
    """B, as (T + 1, T - block + 1). Its entries are sqrt(K S) of one path, multiplied along the paths."""
    factor = np.eye(T + 1)
    for done, (stage, (down, up)) in enumerate(chances.descending(T - block, T - 1)):
        up_fraction = np.arange(1, stage + 2) / (stage + 1)
        _extend(factor, np.sqrt(down * up_fraction[::-1]), np.sqrt(up * up_fraction), done)
    return factor[:, : T - block + 1]


def _in_one_sector(factor: Floats, scaled_deviation: Floats) -> tuple[Floats, Floats, Floats]:
    """All eigenvalues of B B^T; those of the modes that M can lie in; and how much of M lies in each of them."""
    values, modes = np.linalg.eigh(factor @ factor.T)
    return values, values, scaled_deviation @ modes


def _in_two_sectors(factor: Floats, scaled_deviation: Floats) -> tuple[Floats, Floats, Floats]:
    """The same for an even model. It splits into two sectors of half the size, and M lies in the odd one."""
    M = magnetisations(len(factor) - 1)
    upper = factor[M > 0]
    lower = factor[M < 0][::-1]
    even = np.vstack([factor[M == 0], (upper + lower) / np.sqrt(2.0)])
    odd = (upper - lower) / np.sqrt(2.0)
    odd_values, _, overlaps = _in_one_sector(odd, scaled_deviation[M > 0])
    return np.append(np.linalg.eigvalsh(even @ even.T), odd_values), odd_values, overlaps


def block_spectrum(chances: Chances, T: int, block: int, cycles: int) -> tuple[Floats, Floats]:
    """All eigenvalues (T + 1,), descending, and the autocorrelation of M at lags 0..cycles."""
    factor = symmetric_factor(chances, T, block)
    P, deviation = stationary_deviations(chances, T)
    diagonalise = _in_two_sectors if chances.is_even else _in_one_sector
    unsorted, decay, overlaps = diagonalise(factor, np.sqrt(P) * deviation)
    values = np.clip(np.sort(unsorted)[::-1], 0.0, 1.0)
    values[factor.shape[1] :] = 0.0  # the chain passes through a stage with that few states

    # Each mode holds a share of the variance, which decays by its eigenvalue in every cycle.
    share = overlaps**2
    share /= share.sum()
    decay = np.clip(decay, 0.0, 1.0)
    correlation = np.empty(cycles + 1)
    for lag in range(cycles + 1):
        correlation[lag] = share.sum()
        share = np.where(share > _SMALLEST_ENTRY, share * decay, 0.0)
    return values, correlation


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
