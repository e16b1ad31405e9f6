"""Repeated cycles of KS or SK at one stage T (section IV A). Rows are full, (T + 1,); q is a half row."""

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, Integers, magnetisations, mirror
from pqcore.physics.quench.recursion import step_chances
from pqcore.physics.recycle.birth_death import hop
from pqcore.physics.recycle.spectrum import hop_chances
from pqcore.physics.recycle.stationary import log_stationary_KS, log_stationary_SK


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


def relax(start: Floats, q: Floats, cycles: Integers, order: str = "KS") -> Floats:
    """`start` after each ascending number of `cycles`, as (cycles, T + 1). q is of stage T - 1 for KS, and T for SK."""
    T = len(start) - 1
    if order == "KS":
        outward, inward = hop_chances(q, T)
        rise = np.where(magnetisations(T) >= 0, mirror(outward, T), mirror(inward, T))
    else:  # quench an up spin, then release one of the down spins among the T + 1
        _, up = step_chances(q, T)
        rise = up * np.arange(T, -1, -1) / (T + 1)
    return _evolve(start, rise, rise[::-1].copy(), cycles)


def stationary_row(q: Floats, T: int, order: str = "KS") -> Floats:
    """The full row of the stationary distribution: P_rq for KS, and Q_rq for SK."""
    log_half_row = log_stationary_KS(q, T) if order == "KS" else log_stationary_SK(q, T)
    return mirror(np.exp(log_half_row), T)
