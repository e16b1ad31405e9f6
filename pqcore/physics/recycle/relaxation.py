"""Steps of a birth-death chain, such as a heat bath, or KS and SK at one stage T (section IV). Rows are full."""

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import NEGLIGIBLE, Floats, Integers
from pqcore.physics.recycle.full_rows import cycle_rates


@kernel("void(f8[::1], f8[::1], f8[::1], f8[::1], f8[::1])")
def _net_flow(lower: Floats, rise: Floats, upper: Floats, fall: Floats, out: Floats) -> None:
    for k in range(len(out)):
        flow = lower[k] * rise[k] - upper[k] * fall[k]
        out[k] = flow if abs(flow) > NEGLIGIBLE else 0.0


@kernel("void(f8[::1], f8[::1], f8[::1], i8)")
def hop(P: Floats, rise: Floats, fall: Floats, steps: int) -> None:
    """Step P in place. Moving net flows, which vanish in equilibrium, keeps rounding from piling up.

    The flow from k to k + 1 is P[k] rise[k] - P[k + 1] fall[k + 1]. All three are (states,).
    """
    flow = np.zeros(len(P) + 1)
    # The flow over a high barrier is too small to change the cell that it leaves. So each cell keeps what it has lost
    # in rounding, as in Kahan's sum.
    unpaid = np.zeros(len(P))
    inflow, outflow, inner = flow[:-1], flow[1:], flow[1:-1]
    lower, upper, lower_rise, upper_fall = P[:-1], P[1:], rise[:-1], fall[1:]
    for _ in range(steps):
        _net_flow(lower, lower_rise, upper, upper_fall, inner)
        for k in range(len(P)):
            change = inflow[k] - outflow[k] + unpaid[k]
            changed = P[k] + change
            unpaid[k] = change - (changed - P[k])
            P[k] = changed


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
