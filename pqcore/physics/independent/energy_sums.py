"""Direct sums over the free spins, for any energy. They share no formula with the recursion or the quadrature."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.energy import Energy
from pqcore.physics.independent.canonical import DirectSums
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.summation import partial_sums

_LOG_CUTOFF = 50.0
_MARGIN = 32  # of terms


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


@kernel("UniTuple(f8[::1], 2)(f8[:, ::1], f8[:, ::1], f8[::1], i8[::1], i8[::1])")
def _free_spin_sums(
    every_energy: Floats, every_log_odds: Floats, log_factorials: Floats, T: Integers, M: Integers
) -> tuple[Floats, Floats]:
    """The energies are by point. The cells come point after point, and each point has as many."""
    log_Z, spin = np.empty(len(T)), np.empty(len(T))
    # log C(free, k + 1) / C(free, k), from k = known_from on. The cells of one stage mostly need the same.
    log_ratios, known_free, known_from = np.empty(0), -1, 0
    for cell in range(len(T)):
        point = cell // (len(T) // len(every_energy))
        energies, log_odds = every_energy[point], every_log_odds[point]
        free = len(log_odds) - T[cell]
        ups = (T[cell] + M[cell]) // 2
        first, heaviest, last = _terms_that_count(energies[ups : ups + free + 1], log_factorials)
        if free != known_free or first < known_from or last > known_from + len(log_ratios):
            known_free, known_from = free, max(0, first - _MARGIN)
            log_ratios = np.empty(min(free, last + _MARGIN) - known_from)
            for k in range(len(log_ratios)):
                log_ratios[k] = math.log((free - known_from - k) / (known_from + k + 1))
        steps = log_ratios[first - known_from : last - known_from] + log_odds[ups + first : ups + last]
        log_terms = partial_sums(steps, heaviest - first)
        total = moment = 0.0
        for k in range(last - first + 1):
            if log_terms[k] > -_LOG_CUTOFF:
                term = math.exp(log_terms[k])
                total += term
                moment += term * (2 * (first + k) - free)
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


def _stacked(rows: list[Floats]) -> Floats:
    return rows[0][np.newaxis] if len(rows) == 1 else np.array(rows)  # a single row may be too large to copy


class EnergySums(DirectSums):
    """The canonical ensembles of some energies of one size. With several, it takes cells (points, cells)."""

    def __init__(self, energies: Sequence[Energy]) -> None:
        self._energies = np.array([energy.values for energy in energies])
        self._energies -= self._energies.min(axis=1, keepdims=True)  # a large constant would round the sums
        self._log_odds = _stacked([energy.log_odds for energy in energies])
        self._log_factorials = _log_factorials_up_to(energies[0].N0)

    def _log_Z_and_spin(self, T: Integers, M: Integers) -> tuple[Floats, Floats]:
        log_Z, spin = _free_spin_sums(self._energies, self._log_odds, self._log_factorials, T.ravel(), M.ravel())
        return log_Z.reshape(T.shape), spin.reshape(T.shape)

    def final_log_weights(self) -> Floats:
        """Each point's full row of log P at stage N0, up to a constant, from its closed form."""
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
    return Energy(values=values, log_odds=-(values[1:] - values[:-1]))
