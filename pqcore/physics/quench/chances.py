"""The chances of the next quench at every (T, M). They are all that PQ and RQ need to know of a model.

The triangle of chances is never held in memory. A model gives any row on demand, or keeps a few as checkpoints.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, Integers

# Receives the stage that a sweep has reached.
Progress = Callable[[int], None]
# A first stage, and the rows from there on. They are (rows, 2, M), or for an even model half rows of q, (rows, 1, M).
Block = tuple[int, Floats]

_MIN_BLOCK_ROWS = 32
_BLOCK_CELLS = 2**16
_CELLS_BETWEEN_REPORTS = 2**28


def silent(T: int) -> None:
    """Report no progress."""


@kernel("UniTuple(f8, 2)(f8[:, ::1], i8, i8)")
def chances_at(row: Floats, T: int, M: int) -> tuple[float, float]:
    """The chances of a down and of an up spin at (T, M), from one row of a Block."""
    if len(row) == 2:
        return row[0, (T + M) >> 1], row[1, (T + M) >> 1]
    inward = row[0, abs(M) >> 1]
    return (inward, 1.0 - inward) if M >= 0 else (1.0 - inward, inward)


class Chances(ABC):
    """The chances of one point, at the stages T < N0."""

    N0: int
    is_even = False  # whether they are known to be the same under M -> -M

    @abstractmethod
    def full_row(self, T: int) -> Floats:
        """The row of chances of stage T, (2, T + 1)."""

    def row(self, T: int) -> Floats:
        """The chances of stage T as the model's kernels take them. For an even model, that is the half row of q."""
        return self.full_row(T)

    @abstractmethod
    def blocks(self, first: int = 0) -> Iterator[Block]:
        """The stages from `first` on, in ascending order. A block ends before each stored stage, and at N0 - 1.

        The next block may overwrite it.
        """

    def up_to(self, T: int) -> "Chances":
        """The same chances for the stages up to T, where they may then be quicker to get."""
        return self

    def descending(self, first: int, last: int) -> Iterator[tuple[int, Floats]]:
        """Each stage from `last` down to `first`, with its row of chances."""
        chances = self
        for T in range(last, first - 1, -1):
            chances = chances.up_to(T)
            yield T, chances.full_row(T)


@dataclass
class RowByRow(Chances):
    """Chances of which each row can be had on its own."""

    N0: int
    row_at: Callable[[int], Floats]
    progress: Progress = silent

    def full_row(self, T: int) -> Floats:
        """The row of chances of stage T, (2, T + 1)."""
        return self.row_at(T)

    def blocks(self, first: int = 0) -> Iterator[Block]:
        """The stages from `first` on, one at a time."""
        for T in range(first, self.N0):
            yield T, self.row_at(T)[np.newaxis]
            self.progress(T)


@dataclass(kw_only=True)
class Checkpoints(Chances):
    """Rows at some ascending stages. A backward recursion regenerates any stage below the last."""

    N0: int
    stages: Integers
    rows: Floats
    progress: Progress = silent

    @abstractmethod
    def _descend(self, top: Floats, T_top: int, wanted: Integers, out: Floats) -> None:
        """Recur down from the row `top`, and leave the row of each ascending `wanted` stage in `out`."""

    def fill_from_last_row(self) -> None:
        """Compute all rows but the last."""
        stages, rows = self.stages, self.rows
        # A kernel cannot report progress, so the stages are taken in bands.
        band_starts = np.flatnonzero(np.diff(stages * self.N0 // _CELLS_BETWEEN_REPORTS)) + 1
        top = len(stages) - 1
        for bottom in reversed([0, *band_starts.tolist()]):
            self._descend(rows[top], stages[top], stages[bottom:top], rows[bottom:top])
            top = bottom
            self.progress(int(stages[top]))

    def _padded_row(self, T: int) -> Floats:
        """The row of stage T, as wide as the checkpoints."""
        above = int(self.stages.searchsorted(T))
        if self.stages[above] == T:
            return self.rows[above]
        out = np.empty((1, *self.rows.shape[1:]))
        self._descend(self.rows[above], self.stages[above], np.array([T]), out)
        return out[0]

    def up_to(self, T: int) -> Self:
        """The same chances for the stages up to T, with a checkpoint there."""
        if self.stages[self.stages.searchsorted(T)] == T:
            return self
        # dataclasses.replace would take longer than the recursion of a small point.
        fields: dict[str, Any] = vars(self) | {"stages": np.array([T]), "rows": self._padded_row(T)[np.newaxis]}
        return type(self)(**fields)

    def _padded_blocks(self, first: int) -> Iterator[tuple[int, Floats]]:
        """Like `blocks`, with rows of the checkpoints' shape."""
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
        capacity = max(_MIN_BLOCK_ROWS, min(self.N0, _BLOCK_CELLS // top.size))
        if depth == len(buffers):
            buffers.append(np.empty((capacity, *top.shape)))
        stride = 1
        while stride * capacity < last - first + 1:
            stride *= capacity
        wanted = np.arange(last - (last - first) // stride * stride, last + 1, stride)
        rows = buffers[depth][: len(wanted)]
        self._descend(top, last, wanted, rows)
        if stride == 1:
            yield first, rows
            return
        for row, T in zip(rows, wanted.tolist(), strict=True):
            yield from self._regenerate(row, max(first, T - stride + 1), T, buffers, depth + 1)
            self.progress(T)
