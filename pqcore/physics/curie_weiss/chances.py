"""The Curie-Weiss model's chances q, by the backward recursion from its last row."""

import numpy as np

from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.quench.recursion import DownChances, Progress, recur_from_last_row, silent


def last_row(N0: int, j: float) -> Floats:
    """The half row of q at stage N0 - 1, where one free spin feels the field j M / N0."""
    return 1.0 / (1.0 + np.exp(2.0 * j * np.arange((N0 - 1) % 2, N0, 2) / N0))


def down_chances(N0: int, j: float, stages: Integers, progress: Progress = silent) -> DownChances:
    """Run the recursion, keeping the rows of `stages`, which ascend and end at N0 - 1."""
    rows = recur_from_last_row(N0, j, last_row(N0, j), stages, progress)
    return DownChances(N0, j, stages, rows, progress)
