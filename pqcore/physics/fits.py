"""Power-law fits to exact data. They have residuals and depend on their window, but have no statistical error."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from pqcore.physics.lattice import Floats


def _log(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, np.nan))


@dataclass(frozen=True)
class PowerLaw:
    """value = amplitude * N0^exponent."""

    amplitude: float
    exponent: float

    def residuals(self, sizes: Floats, values: Floats) -> Floats:
        """log(value / fit) at every size."""
        return _log(values) - np.log(self.amplitude) - self.exponent * np.log(sizes)


def fit_power_law(sizes: Floats, values: Floats) -> PowerLaw:
    """Least squares in log-log. NaN unless there are two values or more, and all are positive."""
    if len(sizes) < 2 or not np.all(values > 0):
        return PowerLaw(np.nan, np.nan)
    exponent, intercept = np.polyfit(np.log(sizes), np.log(values), 1)
    return PowerLaw(float(np.exp(intercept)), float(exponent))


def window_exponents(sizes: Floats, values: Floats) -> Floats:
    """The fitted exponent of every window, as (first size, last size)."""
    exponents = np.full((len(sizes), len(sizes)), np.nan)
    for first, last in zip(*np.triu_indices(len(sizes), 1), strict=True):
        exponents[first, last] = fit_power_law(sizes[first : last + 1], values[first : last + 1]).exponent
    return exponents


def window_sensitivity(exponents: Floats, first: int, last: int) -> float:
    """The largest change in the exponent when the ends of the window move by one size."""
    around = exponents[max(first - 1, 0) : first + 2, last - 1 : last + 2]
    changes = np.abs(around - exponents[first, last])
    return float(np.nanmax(changes)) if np.isfinite(changes).sum() > 1 else np.nan


def effective_exponents(sizes: Floats, values: Floats) -> Floats:
    """The log-log slope from the size before to each size; NaN for the first."""
    return np.concatenate([[np.nan], np.diff(_log(values)) / np.diff(np.log(sizes))])


def extrapolate(sizes: Floats, values: Floats) -> tuple[float, float]:
    """The limit and omega in value = limit + b N0^-omega, fitted to the larger half of the sizes.

    Both are NaN with fewer than four such values; omega is NaN if the values do not drift.
    """
    sizes, values = sizes[len(sizes) // 2 :], values[len(sizes) // 2 :]
    if len(sizes) < 4 or not np.isfinite(values).all():
        return np.nan, np.nan
    if np.ptp(values) < 1e-6:
        return float(values.mean()), np.nan

    def fit(omega: float) -> tuple[float, float]:
        decay = (sizes / sizes[0]) ** -omega
        slope, limit = np.polyfit(decay, values, 1)
        return float(limit), float(np.linalg.norm(values - limit - slope * decay))

    omega = float(minimize_scalar(lambda omega: fit(omega)[1], bounds=(0.02, 3.0), method="bounded").x)
    return fit(omega)[0], omega
