"""When a mean spin counts as a martingale, and when its PQ counts as equal to its RQ."""

import math

import numpy as np

from pqcore.physics.lattice import Floats

# Up to these, a drift and a distance are taken for rounding error.
ROUNDING_OF_DRIFT = 1e-12
ROUNDING_OF_DISTANCE = 1e-9


def largest_distance(by_stage: Floats) -> float:
    """The largest distance of PQ from RQ, given that of every stage. A stage with no RQ has NaN.

    One stage can show that the two differ, but only all stages can show that they are equal. Otherwise it is NaN.
    """
    known = by_stage[~np.isnan(by_stage)]
    largest = float(known.max(initial=0.0))
    return largest if largest > ROUNDING_OF_DISTANCE or len(known) == len(by_stage) else math.nan
