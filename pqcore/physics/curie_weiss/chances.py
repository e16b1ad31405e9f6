"""The Curie-Weiss model's chances q, by the backward recursion from its last row."""

import numpy as np

from pqcore.physics.lattice import Floats, Integers, half_table
from pqcore.physics.quench.chances import Progress, silent
from pqcore.physics.quench.recursion import DownChances


def last_row(N0: int, j: float) -> Floats:
    """The half row of q at stage N0 - 1, where one free spin feels the field j M / N0."""
    return 1.0 / (1.0 + np.exp(2.0 * j * np.arange((N0 - 1) % 2, N0, 2) / N0))


def down_chances(N0: int, j: float, stages: Integers, progress: Progress = silent) -> DownChances:
    """Run the recursion, keeping the rows of `stages`, which ascend and end at N0 - 1."""
    chances = DownChances(N0=N0, j=j, stages=stages, rows=half_table(N0, len(stages)), progress=progress)
    chances.rows[-1, : (N0 + 1) // 2] = last_row(N0, j)
    chances.fill_from_last_row()
    return chances
