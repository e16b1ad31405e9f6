"""The backward recursion for q = (1 - m_eq) / 2, the chance of quenching a down spin.

    q(N0 - 1, M) = 1 / (1 + exp(2 j M / N0))
    q(T, M)      = q(T + 1, M + 1) / (1 - q(T + 1, M - 1) + q(T + 1, M + 1))

This is the local invariance of section III A, solved for the earlier stage. Rows are half rows; see lattice.py.
Only M >= 0 is computed. There q <= 1/2, so it keeps its relative precision.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, Integers, half_table, magnetisations, mirror

# Receives the stage that a sweep has reached.
Progress = Callable[[int], None]

# Below this, q stays so near 1/2 that every step would round the same way, and the errors would add up.
_WEAK_COUPLING = 0.1
_MIN_BLOCK_ROWS = 32
_BLOCK_CELLS = 2**16
_CELLS_BETWEEN_REPORTS = 2**28


def silent(T: int) -> None:
    """Report no progress."""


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


def _descend(j: float, top: Floats, T_top: int, wanted: Integers, out: Floats) -> None:
    if j < _WEAK_COUPLING:
        _descend_in_spins(top, T_top, wanted, out)
    else:
        _descend_in_chances(top, T_top, wanted, out)


@dataclass
class DownChances:
    """Half rows of q at some ascending stages, N0 - 1 among them. Any other row is regenerated."""

    N0: int
    j: float
    stages: Integers
    rows: Floats
    progress: Progress = silent

    def row(self, T: int) -> Floats:
        """The half row of stage T < N0."""
        above = int(np.searchsorted(self.stages, T))
        if self.stages[above] == T:
            return self.rows[above, : T // 2 + 1]
        out = np.empty((1, T // 2 + 1))
        _descend(self.j, self.rows[above], self.stages[above], np.array([T]), out)
        return out[0]

    def rows_between(self, first: int, last: int) -> list[tuple[int, Floats]]:
        """Each stage from `first` to `last` < N0, with its half row."""
        stages = np.arange(first, last + 1)
        top = self.row(last)
        rows = np.empty((len(stages), len(top)))
        _descend(self.j, top, last, stages, rows)
        return [(T, row[: T // 2 + 1]) for T, row in zip(stages.tolist(), rows, strict=True)]

    def blocks(self, first: int = 0) -> Iterator[tuple[int, Floats]]:
        """Yield (T, rows from T on) for stages first..N0 - 1, in ascending order.

        A block ends at every kept stage, and the next block may overwrite it.
        """
        buffers: list[Floats] = []
        for index, top in enumerate(self.stages.tolist()):
            if top == first:
                yield top, self.rows[index : index + 1]
            elif top > first:
                yield from self._regenerate(self.rows[index], first, top, buffers, 0)
            first = max(first, top + 1)
            self.progress(top)

    def _regenerate(
        self, top: Floats, first: int, last: int, buffers: list[Floats], depth: int
    ) -> Iterator[tuple[int, Floats]]:
        # Checkpoints within checkpoints: memory grows as N0 log N0, and so the triangle is never held.
        width = self.rows.shape[1]
        capacity = max(_MIN_BLOCK_ROWS, min(self.N0, _BLOCK_CELLS // width))
        if depth == len(buffers):
            buffers.append(np.empty((capacity, width)))
        stride = 1
        while stride * capacity < last - first + 1:
            stride *= capacity
        wanted = np.arange(last - (last - first) // stride * stride, last + 1, stride)
        rows = buffers[depth][: len(wanted)]
        _descend(self.j, top, last, wanted, rows)
        if stride == 1:
            yield first, rows
            return
        for row, T in zip(rows, wanted.tolist(), strict=True):
            yield from self._regenerate(row, max(first, T - stride + 1), T, buffers, depth + 1)
            self.progress(T)


def recur_from_last_row(N0: int, j: float, last_row: Floats, stages: Integers, progress: Progress) -> Floats:
    """Half rows of q at `stages`, which ascend and end at N0 - 1, as (stages, N0 // 2 + 1)."""
    rows = half_table(N0, len(stages))
    rows[-1, : len(last_row)] = last_row
    # A kernel cannot report progress, so the stages are taken in bands.
    band_starts = np.flatnonzero(np.diff(stages * N0 // _CELLS_BETWEEN_REPORTS)) + 1
    top = len(stages) - 1
    for bottom in reversed([0, *band_starts.tolist()]):
        _descend(j, rows[top], stages[top], stages[bottom:top], rows[bottom:top])
        top = bottom
        progress(int(stages[top]))
    return rows


def step_chances(q: Floats, T: int) -> tuple[Floats, Floats]:
    """Full rows of the chances to quench a down and an up spin at stage T, from the half row q."""
    inward = mirror(q, T)
    down = np.where(magnetisations(T) >= 0, inward, 1.0 - inward)
    return down, down[..., ::-1]


def mean_spin_table(chances: DownChances, stages: Integers) -> Floats:
    """m_eq as (stages, N0 // 2 + 1), at stages that `chances` keeps; NaN at T = N0, where no spin is free."""
    table = half_table(chances.N0, len(stages))
    free = stages[stages < chances.N0]
    np.multiply(chances.rows[np.searchsorted(chances.stages, free)], -2.0, out=table[: len(free)])
    table += 1.0
    return table
