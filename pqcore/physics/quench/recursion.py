"""The backward recursion of an even model for q = (1 - m_eq) / 2, the chance of quenching a down spin.

    q(N0 - 1, M) = 1 / (1 + exp(2 j M / N0))
    q(T, M)      = q(T + 1, M + 1) / (1 - q(T + 1, M - 1) + q(T + 1, M + 1))

This is the local invariance of section III A, solved for the earlier stage. Rows are half rows; see lattice.py.
Only M >= 0 is computed. There q <= 1/2, so it keeps its relative precision.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, Integers, half_table, magnetisations, mirror
from pqcore.physics.quench.chances import Block, Checkpoints

# Below this, q stays so near 1/2 that every step would round the same way, and the errors would add up.
_WEAK_COUPLING = 0.1


@kernel("void(f8[::1], f8[::1], f8[::1])")
def _divide(below: Floats, above: Floats, out: Floats) -> None:
    # Three separate slices let LLVM vectorise the loop.
    for k in range(len(out)):
        out[k] = above[k] / (1.0 - below[k] + above[k])


@kernel("void(f8[::1], i8, f8[::1])")
def step_back(later: Floats, T: int, out: Floats) -> None:
    """Write the half row of stage T into `out`, given that of stage T + 1."""
    count = (T + 1) // 2
    first = 1 - T % 2
    out[0] = 0.5
    _divide(later[:count], later[1 : count + 1], out[first : first + count])


@kernel("void(f8[::1], i8, i8[::1], f8[:, ::1])")
def _descend_in_chances(top: Floats, T_top: int, wanted: Integers, out: Floats) -> None:
    """Recur down from `top`, leaving the row of each ascending `wanted` stage in `out`."""
    scratch = np.empty((2, T_top // 2 + 1))
    current = top
    T = T_top
    for row in range(len(wanted) - 1, -1, -1):
        if wanted[row] == T:
            for k in range(T // 2 + 1):
                out[row, k] = current[k]
        while wanted[row] < T:
            T -= 1
            target = out[row] if wanted[row] == T else scratch[T % 2]
            step_back(current, T, target)
            current = target


@kernel("void(f8[::1], f8[::1], f8[::1])")
def _average_spins(below: Floats, above: Floats, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = (above[k] + below[k]) / (2.0 - (above[k] - below[k]))


@kernel("void(f8[::1], i8, i8[::1], f8[:, ::1])")
def _descend_in_spins(top: Floats, T_top: int, wanted: Integers, out: Floats) -> None:
    """The same as _descend_in_chances, with the recursion written for m_eq = 1 - 2 q."""
    spins = np.zeros((2, T_top // 2 + 1))
    for k in range(T_top // 2 + 1):
        spins[T_top % 2, k] = 1.0 - 2.0 * top[k]
    T = T_top
    for row in range(len(wanted) - 1, -1, -1):
        while wanted[row] < T:
            later = spins[T % 2]
            T -= 1
            count = (T + 1) // 2
            first = 1 - T % 2
            spins[T % 2, 0] = 0.0
            _average_spins(later[:count], later[1 : count + 1], spins[T % 2, first : first + count])
        for k in range(T // 2 + 1):
            out[row, k] = 0.5 - 0.5 * spins[T % 2, k]


@dataclass(kw_only=True)
class DownChances(Checkpoints):
    """Half rows of q at some ascending stages, N0 - 1 among them. Any other row is regenerated."""

    j: float
    is_even = True

    def _descend(self, top: Floats, T_top: int, wanted: Integers, out: Floats) -> None:
        if self.j < _WEAK_COUPLING:
            _descend_in_spins(top, T_top, wanted, out)
        else:
            _descend_in_chances(top, T_top, wanted, out)

    def row(self, T: int) -> Floats:
        """The half row of q at stage T."""
        return self._padded_row(T)[: T // 2 + 1]

    def full_row(self, T: int) -> Floats:
        """The row of chances of stage T, (2, T + 1)."""
        return step_chances(self.row(T), T)

    def blocks(self, first: int = 0) -> Iterator[Block]:
        """The stages from `first` on, in ascending order, as half rows."""
        for T, rows in self._padded_blocks(first):
            yield T, rows[:, np.newaxis]


def step_chances(q: Floats, T: int) -> Floats:
    """The row of chances of stage T, from its half row of q. Several half rows (..., M) give (2, ..., T + 1)."""
    inward = mirror(q, T)
    down = np.where(magnetisations(T) >= 0, inward, 1.0 - inward)
    return np.array([down, down[..., ::-1]])


def mean_spin_table(chances: DownChances, stages: Integers) -> Floats:
    """m_eq as (stages, N0 // 2 + 1), at stages that `chances` keeps; NaN at T = N0, where no spin is free."""
    table = half_table(chances.N0, len(stages))
    free = stages[stages < chances.N0]
    np.multiply(chances.rows[np.searchsorted(chances.stages, free)], -2.0, out=table[: len(free)])
    table += 1.0
    return table
