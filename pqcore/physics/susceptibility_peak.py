"""The coupling at which chi = (<M^2> - <|M|>^2) / N0 is largest within a range, for any model.

A scan finds every maximum, and the highest is then placed by a polynomial. The search of one size uses no other size,
so its result does not depend on which sizes a study has.

At a first-order transition, chi rises only within about 1 / N0 of the peak, and no grid would see that. But <|M|> jumps
there. So the scan adds couplings wherever <|M|> leaves a straight line by more than its own standard deviation.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from pqcore.physics.lattice import Floats, exponentiate, magnetisations

_FIRST_COUPLINGS = 17
_MOST_COUPLINGS = 1000  # of the scan, which would never end for a model that is rough in j
_FINEST_STEP = 1e-13  # in units of the largest |j| of the range
_NEAR_AN_END = 1e-4  # in steps of the scan. A maximum that is nearer counts as the end itself
_LEAST_DIP = 1e-3  # two maxima count as two if chi dips between them by this share of the lower
_TOP = 0.99  # the polynomial spans the couplings at which chi is above this share of its maximum
_DEGREE = 8
_PRECISION = 1e-8  # the most that its two last terms may be, in units of the term that bends it


class Peak(NamedTuple):
    """The largest chi of a range."""

    j: float
    height: float
    # Half the range of the polynomial, about a tenth of the peak's width. 0 if chi jumps, and NaN at an end.
    span: float
    peak_count: int  # how many peaks the range has. It is 0 if chi is largest at an end


def rounding_of_chi(N0: int) -> float:
    """Its relative error. An energy is of the order of N0, and so is the rounding of its weights."""
    return 1e-16 * max(N0, 1000)


class _Samples:
    """<|M|> and chi at the couplings that have been tried."""

    def __init__(self, final_log_P: Callable[[float], Floats], N0: int, between: tuple[float, float]) -> None:
        self.N0 = N0
        self.finest_step = _FINEST_STEP * max(map(abs, between))
        self._final_log_P = final_log_P
        self._modulus = np.abs(magnetisations(N0)).astype(float)
        self._by_coupling: dict[float, tuple[float, float]] = {}

    def _moments(self, j: float) -> tuple[float, float]:
        P = exponentiate(self._final_log_P(j))
        mean = np.average(self._modulus, weights=P)
        variance = np.average((self._modulus - mean) ** 2, weights=P)
        return float(mean), float(variance) / self.N0

    def add(self, couplings: Iterable[float]) -> Floats:
        """Try some couplings, and return chi at each."""
        chi = []
        for j in map(float, couplings):
            if j not in self._by_coupling:
                self._by_coupling[j] = self._moments(j)
            chi.append(self._by_coupling[j][1])
        return np.array(chi)

    def within(self, low: float = -np.inf, high: float = np.inf) -> tuple[Floats, Floats, Floats]:
        """The ascending couplings from `low` to `high`, with <|M|> and chi."""
        couplings = sorted(j for j in self._by_coupling if low <= j <= high)
        mean, chi = np.transpose([self._by_coupling[j] for j in couplings])
        return np.array(couplings), mean, chi

    def around_highest(self, low: float, high: float) -> Floats:
        """The coupling between `low` and `high` that has the highest chi, with its two neighbours."""
        j, _, chi = self.within(low, high)
        highest = 1 + int(chi[1:-1].argmax())
        return j[highest - 1 : highest + 2]


def _scan(samples: _Samples, low: float, high: float) -> None:
    samples.add(np.linspace(low, high, _FIRST_COUPLINGS))
    while True:
        j, mean, chi = samples.within()
        steps = np.diff(j)
        on_the_line = mean[:-2] + (mean[2:] - mean[:-2]) * steps[:-1] / (steps[:-1] + steps[1:])
        deviation = np.sqrt(samples.N0 * chi[1:-1])
        is_off = np.abs(mean[1:-1] - on_the_line) > np.maximum(deviation, 1.0)
        is_coarse = (np.append(is_off, False) | np.append(False, is_off)) & (steps > samples.finest_step)
        if not is_coarse.any() or len(j) > _MOST_COUPLINGS:
            break
        samples.add((j[:-1] + steps / 2)[is_coarse])
    # A peak may lie between an end and the next coupling.
    if chi[0] >= chi[1]:
        samples.add([low + _NEAR_AN_END * steps[0]])
    if chi[-1] >= chi[-2]:
        samples.add([high - _NEAR_AN_END * steps[-1]])


def _stands_out(chi: Floats, position: int) -> bool:
    """Whether chi dips on each side of a maximum before it rises above it."""
    for side in (chi[position::-1], chi[position:]):
        (higher,) = np.nonzero(side > chi[position])
        if len(higher) and side[: higher[0]].min() > (1 - _LEAST_DIP) * chi[position]:
            return False
    return True


def _brackets(samples: _Samples) -> list[Floats]:
    """Three couplings around each maximum inside the range, the highest first."""
    j, _, chi = samples.within()
    is_maximum = (chi[1:-1] > chi[:-2]) & (chi[1:-1] >= chi[2:])
    maxima = (1 + np.flatnonzero(is_maximum)).tolist()
    positions = [position for position in maxima if _stands_out(chi, position)]
    return [j[position - 1 : position + 2] for position in sorted(positions, key=lambda position: -chi[position])]


def _narrowed_to_the_top(samples: _Samples, bracket: Floats) -> Floats:
    while True:
        left, middle, right = bracket
        chi = samples.add(bracket)
        is_low = (chi[[0, 2]] < _TOP * chi[1]) & (np.diff(bracket) > samples.finest_step)
        if not is_low.any():
            return bracket
        samples.add(((bracket[[0, 2]] + middle) / 2)[is_low])
        bracket = samples.around_highest(left, right)


def _placed(samples: _Samples, bracket: Floats) -> tuple[float, float, float]:
    """The place, the height and the span of the maximum in a bracket."""
    left, _, right = _narrowed_to_the_top(samples, bracket)
    while right - left > 2 * samples.finest_step:
        nodes = (left + right) / 2 + (right - left) / 2 * chebyshev.chebpts1(_DEGREE + 1)
        curve = Chebyshev.fit(nodes, samples.add(nodes), _DEGREE, domain=[left, right])
        level, _, bend, *_ = np.abs(curve.coef)
        if np.abs(curve.coef[-2:]).sum() <= _PRECISION * bend + rounding_of_chi(samples.N0) * level:
            turns = curve.deriv().roots().real.clip(left, right)
            j = float(max(turns, key=curve))
            (height,) = samples.add([j])
            return j, height, (right - left) / 2
        left, _, right = samples.around_highest(left, right)
    _, j, _ = samples.around_highest(left, right)  # the model itself jumps with j
    (height,) = samples.add([j])
    return float(j), height, 0.0


def find_peak(final_log_P: Callable[[float], Floats], N0: int, between: tuple[float, float]) -> Peak:
    """`final_log_P` gives the full row of log P at stage N0, for any coupling `between` the two ends."""
    samples = _Samples(final_log_P, N0, between)
    _scan(samples, *between)
    brackets = _brackets(samples)
    at_ends = samples.add(between)
    # The scan may have met a peak on its flank, so the second highest can still win.
    placed = [_placed(samples, bracket) for bracket in brackets[:3]]
    tie = 1 + 100 * rounding_of_chi(N0)
    highest = max((height for _, height, _ in placed), default=0.0)
    if highest <= tie * at_ends.max():
        return Peak(between[at_ends.argmax()], float(at_ends.max()), np.nan, peak_count=0)
    # Of equal peaks, the first counts. Otherwise rounding would choose, and differently at each size.
    j, height, span = min(each for each in placed if tie * each[1] >= highest)
    return Peak(j, float(height), span, peak_count=len(brackets))
