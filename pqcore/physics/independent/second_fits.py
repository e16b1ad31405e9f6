"""Power laws and limits from their definitions in docs/methods.md, by other solvers than those of fitting/."""

import math

import numpy as np

from pqcore.physics.lattice import Floats

# The fit's own search finds omega to 1e-5, and the limit follows it.
LIMIT_TOLERANCE = 5e-6
_OMEGA_RANGE = 0.2, 3.0
_FEWEST_VALUES = 4


def power_law(sizes: Floats, values: Floats) -> tuple[float, float]:
    """The exponent of |values|, and the logarithm of the fitted law at the last size."""
    exponent, at_last_size = np.polyfit(np.log(sizes / sizes[-1]), np.log(np.abs(values / values[-1])), 1)
    return float(exponent), float(at_last_size + np.log(abs(values[-1])))


def slopes(sizes: Floats, values: Floats) -> Floats:
    """The exponent from the size before to each size; NaN for the first."""
    with np.errstate(all="ignore"):
        return np.append(np.nan, np.log(values[1:] / values[:-1]) / np.log(sizes[1:] / sizes[:-1]))


def midpoints(sizes: Floats) -> Floats:
    """The size to which each of those slopes belongs."""
    logarithms = np.log(sizes)
    return np.append(np.nan, np.exp((logarithms[1:] + logarithms[:-1]) / 2))


def _limit(sizes: Floats, values: Floats) -> tuple[float, float]:
    """The limit and omega in limit + b N0^-omega, by ever finer grids of omega."""
    low, high = _OMEGA_RANGE
    for _ in range(5):
        omega = np.linspace(low, high, 57)
        decay = np.exp(-np.outer(omega, np.log(sizes / sizes[0])))
        centred = decay - decay.mean(axis=1, keepdims=True)
        b = centred @ (values - values.mean()) / np.square(centred).sum(axis=1)
        best = np.square(values - values.mean() - b[:, np.newaxis] * centred).sum(axis=1).argmin()
        low, high = omega[max(best - 1, 0)], omega[min(best + 1, len(omega) - 1)]
    return float(values.mean() - b[best] * decay[best].mean()), float(omega[best])


def limit_error(sizes: Floats, values: Floats, limit: float, omega: float = math.nan) -> float:
    """How far a limit is from the nearest that any run of the last values gives. The fit chooses its own run.

    A difference in `omega`, if that is known, counts a hundredth.
    """
    exists = np.isfinite(values)
    sizes, values = sizes[exists], values[exists]
    errors = [math.inf]
    for first in range(len(values) - _FEWEST_VALUES + 1):
        other_limit, other_omega = _limit(sizes[first:], values[first:])
        errors.append(np.fmax(abs(limit - other_limit), abs(omega - other_omega) / 100))
        if np.ptp(values[first:]) < 1e-6:  # they do not drift, so their mean is the limit
            errors.append(abs(limit - values[first:].mean()))
    return float(min(errors))
