"""Progressive quenching of an even model: the master equation, the path weights, the peak and the onset.

    P(T + 1, M) = (1 - q(T, M - 1)) P(T, M - 1) + q(T, M + 1) P(T, M + 1)
    P(T, M)     = exp(S(T, M) - E(T, M))

S is the entropy and E the potential of section III B. Rows are half rows; see lattice.py.
"""

import math
from dataclasses import dataclass

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import NEGLIGIBLE, Floats, Integers, half_table
from pqcore.physics.quench.recursion import DownChances
from pqcore.physics.summation import partial_sums


@dataclass
class Quench:
    """What one sweep of the master equation finds."""

    P: Floats  # half rows at the stages asked for
    final: Floats  # the half row at T = N0
    edge_potential: Floats  # E(T, T) for T = 0..N0
    onset: float | None  # NaN if P ends unimodal; None if rounding cannot decide


@kernel("void(f8[::1], f8[::1], f8[::1], f8[::1], f8[::1])")
def _mix(P_below: Floats, q_below: Floats, P_above: Floats, q_above: Floats, out: Floats) -> None:
    for k in range(len(out)):
        value = P_below[k] * (1.0 - q_below[k]) + P_above[k] * q_above[k]
        out[k] = value if value > NEGLIGIBLE else 0.0


@kernel("void(f8[:, ::1], f8[:, ::1], i8, f8[::1], f8[::1])")
def _advance(P: Floats, block: Floats, T_first: int, edge_steps: Floats, split_margin: Floats) -> None:
    """Apply K once per row of `block`. P[T % 2] holds stage T."""
    for row in range(len(block)):
        T = T_first + row
        q, now, later = block[row], P[T % 2], P[1 - T % 2]
        top, odd = T // 2, T % 2
        _mix(now[:top], q[:top], now[1 : top + 1], q[1 : top + 1], later[odd : odd + top])
        edge = now[top] * (1.0 - q[top])
        later[top + odd] = edge if edge > NEGLIGIBLE else 0.0
        if odd:
            later[0] = 2.0 * now[0] * q[0]
        edge_steps[T] = -math.log1p(-q[top])
        # m_eq is concave in M, so the innermost step decides whether stage T + 1 is bimodal.
        if T > 0:
            split_margin[T + 1] = 1.0 - 2.0 * q[1 - odd] - (2 - odd) / (T + 2)


def _too_close_to_call(N0: int) -> float:
    """A bound on the recursion's rounding error in m_eq. Within it, a comparison is left to the caller."""
    return 1e-14 + 1e-17 * N0


def _onset(chances: DownChances, split_margin: Floats) -> float | None:
    if np.abs(split_margin).min() < _too_close_to_call(chances.N0):
        return None
    last_unimodal = np.flatnonzero(split_margin < 0)[-1]
    return last_unimodal + 1.0 if last_unimodal < chances.N0 else math.nan


def quench(chances: DownChances, stages: Integers) -> Quench:
    """Solve the master equation. `chances` must keep the row before each of `stages`."""
    N0 = chances.N0
    table = half_table(N0, len(stages))
    row_of = {T: row for row, T in enumerate(stages.tolist())}
    P = np.zeros((2, N0 // 2 + 1))
    P[0, 0] = 1.0
    if 0 in row_of:
        table[0, 0] = 1.0
    edge_steps = np.empty(N0)
    split_margin = np.full(N0 + 1, -1.0)  # positive at each stage that is bimodal
    for first, block in chances.blocks():
        _advance(P, block[:, 0], first, edge_steps, split_margin)
        T = first + len(block)
        if T in row_of:
            table[row_of[T], : T // 2 + 1] = P[T % 2, : T // 2 + 1]
    return Quench(
        P=table, final=P[N0 % 2], edge_potential=partial_sums(edge_steps, 0), onset=_onset(chances, split_margin)
    )


@kernel("f8[::1](i8)")
def entropy_row(T: int) -> Floats:
    """The half row of log C(T, (T + M) / 2)."""
    steps = np.empty(T // 2)
    for k in range(T // 2):
        M = 2 * k + T % 2
        steps[k] = math.log((T - M) / (T + M + 2))
    return partial_sums(steps, T // 2)


@kernel("f8[::1](f8[::1], i8, f8)")
def potential_row(q_before: Floats, T: int, at_edge: float) -> Floats:
    """The half row of E(T, M), from q at stage T - 1 and E(T, T).

    By the local invariance, the paths to M and M + 2 can share every step but the last.
    """
    steps = np.empty(T // 2)
    for k in range(T // 2):
        q = q_before[k + T % 2]
        steps[k] = math.log(q / (1.0 - q))
    potential = partial_sums(steps, T // 2)
    for k in range(len(potential)):
        potential[k] += at_edge
    return potential


@kernel("i8(f8[::1], i8, f8)")
def _outermost_rise(q_before: Floats, T: int, tie: float) -> int:
    """The largest M up to which P rises; -1 if a margin within `tie` would decide it."""
    for M in range(T - 1, 0, -2):
        margin = 1.0 - 2.0 * q_before[M // 2] - M / (T + 1)
        if margin > -tie:
            return M + 1 if margin > tie else -1
    return T % 2


def peak_of(chances: DownChances, T: int) -> int | None:
    """The largest M >= 0 at which P(T, .) is maximal; None if rounding cannot decide."""
    if T == 0:
        return 0
    peak = _outermost_rise(chances.row(T - 1), T, _too_close_to_call(chances.N0))
    return peak if peak >= 0 else None


def path_weights(chances: DownChances, stages: Integers, edge_potential: Floats) -> tuple[Floats, Floats]:
    """The entropy and the potential, each (stages, N0 // 2 + 1)."""
    entropy = half_table(chances.N0, len(stages))
    potential = half_table(chances.N0, len(stages))
    for row, T in enumerate(stages.tolist()):
        q_before = chances.row(T - 1) if T else np.empty(0)
        entropy[row, : T // 2 + 1] = entropy_row(T)
        potential[row, : T // 2 + 1] = potential_row(q_before, T, edge_potential[T])
    return entropy, potential
