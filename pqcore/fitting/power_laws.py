"""Power-law fits to exact data (supplement S3), also of a quantity that may follow none.

They depend on their window, but have no statistical error.
`sizes`, `values` and `errors` are all (sizes,). `errors` bounds how far rounding moves log(values).
The `sizes` may also be the positive labels of another dimension.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from pqcore.fitting import limits
from pqcore.fitting.reasons import ROUNDING, labels_of
from pqcore.physics.lattice import Floats

# An exponent or a limit that is less certain than this is not given.
LARGEST_DOUBT = 1e-3
# The same for a quantity that is rounded to the lattice, such as the peak, which a fit has to bear with.
LATTICE_DOUBT = 0.25
_FEWEST_VALUES = 4
_OMEGA_RANGE = (0.2, 3.0)

# Corrections to scaling move the exponent too. A small drift across the window is not questioned.
_SMALL_DRIFT = 0.03
# Up to this drift, it must speed up less than N0 to this power does. That of an exponential speeds up as N0.
_MODERATE_DRIFT = 0.1
_SPEEDING_POWER = 0.8
# A larger one must slow down, and end with a small step.
_SLOWING = 0.8
_LARGEST_LAST_STEP = 0.25
# Noise keeps an exponent from settling too. It may move each value by this share, and the exponent by this much.
_LARGEST_NOISE = 0.03
_NOISE_DOUBT = 0.05

# What rounding leaves of a difference of numbers near 1, such as the drift of a martingale.
_LEFT_BY_ROUNDING = (1e-18, 1e-11)

_NOISY = "doubt this fit: the effective exponent goes up and down, as it does with a little noise"
_NOT_SETTLED = "it is no power law, or has noise: the effective exponent drifts without settling"
_ONLY_ROUNDING = "the values are 0 but for rounding; if they are exact, multiply them by a large constant"


def _log(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, np.nan))


@dataclass(frozen=True)
class PowerLaw:
    """value = amplitude * N0^exponent; NaN if the data do not determine it. `reason` says why, or doubts it."""

    amplitude: float = np.nan
    exponent: float = np.nan
    reason: str = ""

    def residuals(self, sizes: Floats, values: Floats) -> Floats:
        """log(value / fit) at every size."""
        return _log(values) - np.log(self.amplitude) - self.exponent * np.log(sizes)


def fit_power_law(sizes: Floats, values: Floats, errors: Floats, doubt: float = LARGEST_DOUBT) -> PowerLaw:
    """Least squares in log-log, unless rounding could move the exponent by more than `doubt`."""
    if not np.all(values > 0):
        return PowerLaw(reason="a value is not positive")
    spread = np.log(sizes / sizes[0])
    spread -= spread.mean()
    if np.abs(spread) @ errors > doubt * (spread @ spread):
        return PowerLaw(reason="the sizes are so close that rounding would decide it")
    exponent = spread @ np.log(values / values[0]) / (spread @ spread)
    with np.errstate(over="ignore"):  # the slope of an exponential can be in the hundreds
        amplitude = np.exp(np.mean(np.log(values) - exponent * np.log(sizes)))
    return PowerLaw(float(amplitude), float(exponent))


def window_exponents(sizes: Floats, values: Floats, errors: Floats, doubt: float = LARGEST_DOUBT) -> Floats:
    """The fitted exponent of every window, as (first size, last size)."""
    exponents = np.full((len(sizes), len(sizes)), np.nan)
    for first, last in zip(*np.triu_indices(len(sizes), 1), strict=True):
        window = slice(first, last + 1)
        exponents[first, last] = fit_power_law(sizes[window], values[window], errors[window], doubt).exponent
    return exponents


def window_sensitivity(exponents: Floats, first: int, last: int) -> float:
    """The largest change in the exponent when the ends of the window move by one size."""
    around = exponents[max(first - 1, 0) : first + 2, last - 1 : last + 2]
    changes = np.abs(around - exponents[first, last])
    return float(np.nanmax(changes)) if np.isfinite(changes).sum() > 1 else np.nan


def effective_exponents(sizes: Floats, values: Floats, errors: Floats, doubt: float = LARGEST_DOUBT) -> Floats:
    """The log-log slope from the size before to each size; NaN for the first."""
    exponents = np.full(len(sizes), np.nan)
    for last in range(1, len(sizes)):
        pair = slice(last - 1, last + 1)
        exponents[last] = fit_power_law(sizes[pair], values[pair], errors[pair], doubt).exponent
    return exponents


@dataclass(frozen=True)
class Asymptote:
    """value = limit + b N0^-omega, for the paper's scaling; NaN, with the `reason`, if the data do not determine it."""

    limit: float = np.nan
    omega: float = np.nan
    reason: str = ""


