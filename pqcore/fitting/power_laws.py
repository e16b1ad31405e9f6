"""Power-law fits to exact data (supplement S3). They depend on their window, but have no statistical error.

`sizes`, `values` and `errors` are all (sizes,). `errors` bounds how far rounding moves log(values).
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from pqcore.physics.lattice import Floats

# An exponent or a limit that is less certain than this is not given.
LARGEST_DOUBT = 1e-3
# The same for a quantity that is rounded to the lattice, such as the peak, which a fit has to bear with.
LATTICE_DOUBT = 0.25
_FEWEST_VALUES = 4
_OMEGA_RANGE = (0.2, 3.0)


def _log(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, np.nan))


@dataclass(frozen=True)
class PowerLaw:
    """value = amplitude * N0^exponent; NaN, with the `reason`, if the data do not determine it."""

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
class Limit:
    """value = limit + b N0^-omega; NaN, with the `reason`, if the data do not determine it."""

    limit: float = np.nan
    omega: float = np.nan
    reason: str = ""


def _fit_limit(sizes: Floats, values: Floats) -> Limit:
    def fit(omega: float) -> tuple[float, float]:
        decay = (sizes / sizes[0]) ** -omega
        slope, limit = np.polyfit(decay, values, 1)
        return float(limit), float(np.linalg.norm(values - limit - slope * decay))

    omega = float(minimize_scalar(lambda omega: fit(omega)[1], bounds=_OMEGA_RANGE, method="bounded").x)
    return Limit(fit(omega)[0], omega)


def extrapolate(sizes: Floats, values: Floats, smallest_size: float = 0.0) -> Limit:
    """The limit, from the longest run of the larger sizes whose two ends agree on it."""
    in_larger_half = np.arange(len(sizes)) >= len(sizes) // 2
    usable = np.isfinite(values) & (sizes >= smallest_size) & in_larger_half
    sizes, values = sizes[usable], values[usable]
    reason = f"it needs {_FEWEST_VALUES} values in the larger half of the sizes, spanning a factor of 8"
    if smallest_size > 1:
        reason += f" above N0 = {smallest_size:,.0f}"
    while len(sizes) >= _FEWEST_VALUES and sizes[-1] >= 7.9 * sizes[0]:
        if np.ptp(values) < 1e-6:
            return Limit(float(values.mean()), reason="the values do not drift")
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
    return Limit(reason=reason)


def extrapolate_exponents(sizes: Floats, effective: Floats, smallest_size: float = 0.0) -> Limit:
    """The limit of the effective exponents. Each belongs halfway between its two sizes, on a logarithmic scale."""
    midpoints = np.sqrt(sizes * np.append(np.nan, sizes[:-1]))
    return extrapolate(midpoints, effective, smallest_size)
