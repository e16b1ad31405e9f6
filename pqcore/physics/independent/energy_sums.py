"""Direct sums over the free spins, for any energy. They share no formula with the recursion or the quadrature.

    Z(T, M) = sum over F of C(n, (n + F) / 2) exp(-E(M + F)),    m_eq = <F> / n

Here F is the sum of the n = N0 - T free spins. The terms may have several maxima, so a quick, rough pass over all of
them finds those that count.
"""

import math
from functools import lru_cache

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.energy import Energy
from pqcore.physics.independent.canonical import DirectSums
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.summation import partial_sums

_LOG_CUTOFF = 50.0


@kernel("UniTuple(i8, 3)(f8[::1], f8[::1])")
def _terms_that_count(energies: Floats, log_factorials: Floats) -> tuple[int, int, int]:
    """The numbers of free up spins at the first term that counts, at the largest, and at the last that counts."""
    free = len(energies) - 1
    first = heaviest = last = 0
    top = -math.inf
    for k in range(free + 1):
        term = -energies[k] - log_factorials[k] - log_factorials[free - k]
        if term > top - _LOG_CUTOFF:
            last = k
            if term > top:
                top, heaviest = term, k
    while -energies[first] - log_factorials[first] - log_factorials[free - first] < top - _LOG_CUTOFF:
        first += 1
    return first, heaviest, last


@kernel("UniTuple(f8[::1], 2)(f8[::1], f8[::1], f8[::1], i8[::1], i8[::1])")
def _free_spin_sums(
    energies: Floats, log_odds: Floats, log_factorials: Floats, T: Integers, M: Integers
) -> tuple[Floats, Floats]:
    log_Z, spin = np.empty(len(T)), np.empty(len(T))
    for cell in range(len(T)):
        free = len(log_odds) - T[cell]
        ups = (T[cell] + M[cell]) // 2
        first, heaviest, last = _terms_that_count(energies[ups : ups + free + 1], log_factorials)
        steps = np.empty(last - first)
        for k in range(first, last):
            steps[k - first] = math.log((free - k) / (k + 1)) + log_odds[ups + k]
        log_terms = partial_sums(steps, heaviest - first)
        total = moment = 0.0
        for k in range(first, last + 1):
            if log_terms[k - first] > -_LOG_CUTOFF:
                term = math.exp(log_terms[k - first])
                total += term
                moment += term * (2 * k - free)
        log_ways = log_factorials[free] - log_factorials[heaviest] - log_factorials[free - heaviest]
        log_Z[cell] = log_ways - energies[ups + heaviest] + math.log(total)
        spin[cell] = moment / (total * free)
    return log_Z, spin


@kernel("f8[::1](i8)")
def _log_factorials(largest: int) -> Floats:
    logarithms = np.empty(largest + 1)
    for n in range(largest + 1):
        logarithms[n] = math.lgamma(n + 1.0)
    return logarithms


_log_factorials_up_to = lru_cache(maxsize=1)(_log_factorials)  # the points of a table have one size


class EnergySums(DirectSums):
    """The canonical ensemble of one energy."""

    def __init__(self, energy: Energy) -> None:
        self._energies = energy.values - energy.values.min()  # a large constant would round the sums
        self._log_odds = energy.log_odds
        self._log_factorials = _log_factorials_up_to(energy.N0)

    def _log_Z_and_spin(self, T: Integers, M: Integers) -> tuple[Floats, Floats]:
        log_Z, spin = _free_spin_sums(self._energies, self._log_odds, self._log_factorials, T.ravel(), M.ravel())
        return log_Z.reshape(T.shape), spin.reshape(T.shape)

    def final_log_weights(self) -> Floats:
        """The full row of log P at stage N0, up to a constant, from its closed form."""
        return -self._energies - (self._log_factorials + self._log_factorials[::-1])


def energy_by_pairs(N0: int, j: float, h: float) -> Energy:
    """Curie-Weiss by counting spins: each pair of opposite spins costs 2 j / N0, and each down spin 2 h."""
    ups = np.arange(N0 + 1.0)
    downs = N0 - ups
    # When the last free spin turns up, it comes to oppose the other down spins, and no longer the up spins.
    # Keep this order of operations: between two wells, m_eq magnifies any other rounding beyond its tolerance.
    gain = 2 * (j * (ups[:-1] - downs[1:]) / N0 + h)
    return Energy(values=2 * j / N0 * (ups * downs) + 2 * h * downs, log_odds=gain)


def energy_of_values(values: Floats) -> Energy:
    """A user's energy, from what the function has returned."""
    return Energy(values=values, log_odds=-np.diff(values))
