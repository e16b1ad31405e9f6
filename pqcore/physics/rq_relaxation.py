"""Repeated cycles of KS at one stage."""

import numpy as np

from pqcore.physics.birth_death import hop
from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, Integers, magnetisations, mirror
from pqcore.physics.rq_spectrum import hop_chances
from pqcore.physics.rq_stationary import log_stationary_KS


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


def relax(start: Floats, q_before: Floats, cycles: Integers) -> Floats:
    """(KS)^n applied to the full row `start`, for each ascending n in `cycles`."""
    T = len(start) - 1
    outward, inward = hop_chances(q_before, T)
    rise = np.where(magnetisations(T) >= 0, mirror(outward, T), mirror(inward, T))
    return _evolve(start, rise, rise[::-1].copy(), cycles)


def stationary_row(q_before: Floats, T: int) -> Floats:
    """The full row of P_rq."""
    return mirror(np.exp(log_stationary_KS(q_before, T)), T)
