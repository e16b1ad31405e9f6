"""The master equation from any origin (T0, M0), with or without absorbing walls (section III D), and its adjoint.

The first is the equation of progressive.py, from P(T0, M) = 1 at M = M0 and 0 elsewhere. The adjoint gives the memory
of PQ, the expected final magnetisation:

    E(T, M) = q E(T + 1, M - 1) + (1 - q) E(T + 1, M + 1),    E(N0, M) = M

For a martingale (section II), it equals M + (N0 - T) m_eq(T, M).
"""

from dataclasses import dataclass

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import NEGLIGIBLE, Floats, Integers, full_table, half_table, magnetisations, mirror
from pqcore.physics.quench.chances import Chances, chances_at
from pqcore.physics.quench.progressive import entropy_row
from pqcore.physics.quench.recursion import DownChances, step_back
from pqcore.physics.recycle.full_rows import log_P_rq


@kernel("void(f8[::1], i8[::1], f8[:, :, ::1], i8, i8, f8[:, ::1], f8[::1])")
def _advance(
    P: Floats, span: Integers, block: Floats, T_first: int, wall: int, stopped: Floats, spin_sum: Floats
) -> None:
    """Step the weights P[centre + M], nonzero for span[0] <= M <= span[1], through `block`.

    Weight at |M| >= wall moves to `stopped`, and adds its m_eq to `spin_sum`.
    """
    centre = len(P) // 2
    low, high = span[0], span[1]
    for row in range(len(block)):
        T, chances = T_first + row, block[row]
        for M in range(low, high + 1, 2):
            weight = P[centre + M]
            P[centre + M] = 0.0
            down, up = chances_at(chances, T, M)
            if abs(M) >= wall:
                stopped[1 if M > 0 else 0, T] += weight
                spin_sum[0] += weight * (up - down)
            elif weight > NEGLIGIBLE:
                P[centre + M - 1] += weight * down
                P[centre + M + 1] += weight * up
        low, high = low - 1, high + 1
        while low < high and P[centre + low] == 0.0:
            low += 2
        while low < high and P[centre + high] == 0.0:
            high -= 2
    span[0], span[1] = low, high


class _Walk:
    """The weights of the paths from one origin, as they pass from stage to stage."""

    def __init__(self, N0: int, M0: int, wall: int) -> None:
        self.N0, self.wall = N0, wall
        self.P = np.zeros(2 * N0 + 1)
        self.P[N0 + M0] = 1.0
        self.span = np.array([M0, M0])
        self.stopped = np.zeros((2, N0 + 1))
        self.spin_sum = np.zeros(1)

    def advance(self, first: int, block: Floats) -> None:
        _advance(self.P, self.span, block, first, self.wall, self.stopped, self.spin_sum)

    def full_row(self, T: int) -> Floats:
        return self.P[self.N0 - T : self.N0 + T + 1 : 2].copy()


def propagator(chances: Chances, stages: Integers, T0: int, M0: int) -> Floats:
    """Full rows (stages, N0 + 1) of P(T, M | T0, M0): NaN before T0, and 0 where |M - M0| > T - T0."""
    N0 = chances.N0
    table = full_table(N0, len(stages))
    row_of = {T: row for row, T in enumerate(stages.tolist())}
    walk = _Walk(N0, M0, wall=N0 + 1)
    if T0 in row_of:
        table[row_of[T0], : T0 + 1] = walk.full_row(T0)
    for first, block in chances.blocks(T0):
        walk.advance(first, block)
        T = first + len(block)
        if T in row_of:
            table[row_of[T], : T + 1] = walk.full_row(T)
    return table


@dataclass
class FirstPassage:
    """The first stage, from T0 on, at which |M| reaches a threshold."""

    stopped: Floats  # (side: down, up; T = 0..N0)
    never: float
    mean_spin: float  # the mean of m_eq at the stop, capped at stage N0 - 1; NaN if T0 = N0
    last_free_row: Floats  # the full row at stage N0 - 1 of the paths that did not stop earlier


