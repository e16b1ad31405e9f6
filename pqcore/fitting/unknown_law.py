"""The power law of a quantity that may follow none, such as a gap that decays exponentially."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pqcore.fitting import power_laws
from pqcore.fitting.curves import ROUNDING
from pqcore.fitting.power_laws import Limit, PowerLaw
from pqcore.physics.lattice import Floats

# Corrections to scaling move the exponent too. A small drift across the window is not questioned.
_SMALL_DRIFT = 0.03
# Up to this drift, it must speed up less than N0 to this power does. That of an exponential speeds up as N0.
_MODERATE_DRIFT = 0.1
_SPEEDING_POWER = 0.8
# A larger one must slow down, and end with a small step.
_SLOWING = 0.8
_LARGEST_LAST_STEP = 0.25


class Growth(NamedTuple):
    """How a quantity grows with N0."""

    law: PowerLaw
    effective_exponents: Floats  # by size
    limit: Limit


class _Slope(NamedTuple):
    """The exponent over a part of the sizes."""

    middle: float  # the mean of log N0
    exponent: float
    error: float  # the most that rounding can have moved it


def _rounding(sizes: Floats, values: Floats) -> tuple[Floats, float]:
    """The relative errors of the values, and the doubt allowed. Whole numbers are taken to be rounded to a lattice."""
    if np.all(values == np.round(values)):
        slopes = np.diff(np.log(values)) / np.diff(np.log(sizes))
        is_exact_law = len(slopes) > 1 and np.ptp(slopes) < ROUNDING
        if not is_exact_law:
            return np.maximum(1.0 / values, ROUNDING), power_laws.LATTICE_DOUBT
    return np.full(len(values), ROUNDING), power_laws.LARGEST_DOUBT


def _slopes(sizes: Floats, values: Floats, errors: Floats) -> list[_Slope]:
    """The exponents over the thirds of the sizes, or over the halves of just three. Neighbours share a size."""
    ends = np.unique(np.linspace(0, len(sizes) - 1, 4).round().astype(int))
    slopes = []
    for first, last in pairwise(ends):
        span = np.log(sizes[last] / sizes[first])
        slope = _Slope(
            middle=np.log(sizes[first]) + span / 2,
            exponent=np.log(values[last] / values[first]) / span,
            error=(errors[first] + errors[last]) / span,
        )
        slopes.append(slope)
    return slopes


def _step(earlier: _Slope, later: _Slope) -> float:
    """The change of the exponent that rounding cannot explain."""
    return max(0.0, abs(later.exponent - earlier.exponent) - earlier.error - later.error)


def _settles(slopes: list[_Slope]) -> bool:
    """Whether the exponent hardly drifts, or drifts ever less. That of an exponential drifts ever more."""
    steps = [_step(earlier, later) for earlier, later in pairwise(slopes)]
    spans = np.diff([slope.middle for slope in slopes])
    drift = sum(steps) * max(1.0, np.log(2) / spans.sum())  # over a factor 2 at least, since close sizes hide it
    if drift <= _SMALL_DRIFT:
        return True
    if len(steps) == 1:  # three sizes cannot show which way it goes
        return drift <= _MODERATE_DRIFT
    first_rate, last_rate = steps / spans
    if drift <= _MODERATE_DRIFT:
        return last_rate <= first_rate * np.exp(_SPEEDING_POWER * spans.mean())
    return last_rate <= _SLOWING * first_rate and steps[-1] <= _LARGEST_LAST_STEP


def _law(sizes: Floats, values: Floats, window: Sequence[float]) -> PowerLaw:
    (inside,) = np.nonzero((sizes >= window[0]) & (sizes <= window[1]))
    if len(sizes) < 3:
        return PowerLaw(reason="it needs three sizes, since a power law goes through any two")
    if len(inside) < 2:
        return PowerLaw(reason="fewer than two sizes in the window have a value")
    # A window of two sizes borrows a neighbour, to see whether there is a power law at all.
    first = max(0, min(inside[0], inside[-1] - 2))
    judged = slice(first, max(inside[-1] + 1, first + 3))
    if not np.all(values[judged] > 0):
        return PowerLaw(reason="a value is 0 or infinite, or the sign changes")
    errors, doubt = _rounding(sizes[judged], values[judged])
    if not _settles(_slopes(sizes[judged], values[judged], errors)):
        return PowerLaw(reason="it is no power law, since the effective exponent drifts without settling")
    return power_laws.fit_power_law(sizes[inside], values[inside], errors[inside - first], doubt)


def growth(sizes: Floats, values: Floats, window: Sequence[float]) -> Growth:
    """The power law within `window`, and the effective exponents of all sizes with their limit.

    `sizes` ascend, and a size whose value is NaN is passed over. Negative values give a negative amplitude.
    """
    exists = ~np.isnan(values)
    effective = np.full(len(sizes), np.nan)
    sizes, values = sizes[exists], values[exists]
    in_reach = values[sizes <= window[1]]
    sign = -1.0 if len(in_reach) and in_reach[-1] < 0 else 1.0
    heights = np.where(np.isfinite(values), sign * values, 0.0)
    law = _law(sizes, heights, window)

    positive = heights > 0
    errors = np.zeros(len(sizes))
    errors[positive], doubt = _rounding(sizes[positive], heights[positive])
    effective[exists] = power_laws.effective_exponents(sizes, heights, errors, doubt)
    limit = power_laws.extrapolate_exponents(sizes, effective[exists])
    return Growth(PowerLaw(sign * law.amplitude, law.exponent, law.reason), effective, limit)
