"""The memory of PQ: the expected final magnetisation, given the state (T, M).

    E(T, M) = q E(T + 1, M - 1) + (1 - q) E(T + 1, M + 1),    E(N0, M) = M

For a martingale (section II), it equals M + (N0 - T) m_eq(T, M).
"""

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, Integers, full_table, half_table, magnetisations
from pqcore.physics.quench.chances import Chances
from pqcore.physics.quench.recursion import DownChances, step_back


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
