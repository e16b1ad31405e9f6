"""Power laws, limits and collapses from their definitions in the manual, by other solvers than those of fitting/."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np
from scipy.interpolate import make_interp_spline

from pqcore.physics.lattice import Floats

# The fit's own search finds omega to 1e-5, and the limit follows it.
LIMIT_TOLERANCE = 5e-6
_OMEGA_RANGE = 0.2, 3.0
_GRID = 141
_FEWEST_VALUES = 4

# The size, the ascending labels and the values of one curve.
SizedCurve = tuple[float, Floats, Floats]

_SAMPLES = 64
_MOST_SHANKS_VALUES = 15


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


def _fits_by_omega(sizes: Floats, values: Floats, omega: Floats) -> tuple[Floats, Floats]:
    """For each omega, the limit in limit + b N0^-omega, and the sum of the squared residuals."""
    decay = np.exp(-np.outer(omega, np.log(sizes / sizes[0])))
    centred = decay - decay.mean(axis=1, keepdims=True)
    b = centred @ (values - values.mean()) / np.square(centred).sum(axis=1)
    residuals = values - values.mean() - b[:, np.newaxis] * centred
    return values.mean() - b * decay.mean(axis=1), np.square(residuals).sum(axis=1)


def _around(omega: Floats, position: int) -> Floats:
    """A finer grid between the neighbours of one value."""
    return np.linspace(omega[max(position - 1, 0)], omega[min(position + 1, len(omega) - 1)], _GRID)


def _limits(sizes: Floats, values: Floats) -> Iterator[tuple[float, float]]:
    """The limit and omega at each local minimum of the residuals, since a search may end in any of them."""
    coarse = np.linspace(*_OMEGA_RANGE, _GRID)
    _, squares = _fits_by_omega(sizes, values, coarse)
    padded = np.pad(squares, 1, constant_values=np.inf)
    for position in np.flatnonzero((squares <= padded[:-2]) & (squares <= padded[2:])).tolist():
        omega, best = coarse, position
        for _ in range(3):
            omega = _around(omega, best)
            limits, finer_squares = _fits_by_omega(sizes, values, omega)
            best = int(finer_squares.argmin())
        yield float(limits[best]), float(omega[best])


def limit_error(sizes: Floats, values: Floats, limit: float, omega: float = math.nan) -> float:
    """How far a limit is from the nearest that any run of the last values gives. The fit chooses its own run.

    A difference in `omega`, if that is known, counts a hundredth.
    """
    exists = np.isfinite(values)
    sizes, values = sizes[exists], values[exists]
    errors = [math.inf]
    for first in reversed(range(len(values) - _FEWEST_VALUES + 1)):
        if min(errors) < LIMIT_TOLERANCE / 100:  # a long list of sizes has many runs
            break
        for other_limit, other_omega in _limits(sizes[first:], values[first:]):
            errors.append(np.fmax(abs(limit - other_limit), abs(omega - other_omega) / 100))
        if np.ptp(values[first:]) < 1e-6:  # they do not drift, so their mean is the limit
            errors.append(abs(limit - values[first:].mean()))
    return float(min(errors))


def _shanks_transform(values: Floats) -> float:
    """The s for which 2 k + 1 values are s plus k geometric terms (Shanks, 1955). Infinite if there is none.

    It is the weighted mean of k + 1 neighbouring values, with weights that make such a mean of the steps vanish.
    """
    terms = len(values) // 2
    steps = np.diff(values)
    rows = [steps[first : first + terms + 1] for first in range(terms)]
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        equations = np.array([np.ones(terms + 1), *(row / np.abs(row).max() for row in rows)])
        weights = np.linalg.solve(equations, np.eye(terms + 1)[0])
        transform = values[-1] + weights @ (values[terms:] - values[-1])
        if np.isfinite(transform):
            return float(transform)
    return math.inf


def shanks_transforms(values: Floats) -> Iterator[tuple[float, float]]:
    """For 0, 1, 2, ... terms: the transform of the last values, and how far it is from that of the values before."""
    for count in range(1, min(len(values), _MOST_SHANKS_VALUES) + 1, 2):
        transform = _shanks_transform(values[-count:])
        before = _shanks_transform(values[-count - 1 : -1]) if count < len(values) else math.inf
        yield transform, abs(transform - before) if math.isfinite(before) else 0.0


def _sampled_positions(x: Floats, y: Floats, low: float, high: float) -> Floats:
    """Positions from `low` to `high` that have equal parts of the integral of the squared slope between them."""
    parts = (np.diff(y) / np.diff(x)) ** 2 * np.diff(x)
    integral = np.concatenate([[0.0], np.cumsum(parts + 1e-9 * parts.mean())])
    at_low, at_high = np.interp([low, high], x, integral)
    edges = np.linspace(at_low, at_high, _SAMPLES + 1)
    return np.interp((edges[1:] + edges[:-1]) / 2, integral, x)


def has_one_sign(curves: Sequence[SizedCurve]) -> bool:
    """Whether all values are positive, or all negative."""
    every_value = np.concatenate([values for _, _, values in curves])
    return bool(every_value.min() > 0 or every_value.max() < 0)


def ends_in_a_tail(curve: SizedCurve) -> bool:
    """Whether a curve of one sign falls toward an end at nine tenths of its fastest relative rate, or more."""
    _, x, values = curve
    rates = np.log(values[1:] / values[:-1]) / (x[1:] - x[:-1])
    limit = 0.9 * np.abs(rates).max()
    return bool(rates[0] >= limit or rates[-1] <= -limit)


def collapse_mismatch(curves: Sequence[SizedCurve], estimates: Floats, in_logarithms: bool) -> float:
    """The rms difference between the scaled curves of neighbouring sizes, in units of the larger size's spread."""
    centre, width_exponent, exponent = estimates
    scaled = []
    for N0, labels, values in curves:
        y = np.log(np.abs(values)) - exponent * np.log(N0) if in_logarithms else values / N0**exponent
        scaled.append(((labels - centre) * N0**width_exponent, y))
    squares = []
    for (x_before, y_before), (x, y) in pairwise(scaled):
        positions = _sampled_positions(x, y, x_before[0], x_before[-1])
        larger = make_interp_spline(x, y)(positions)
        smaller = make_interp_spline(x_before, y_before)(positions)
        squares.append(np.mean((smaller - larger) ** 2) / larger.var())
    return float(np.sqrt(np.mean(squares)))
