"""Steps of a birth-death chain, such as KS (section IV B) or a heat bath."""

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import NEGLIGIBLE, Floats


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
    inflow, outflow, inner = flow[:-1], flow[1:], flow[1:-1]
    lower, upper, lower_rise, upper_fall = P[:-1], P[1:], rise[:-1], fall[1:]
    for _ in range(steps):
        _net_flow(lower, lower_rise, upper, upper_fall, inner)
        for k in range(len(P)):
            P[k] += inflow[k] - outflow[k]
