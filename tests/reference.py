"""Slow implementations, written from the definitions, that the fast ones are compared with."""

import itertools
from functools import cache

import mpmath
import numpy as np

mpmath.mp.dps = 60


@cache
def _binomials(n):
    row = [mpmath.mpf(1)]
    for k in range(n):
        row.append(row[-1] * (n - k) / (k + 1))
    return row


@cache
def _boltzmann(N0, j):
    return {M: mpmath.exp(mpmath.mpf(j) * M * M / (2 * N0)) for M in range(-N0, N0 + 1, 2)}


@cache
def partition(N0, j, T, M):
    free, weight = N0 - T, _boltzmann(N0, j)
    return mpmath.fdot(_binomials(free), [weight[M + 2 * k - free] for k in range(free + 1)])


def mean_spin(N0, j, T, M):
    up, down = partition(N0, j, T + 1, M + 1), partition(N0, j, T + 1, M - 1)
    return (up - down) / (up + down)


def log_P(N0, j, T, M, T0=0, M0=0):
    paths = mpmath.binomial(T - T0, (T - T0 + M - M0) // 2)
    return mpmath.log(paths * partition(N0, j, T, M) / partition(N0, j, T0, M0))


def integrated_mean_spin(N0, j, T, M):
    """The Hubbard-Stratonovich integral in 60 digits, for sizes beyond direct sums."""
    j = mpmath.mpf(j)

    def exponent(y):
        return -N0 * y * y / (2 * j) + (N0 - T) * mpmath.log(mpmath.cosh(y)) + M * y

    low, high = mpmath.mpf(0), j * (2 + M / N0)
    for _ in range(120):
        y = (low + high) / 2
        low, high = (y, high) if -N0 * y / j + (N0 - T) * mpmath.tanh(y) + M > 0 else (low, y)
    top, reach = exponent(low), mpmath.sqrt(j / N0)
    while exponent(low + reach) > top - 110 or (reach < low and exponent(low - reach) > top - 110):
        reach *= 1.5
    step = reach / 300
    first = max(0, int((low - reach) / step))
    nodes = [(k + mpmath.mpf(0.5)) * step for k in range(first, int((low + reach) / step))]
    nodes += [-y for y in nodes]
    weights = [mpmath.exp(exponent(y) - top) for y in nodes]
    return mpmath.fdot(weights, map(mpmath.tanh, nodes)) / mpmath.fsum(weights)


def all_states(N0, j, h=0.0):
    """Every configuration of the spins, and its canonical probability from the pair energy."""
    spins = np.array(list(itertools.product((-1, 1), repeat=N0)))
    pairs = sum((spins[:, a] * spins[:, b] for a in range(N0) for b in range(a)), np.zeros(len(spins)))
    weight = np.exp(j * (pairs - pairs.max()) / N0 + h * spins.sum(axis=1))
    return spins, weight / weight.sum()


def cycle_matrix(N0, j, T):
    """KS in 60 digits, from the matrices K and S of S4."""
    K, S = mpmath.zeros(T + 1, T), mpmath.zeros(T, T + 1)
    for k in range(T):
        M = 2 * k - (T - 1)
        total = partition(N0, j, T - 1, M)
        K[k + 1, k], K[k, k] = partition(N0, j, T, M + 1) / total, partition(N0, j, T, M - 1) / total
        S[k, k + 1], S[k, k] = mpmath.mpf(k + 1) / T, mpmath.mpf(T - k) / T
    return K * S


FLIP_CHANCES = {
    "heat_bath": lambda cost: 1 / (1 + np.exp(cost)),
    "metropolis": lambda cost: np.minimum(1, np.exp(-cost)),
}


def quench_all_states(N0, energy_at, initial, updates, dynamics):
    """Finite-rate quenching on all 2^N0 states: the full row of each stage, and the mean and variance of the work.

    `energy_at(T, M)` and `initial(M)` are energies. With `updates` None, the free spins relax fully.
    """
    spins = np.array(list(itertools.product((-1, 1), repeat=N0)))
    M = spins.sum(axis=1).astype(float)
    moments = np.zeros((3, len(spins)))  # the weight of each state, times the means of 1, W and W^2 there
    moments[0] = np.exp(-initial(M)) / np.exp(-initial(M)).sum()
    rows = [np.ones(1)]
    for T in range(N0):
        energy = energy_at(T, M)
        jump = energy - energy_at(max(T - 1, 0), M)
        moments[2] += 2 * jump * moments[1] + jump**2 * moments[0]
        moments[1] += jump * moments[0]
        if updates is None:
            weights = np.exp(-energy).reshape(2**T, -1)  # by the quenched spins, and the free ones
            held = moments.reshape(3, 2**T, -1).sum(axis=2, keepdims=True)
            moments = (held * weights / weights.sum(axis=1, keepdims=True)).reshape(3, -1)
        for _ in range(updates or 0):
            change = np.zeros_like(moments)
            for site in range(T, N0):
                flipped = np.arange(len(spins)) ^ (1 << (N0 - 1 - site))
                leaving = moments * FLIP_CHANCES[dynamics](energy[flipped] - energy)
                change += leaving[:, flipped] - leaving
            moments += change / (N0 - T)
        rows.append(np.bincount((spins[:, : T + 1] > 0).sum(axis=1), moments[0]))
    _, work, square = moments.sum(axis=1)
    return rows, work, square - work**2


class AnyEnergy:
    """Direct sums for the energies of M = -N0, -N0 + 2, ..., N0."""

    def __init__(self, energies):
        self.N0 = len(energies) - 1
        self.weights = [mpmath.exp(-mpmath.mpf(each)) for each in energies]

    def partition(self, T, M):
        ups = (T + M) // 2
        return mpmath.fdot(_binomials(self.N0 - T), self.weights[ups : ups + self.N0 - T + 1])

    def chances(self, T, M):
        return [self.partition(T + 1, M + spin) / self.partition(T, M) for spin in (-1, 1)]

    def log_P(self, T, M):
        return mpmath.log(mpmath.binomial(T, (T + M) // 2) * self.partition(T, M) / self.partition(0, 0))

    def log_gap(self, T):
        """From a dense eigensolver on the symmetrised 1 - KS. It needs more digits than the gap has zeros."""
        matrix = mpmath.zeros(T + 1)
        for k in range(T):
            down, up = self.chances(T - 1, 2 * k - (T - 1))
            rise, fall = up * (T - k) / T, down * (k + 1) / T
            matrix[k, k] += rise
            matrix[k + 1, k + 1] += fall
            matrix[k, k + 1] = matrix[k + 1, k] = -mpmath.sqrt(rise * fall)
        return float(mpmath.log(sorted(mpmath.eigsy(matrix, eigvals_only=True))[1]))


def equilibrium_row(N0, j):
    """The equilibrium distribution at every M >= 0, from the ratios of its neighbours in extended precision."""
    M = np.arange(N0 % 2, N0, 2, dtype=np.longdouble)
    steps = np.log1p(-2 * (M + 1) / (N0 + M + 2)) + 2 * np.longdouble(j) * (M + 1) / N0
    peak = np.count_nonzero(steps > 0)
    weight = np.exp(np.concatenate([-np.cumsum(steps[:peak][::-1])[::-1], [0], np.cumsum(steps[peak:])])).astype(float)
    return weight / (2 * weight.sum() - (0 if N0 % 2 else weight[0]))