def _fit_limit(sizes: Floats, values: Floats) -> Asymptote:
    def fit(omega: float) -> tuple[float, float]:
        decay = (sizes / sizes[0]) ** -omega
        slope, limit = np.polyfit(decay, values, 1)
        return float(limit), float(np.linalg.norm(values - limit - slope * decay))

    omega = float(minimize_scalar(lambda omega: fit(omega)[1], bounds=_OMEGA_RANGE, method="bounded").x)
    return Asymptote(fit(omega)[0], omega)


def extrapolate(sizes: Floats, values: Floats, smallest_size: float = 0.0) -> Asymptote:
    """The limit, from the longest run of the larger sizes whose two ends agree on it."""
    in_larger_half = np.arange(len(sizes)) >= len(sizes) // 2
    usable = np.isfinite(values) & (sizes >= smallest_size) & in_larger_half
    sizes, values = sizes[usable], values[usable]
    reason = f"it needs {_FEWEST_VALUES} values in the larger half of the sizes, spanning a factor of 8"
    if smallest_size > 1:
        reason += f" above N0 = {smallest_size:,.0f}"
    while len(sizes) >= _FEWEST_VALUES and sizes[-1] >= 7.9 * sizes[0]:
        if np.ptp(values) < 1e-6:
            return Asymptote(float(values.mean()), reason="the values do not drift")
        part = max(3, 2 * len(sizes) // 3)
        whole = _fit_limit(sizes, values)
        ends = [_fit_limit(sizes[:part], values[:part]), _fit_limit(sizes[-part:], values[-part:])]
        # Neighbouring fits share most of their error, so they must agree well within the doubt allowed.
        is_stable = all(abs(end.limit - whole.limit) < LARGEST_DOUBT / 4 for end in ends)
        decays = whole.omega > 1.01 * _OMEGA_RANGE[0]
        is_near_the_data = abs(whole.limit - values[-1]) < 50 * LARGEST_DOUBT
        if is_stable and decays and is_near_the_data:
            return whole
        sizes, values = sizes[1:], values[1:]
        reason = "the values have not settled into limit + b N0^-omega; add larger sizes"
    return Asymptote(reason=reason)


def extrapolate_exponents(sizes: Floats, effective: Floats, smallest_size: float = 0.0) -> Asymptote:
    """The limit of the effective exponents. Each belongs halfway between its two sizes, on a logarithmic scale."""
    midpoints = np.sqrt(sizes * np.append(np.nan, sizes[:-1]))
    return extrapolate(midpoints, effective, smallest_size)


class Growth(NamedTuple):
    """How a quantity grows along one dimension."""

    law: PowerLaw
    effective_exponents: Floats  # by size
    limit: limits.Limit


class _Slope(NamedTuple):
    """The exponent over a part of the sizes."""

    middle: float  # the mean of log N0
    exponent: float
    error: float  # the most that rounding can have moved it


def _neighbours_exponents(sizes: Floats, values: Floats) -> Floats:
    """The slope between each two neighbours, also where `effective_exponents` would withhold it."""
    return np.diff(np.log(values)) / np.diff(np.log(sizes))


def _is_exact_law(exponents: Floats) -> bool:
    return len(exponents) > 1 and bool(np.ptp(exponents) < ROUNDING)


def _is_only_rounding(sizes: Floats, values: Floats) -> bool:
    """A true value may be as small as rounding. But it has then fallen to that, or grows as an exact power."""
    smallest, largest = _LEFT_BY_ROUNDING
    is_that_small = (smallest < values) & (values < largest)
    if len(values) < 2 or not is_that_small.all():
        return False
    exponents = _neighbours_exponents(sizes, values)
    falls = (exponents < 0).all()
    grows = exponents[0] > ROUNDING  # a constant is an exact power too, and rounding is often constant
    is_true_value = falls or (grows and _is_exact_law(exponents))
    return not is_true_value


def _rounding(sizes: Floats, values: Floats) -> tuple[Floats, float]:
    """The relative errors of the values, and the doubt allowed. Whole numbers are taken to be rounded to a lattice."""
    are_whole = np.all(values == np.round(values))
    if are_whole and not _is_exact_law(_neighbours_exponents(sizes, values)):
        return np.maximum(1.0 / values, ROUNDING), LATTICE_DOUBT
    return np.full(len(values), ROUNDING), LARGEST_DOUBT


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


def _settles(slopes: list[_Slope], dim: str) -> bool:
    """Whether the exponent hardly drifts, or drifts ever less. That of an exponential drifts ever more."""
    steps = [_step(earlier, later) for earlier, later in pairwise(slopes)]
    spans = np.diff([slope.middle for slope in slopes])
    drift = sum(steps) * max(1.0, np.log(2) / spans.sum())  # over a factor 2 at least, since close sizes hide it
    if drift <= _SMALL_DRIFT:
        return True
    # Three sizes cannot show which way it goes. Along another dimension, such as h, the law may hold at the small end.
    if len(steps) == 1 or (dim != "N0" and drift <= _MODERATE_DRIFT):
        return drift <= _MODERATE_DRIFT
    first_rate, last_rate = steps / spans
    if drift <= _MODERATE_DRIFT:
        return last_rate <= first_rate * np.exp(_SPEEDING_POWER * spans.mean())
    return last_rate <= _SLOWING * first_rate and steps[-1] <= _LARGEST_LAST_STEP


def _law_under_noise(sizes: Floats, values: Floats, errors: Floats) -> PowerLaw:
    """For an exponent that does not settle. Noise moves it up and down, but an exponential only one way."""
    changes = np.diff(_neighbours_exponents(sizes, values))
    goes_up_and_down = (changes > 0).any() and (changes < 0).any()
    if not goes_up_and_down:
        return PowerLaw(reason=_NOT_SETTLED)
    law = fit_power_law(sizes, values, errors, _NOISE_DOUBT)
    noise = np.abs(law.residuals(sizes, values)).max()
    # With the noise among its errors, the fit gives a reason if the noise could decide the exponent.
    noise_decides = bool(fit_power_law(sizes, values, errors + noise, _NOISE_DOUBT).reason)
    if noise <= _LARGEST_NOISE and not noise_decides:
        return replace(law, reason=_NOISY)
    return PowerLaw(reason=_NOT_SETTLED)


def _law(dim: str, sizes: Floats, values: Floats, window: Sequence[float]) -> PowerLaw:
    (inside,) = np.nonzero((sizes >= window[0]) & (sizes <= window[1]))
    if len(sizes) < 3:
        return PowerLaw(reason=f"it needs three {labels_of(dim)}, since a power law goes through any two")
    if len(inside) < 2:
        return PowerLaw(reason=f"fewer than two {labels_of(dim)} in the window have a value")
    # A window of two sizes borrows a neighbour, to see whether there is a power law at all.
    first = max(0, min(inside[0], inside[-1] - 2))
    judged = slice(first, max(inside[-1] + 1, first + 3))
    if not np.all(values[judged] > 0):
        return PowerLaw(reason="a value is 0 or infinite, or the sign changes")
    if _is_only_rounding(sizes[judged], values[judged]):  # though the sizes outside the window may have true values
        return PowerLaw(reason=_ONLY_ROUNDING)
    errors, doubt = _rounding(sizes[judged], values[judged])
    if not _settles(_slopes(sizes[judged], values[judged], errors), dim):
        return _law_under_noise(sizes[inside], values[inside], errors[inside - first])
    return fit_power_law(sizes[inside], values[inside], errors[inside - first], doubt)


def growth(dim: str, sizes: Floats, values: Floats, window: Sequence[float]) -> Growth:
    """The power law within `window`, and the effective exponents of all sizes with their limit.

    `sizes` ascend, and a size whose value is NaN is passed over. Negative values give a negative amplitude.
    """
    exists = ~np.isnan(values)
    effective = np.full(len(sizes), np.nan)
    sizes, values = sizes[exists], values[exists]
    in_reach = values[sizes <= window[1]]
    sign = -1.0 if len(in_reach) and in_reach[-1] < 0 else 1.0
    heights = np.where(np.isfinite(values), sign * values, 0.0)
    positive = heights > 0
    if _is_only_rounding(sizes[positive], heights[positive]):
        return Growth(PowerLaw(reason=_ONLY_ROUNDING), effective, limits.Limit(reason=_ONLY_ROUNDING))
    law = _law(dim, sizes, heights, window)

    errors = np.zeros(len(sizes))
    errors[positive], doubt = _rounding(sizes[positive], heights[positive])
    effective[exists] = effective_exponents(sizes, heights, errors, doubt)
    if len(sizes) and not positive[-1]:
        limit = limits.Limit(reason="the last value is 0, infinite or of the other sign")
    else:
        last_run = limits.after_the_last(~positive)
        rounding = errors[last_run] if doubt == LATTICE_DOUBT else limits.LAST_DIGITS
        limit = limits.exponent_limit(sizes[last_run], heights[last_run], rounding)
    return Growth(PowerLaw(sign * law.amplitude, law.exponent, law.reason), effective, limit)
