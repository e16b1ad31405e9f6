"""When a mean spin m(T, M) counts as a martingale, and when its PQ counts as equal to its RQ.

The next spin is up with the chance p = (1 + m) / 2. The drift measures how far m is from a martingale:

    drift(T, M) = p m(T + 1, M + 1) + q m(T + 1, M - 1) - m(T, M)
"""

import math

import numpy as np

from pqcore.physics.lattice import Floats

# Up to these, a drift and a distance are taken for rounding error.
ROUNDING_OF_DRIFT = 1e-12
ROUNDING_OF_DISTANCE = 1e-9


def chances_of_spin(spin: Floats) -> Floats:
    """The row of chances of a full row of m."""
    return np.array([1.0 - spin, 1.0 + spin]) / 2


def drift_row(spin: Floats, later_spin: Floats) -> Floats:
    """The full row of the drift, from those of m at the same stage and the next."""
    down, up = chances_of_spin(spin)
    return up * (later_spin[1:] - spin) + down * (later_spin[:-1] - spin)


def largest_distance(by_stage: Floats, has_zero_rate: bool) -> float:
    """The largest distance of PQ from RQ, given that of every stage.

    It is NaN if any stage is, for lack of a single RQ. The two count as equal only if no rate of RQ is zero.
    """
    largest = float(by_stage.max())
    return math.nan if has_zero_rate and largest <= ROUNDING_OF_DISTANCE else largest
