"""Repeated cycles of KS or SK at one stage T (section IV A). Rows are full, (T + 1,)."""

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.recycle.birth_death import hop
from pqcore.physics.recycle.full_rows import cycle_rates


@kernel("f8[:, ::1](f8[::1], f8[::1], f8[::1], i8[::1])")
def _evolve(start: Floats, rise: Floats, fall: Floats, cycles: Integers) -> Floats:
    history = np.empty((len(cycles), len(start)))
    P = start.copy()
    done = 0
    for row in range(len(cycles)):
        hop(P, rise, fall, cycles[row] - done)
        done = cycles[row]
        for k in range(len(P)):
            history[row, k] = P[k]
    return history


def relax(start: Floats, chances: Floats, cycles: Integers, order: str = "KS") -> Floats:
    """`start` after each ascending number of `cycles`, as (cycles, T + 1).

    `chances` is the row at which the cycle quenches: that of stage T - 1 for KS, and of stage T for SK.
    """
    rise, fall = cycle_rates(chances, order)
    return _evolve(start, rise, fall, cycles)