def first_passage(chances: Chances, T0: int, M0: int, threshold: int) -> FirstPassage:
    """Solve the master equation between absorbing walls at |M| = threshold."""
    N0 = chances.N0
    walk = _Walk(N0, M0, threshold)
    mean_spin = np.nan
    last_free_row = np.zeros(N0)
    for first, block in chances.blocks(T0):
        if first + len(block) == N0:
            walk.advance(first, block[:-1])
            last_free_row = walk.full_row(N0 - 1)
            down, up = chances.full_row(N0 - 1)
            mean_spin = walk.spin_sum[0] + last_free_row @ (up - down)
            walk.advance(N0 - 1, block[-1:])
        else:
            walk.advance(first, block)
    M = np.arange(-N0, N0 + 1)
    walk.stopped[0, N0] = walk.P[-threshold >= M].sum()
    walk.stopped[1, N0] = walk.P[threshold <= M].sum()
    never = float(walk.P[np.abs(M) < threshold].sum())
    return FirstPassage(walk.stopped, never, mean_spin, last_free_row)


def _log_path_weights(chances: Chances, T: int) -> Floats:
    """The full row of minus the potential: log of the weight of one path from (0, 0) to (T, M)."""
    if T == 0:
        return np.zeros(1)
    return log_P_rq(chances.full_row(T - 1)) - mirror(entropy_row(T), T)


def log_propagator(chances: Chances, stages: Integers, T0: int, M0: int) -> Floats:
    """Full rows (stages, N0 + 1) of log P(T, M | T0, M0): NaN before T0, and -inf where |M - M0| > T - T0.

    Under an energy, all paths between two points weigh the same (section III B). So it is the entropy
    S(T - T0, M - M0) of the paths from the origin, minus the rise E(T, M) - E(T0, M0) of the potential.
    """
    table = full_table(chances.N0, len(stages))
    at_origin = _log_path_weights(chances, T0)[(T0 + M0) // 2]
    for row, T in zip(table, stages.tolist(), strict=True):
        if T >= T0:
            reachable = slice((T0 + M0) // 2, (T0 + M0) // 2 + T - T0 + 1)
            entropy = mirror(entropy_row(T - T0), T - T0)
            log_weight = _log_path_weights(chances, T)[reachable] - at_origin
            row[: T + 1] = -np.inf
            row[reachable] = entropy + log_weight
    return table


@kernel("void(f8[::1], i8, i8[::1], f8[:, ::1])")
def _average_back(q_last: Floats, N0: int, stages: Integers, table: Floats) -> None:
    q, expected = np.zeros((2, N0 // 2 + 1)), np.zeros((2, N0 // 2 + 1))
    for k in range(N0 // 2 + 1):
        expected[N0 % 2, k] = 2 * k + N0 % 2
    for k in range(len(q_last)):
        q[(N0 - 1) % 2, k] = q_last[k]
    row = len(stages) - 1
    for T in range(N0, stages[0] - 1, -1):
        odd = T % 2
        down, now, later = q[odd], expected[odd], expected[1 - odd]
        if T < N0 - 1:
            step_back(q[1 - odd], T, down)
        if T < N0:
            now[0] = 0.0
            for k in range(1 - odd, T // 2 + 1):
                now[k] = later[k + odd] + down[k] * (later[k + odd - 1] - later[k + odd])
        if stages[row] == T:
            for k in range(T // 2 + 1):
                table[row, k] = now[k]
            row -= 1


def _on_half_rows(chances: DownChances, stages: Integers) -> Floats:
    table = half_table(chances.N0, len(stages))
    _average_back(chances.row(chances.N0 - 1), chances.N0, stages, table)
    return table


def _on_full_rows(chances: Chances, stages: Integers) -> Floats:
    N0 = chances.N0
    table = full_table(N0, len(stages))
    row_of = {T: row for row, T in enumerate(stages.tolist())}
    expected = magnetisations(N0).astype(float)
    if N0 in row_of:
        table[-1] = expected
    for T, (_, up) in chances.descending(int(stages[0]), N0 - 1):
        expected = expected[:-1] + up * np.diff(expected)
        if T in row_of:
            table[row_of[T], : T + 1] = expected
    return table


def expected_final_magnetisation(chances: Chances, stages: Integers) -> Floats:
    """E[M at N0 | T, M] by the backward Kolmogorov equation. For an even model it is odd, and comes in half rows."""
    if isinstance(chances, DownChances):
        return _on_half_rows(chances, stages)
    return _on_full_rows(chances, stages)
