"""What the data support, in the figures and in the explorer: a line, a map or a logarithmic axis.

Of many values only a few are drawn, chosen so that no peak is lost.
"""

from collections.abc import Callable

import numpy as np

from pqcore.model.points import Points, spread_positions
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.format.layout import Labels
from pqcore.store.labels import LabelArray

# A solid line across a wide gap claims values that nobody computed, and two such lines cross in a false place.
# So a line is solid only within these limits, and dotted elsewhere.
FEWEST_JOINED = 8
WIDEST_STEP = 1 / 7  # of a panel's width
HIGHEST_STEP = 1 / 2  # of its height

FEWEST_FOR_A_MAP = 11  # labels along an uneven axis
# A cell of a map may reach from its centre by the larger of these. The second makes the cells of an even grid touch.
LONGEST_REACH = 1 / 20  # of the axis
REACH_IN_STEPS = 3 / 4  # of the median step between labels

MOST_CURVES = 6  # as many as the palette has colours
MOST_SHADES = 12  # curves of an ordered family, such as the sizes
_CELLS_READ_AT_ONCE = 2**16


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


def spread(values: Labels | LabelArray, most: int) -> LabelArray:
    """At most `most` of `values`, evenly spaced, with both ends."""
    return np.asarray(values)[spread_positions(len(values), most)]


def some_along(points: Points, dim: str, most: int) -> Points:
    """The points at up to `most` labels of one dimension, evenly spaced, with both ends."""
    return points.among(dim, spread(points.labels(dim), most))


def _extremes_of_groups(values: Floats, positions: Integers, groups: int) -> Integers:
    """From each group of neighbouring `positions`: the highest value, the lowest, and a missing one."""
    kept = []
    for group in np.array_split(positions, groups):
        is_finite = np.isfinite(values[group])
        kept += group[~is_finite][:1].tolist()
        finite = group[is_finite]
        if len(finite):
            kept += [finite[values[finite].argmax()], finite[values[finite].argmin()]]
    return np.unique(kept)


def turning_points(values: Floats, most: int) -> Integers:
    """The positions of a curve's maxima and minima, and of the edges of its gaps and its stretches of 0.

    Noise has more than `most` of them. Then those stay that are the highest or the lowest in their neighbourhood.
    """
    is_finite = np.isfinite(values)
    is_zero = values == 0
    (edges,) = np.nonzero((is_finite[1:] != is_finite[:-1]) | (is_zero[1:] != is_zero[:-1]))
    rises = values[1:] > values[:-1]
    falls = values[1:] < values[:-1]
    (moves,) = np.nonzero(rises | falls)
    move_rises = rises[moves]
    turns = moves[1:][move_rises[1:] != move_rises[:-1]]
    positions = np.unique(np.concatenate([turns, edges, edges + 1]))
    if len(positions) <= most:
        return positions
    return _extremes_of_groups(values, positions, groups=max(1, most // 3))


def _steps_of_equal_height(values: Floats, count: int) -> Integers:
    """Positions between which the curve rises or falls by equal amounts. They crowd on a narrow peak."""
    with np.errstate(invalid="ignore", over="ignore"):
        changes = np.abs(np.diff(values))
        changes[~np.isfinite(changes)] = 0.0
        travelled = np.cumsum(changes)
        before = travelled.searchsorted(np.linspace(0, travelled[-1], count)).clip(max=len(changes) - 1)
    jumps = before[1:][np.diff(before) == 0]  # one cell takes several steps there, so both of its sides are needed
    return np.concatenate([before, jumps + 1])


def outline(values: Floats, most: int) -> Integers:
    """About `most` positions, at which a line through a curve looks like all of it, on either kind of axis."""
    if len(values) <= most:
        return np.arange(len(values))
    (with_value,) = np.nonzero(np.isfinite(values) & (values != 0))
    is_kept = np.zeros(len(values), dtype=bool)
    is_kept[[0, -1]] = True
    is_kept[turning_points(values, most // 4)] = True
    is_kept[_steps_of_equal_height(values, most // 2)] = True
    is_kept[spread(with_value, most // 2)] = True  # for the tails, which a logarithmic axis shows
    return np.flatnonzero(is_kept)


def outline_of_row(read: Callable[[Integers], Floats], T: int, most: int) -> tuple[Integers, Floats]:
    """The M and the values of one stage's outline. `read` gives the values at some M, so a long row comes in pieces."""
    kept_M, kept_values = [], []
    for first in range(-T, T + 1, 2 * _CELLS_READ_AT_ONCE):
        M = np.arange(first, min(first + 2 * _CELLS_READ_AT_ONCE, T + 1), 2)
        values = read(M)
        kept = outline(values, most)
        kept_M.append(M[kept])
        kept_values.append(values[kept])
    M, values = np.concatenate(kept_M), np.concatenate(kept_values)
    kept = outline(values, most)
    return M[kept], values[kept]
