"""The mismatch of a collapse from its definition in docs/fits.md, by B-splines in the scaled coupling."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.interpolate import make_interp_spline

from pqcore.physics.lattice import Floats

# The size, the ascending couplings and the values of one curve.
SizedCurve = tuple[float, Floats, Floats]

_SAMPLES = 64


def _sampled_positions(x: Floats, y: Floats, low: float, high: float) -> Floats:
    """Positions from `low` to `high` that have equal parts of the integral of the squared slope between them."""
    parts = (np.diff(y) / np.diff(x)) ** 2 * np.diff(x)
    integral = np.concatenate([[0.0], np.cumsum(parts + 1e-9 * parts.mean())])
    at_low, at_high = np.interp([low, high], x, integral)
    edges = np.linspace(at_low, at_high, _SAMPLES + 1)
    return np.interp((edges[1:] + edges[:-1]) / 2, integral, x)


def collapse_mismatch(curves: Sequence[SizedCurve], j_c: float, width_exponent: float, exponent: float) -> float:
    """The rms difference between the scaled curves of neighbouring sizes, in units of the larger size's spread."""
    every_value = np.concatenate([values for _, _, values in curves])
    has_one_sign = every_value.min() > 0 or every_value.max() < 0
    scaled = []
    for N0, j, values in curves:
        y = np.log(np.abs(values)) - exponent * np.log(N0) if has_one_sign else values / N0**exponent
        scaled.append(((j - j_c) * N0**width_exponent, y))
    squares = []
    for (x_before, y_before), (x, y) in pairwise(scaled):
        positions = _sampled_positions(x, y, x_before[0], x_before[-1])
        larger = make_interp_spline(x, y)(positions)
        smaller = make_interp_spline(x_before, y_before)(positions)
        squares.append(np.mean((smaller - larger) ** 2) / larger.var())
    return float(np.sqrt(np.mean(squares)))
