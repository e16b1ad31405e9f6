"""The operators K (quench one spin) and S (release one), on the last axis of full rows (IV A and S4).

    (K P)(M) = (1 - q(T, M - 1)) P(M - 1) + q(T, M + 1) P(M + 1)
    (S P)(M) = [(T + M + 1) P(M + 1) + (T - M + 1) P(M - 1)] / 2T

Applied to an identity matrix, each gives its transposed transfer matrix.
"""

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import NEGLIGIBLE, Floats

_LARGEST_MATRIX = 2048


def apply_K(P: Floats, chances: Floats) -> Floats:
    """Take distributions (..., T + 1) to stage T + 1, as (..., T + 2), by the row of chances of stage T."""
    T = P.shape[-1] - 1
    down, up = chances
    later = np.zeros((*np.broadcast_shapes(P.shape, down.shape)[:-1], T + 2))
    later[..., :-1] = P * down
    later[..., 1:] += P * up
    return later


def apply_S(P: Floats) -> Floats:
    """Take distributions (..., T + 1) to stage T - 1, as (..., T)."""
    T = P.shape[-1] - 1
    up_fraction = np.arange(1, T + 1) / T
    return P[..., 1:] * up_fraction + P[..., :-1] * up_fraction[::-1]


def apply_KS(P: Floats, before: Floats) -> Floats:
    """One cycle at stage T >= 1: release, then quench with the chances of stage T - 1."""
    return apply_K(apply_S(P), before)


def apply_SK(Q: Floats, chances: Floats) -> Floats:
    """One cycle at stage T < N0: quench with the chances of stage T, then release."""
    return apply_S(apply_K(Q, chances))


def has_every_rate(chances: Floats, order: str) -> bool:
    """Whether no rate of a cycle is 0. SK cannot leave its row, so the outward chance at each end is no rate."""
    if order == "KS":
        return bool(chances.all())
    down, up = chances
    return bool(down[1:].all() and up[:-1].all())


def log_stationary(chances: Floats, order: str = "KS") -> Floats:
    """The full row of log P that a cycle leaves as it is, from the flows that K and S give. NaN if there are several.

    `chances` is the row at which the cycle quenches.
    """
    cycle = apply_KS if order == "KS" else apply_SK
    quenched_at = chances.shape[1] - 1
    T = quenched_at + 1 if order == "KS" else quenched_at
    cells = np.arange(T + 1)
    # A cycle moves weight by one cell at most. So weights on every third cell show all the rates at once.
    combs = np.array([cells % 3 == offset for offset in range(3)], dtype=float)
    moved = cycle(combs, chances)
    lower, upper = cells[:-1], cells[1:]
    rise, fall = moved[lower % 3, upper], moved[upper % 3, lower]
    # The cells that all others can reach: no rise is blocked below them, and no fall above.
    is_reached = np.append(True, np.logical_and.accumulate(rise > 0))
    is_reached &= np.append(np.logical_and.accumulate(fall[::-1] > 0)[::-1], True)
    if not is_reached.any():
        return np.full(len(cells), np.nan)
    links = is_reached[:-1] & is_reached[1:]
    steps = np.log(rise[links]) - np.log(fall[links])
    log_P = np.full(len(cells), -np.inf)
    heights = np.cumsum(np.append(0.0, steps), dtype=np.longdouble)
    log_P[is_reached] = heights - heights.max()
    return log_P - np.log(np.exp(log_P).sum())


@kernel("void(f8[::1], f8[::1], f8[::1], f8[::1], i8)")
def _cycle_in_place(P: Floats, up_fraction: Floats, down: Floats, up: Floats, cycles: int) -> None:
    T = len(P) - 1
    released = np.empty(T)
    for _ in range(cycles):
        for k in range(T):
            value = P[k + 1] * up_fraction[k + 1] + P[k] * up_fraction[T - k]
            released[k] = value if value > NEGLIGIBLE else 0.0
        P[0], P[T] = released[0] * down[0], released[T - 1] * up[T - 1]
        for k in range(1, T):
            P[k] = released[k] * down[k] + released[k - 1] * up[k - 1]


def repeat_KS(start: Floats, before: Floats, cycles: int) -> Floats:
    """(KS)^cycles on the full row `start` (T + 1,): cycle by cycle, or by squaring the matrix if that is quicker."""
    T = len(start) - 1
    P = start.copy()
    if not cycles:
        return P
    if T > _LARGEST_MATRIX or 20 * cycles <= T * T * cycles.bit_length():
        down, up = before
        _cycle_in_place(P, np.arange(T + 1) / T, down, up, cycles)
        return P / P.sum()
    power = apply_KS(np.eye(T + 1), before)
    while cycles:
        if cycles % 2:
            P = P @ power
        power[power < np.sqrt(NEGLIGIBLE)] = 0.0
        power = power @ power
        power /= power.sum(axis=1, keepdims=True)
        cycles //= 2
    return P
