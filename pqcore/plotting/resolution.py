"""What the data support, in the figures and in the explorer: a line, a map, or a logarithmic axis."""

import numpy as np

from pqcore.physics.lattice import Floats
from pqcore.store.labels import LabelArray

# A straight line across a wide gap claims values that nobody computed, and two such lines cross in a false place.
FEWEST_JOINED = 8
WIDEST_STEP = 1 / 7  # of a panel's width
HIGHEST_STEP = 1 / 2  # of its height

FEWEST_FOR_A_MAP = 11  # labels along an axis
LONGEST_REACH = 1 / 20  # of a cell from its centre, as a part of the axis. Eleven even labels then fill the axis


def is_fine(stages: LabelArray) -> bool:
    """Whether some ascending stages lie so close together that a line may join them all."""
    return len(stages) > 1 and bool(np.diff(stages).max() <= max(1, WIDEST_STEP * np.ptp(stages)))


def spans_decades(values: Floats) -> bool:
    """Whether a linear axis would press most of the values against 0. None of them may be negative."""
    finite = values[np.isfinite(values)]
    positive = finite[finite > 0]
    if not len(positive) or (finite < 0).any():
        return False
    return bool(positive.max() > 100 * positive.min() and positive.max() > 5 * np.median(positive))


def scale_of(dim: str, labels: LabelArray) -> str:
    """A logarithmic axis for N0, and for any other dimension whose ascending labels lie more evenly on one."""
    if dim == "N0":
        return "log"
    is_wide = len(labels) > 2 and labels[0] > 0 and labels[-1] > 50 * labels[0]
    return "log" if is_wide and np.median(labels) < labels[-1] / 5 else "linear"
