"""Which few of many values to draw."""

from collections.abc import Sequence

import numpy as np

from pqcore.config.points import System
from pqcore.store.format.layout import Labels
from pqcore.store.labels import LabelArray


def spread(values: Labels | LabelArray, most: int) -> LabelArray:
    """At most `most` of `values`, evenly spaced, with both ends."""
    positions = np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)
    return np.asarray(values)[np.unique(positions)]


def some_of(systems: Sequence[System], most: int) -> list[System]:
    """At most `most` of some systems, evenly spaced, with both ends."""
    return [systems[position] for position in spread(range(len(systems)), most)]
