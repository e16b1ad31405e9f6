"""When a mean spin counts as a martingale, and when its PQ counts as equal to its RQ."""

import math

import numpy as np

from pqcore.physics.lattice import Floats

# Up to these, a drift and a distance are taken for rounding error.
ROUNDING_OF_DRIFT = 1e-12
ROUNDING_OF_DISTANCE = 1e-9


def largest_distance(by_stage: Floats, has_zero_rate: bool) -> float:
    """The largest distance of PQ from RQ, given that of every stage. A stage with no single RQ has NaN.

    One stage can show that the two differ. They count as equal only if no rate of RQ is zero. Otherwise it is NaN.
    """
    largest = float(by_stage[~np.isnan(by_stage)].max(initial=0.0))
    return math.nan if has_zero_rate and largest <= ROUNDING_OF_DISTANCE else largest
