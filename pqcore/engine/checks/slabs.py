"""A few stored stages at a time, so that a check is vectorised and its memory bounded."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from pqcore.model.routes import stages_of_q
from pqcore.physics.lattice import Floats, Integers, mirror
from pqcore.store.format.layout import Labels

DENSE_CELLS = 2**19


def flat(rows: Floats) -> Floats:
    """`rows` with its last two axes joined into one."""
    return rows.reshape(*rows.shape[:-2], -1)


class Slab:
    """Some consecutive stored stages, with their cells in one flat list. For an even model, only those with M >= 0."""

    def __init__(self, N0: int, first_row: int, labels: Labels, is_even: bool) -> None:
        self.N0 = N0
        self.is_even = is_even
        self.labels = labels
        self.stages = np.array(labels)
        self.rows = slice(first_row, first_row + len(labels))
        self._counts = self.stages // 2 + 1 if is_even else self.stages + 1
        self.starts = np.cumsum(self._counts) - self._counts
        self.edges = self.starts + self._counts - 1  # the cells M = T
        self.T = self.spread(self.stages)
        first_M = self.T % 2 if is_even else -self.T
        self.M = first_M + 2 * (np.arange(len(self.T)) - self.spread(self.starts))
        self.inner = np.flatnonzero(self.M < self.T)  # the next cell of the list is (T, M + 2)
        self.signs = (1, -1) if is_even else (1,)  # with which `side` gives every cell of a row
        self.multiplicity = np.where(self.M > 0, 2.0, 1.0) if is_even else 1.0
        self._centres = self.spread(np.arange(len(labels)) * (2 * N0 + 1) + N0)

    def spread(self, by_row: np.ndarray) -> np.ndarray:
        """A value for each row, repeated for each of its cells."""
        return np.repeat(by_row, self._counts)

    def side(self, dense: Floats, sign: int = 1) -> Floats:
        """The cells (T, sign M) of (..., rows, every M)."""
        return flat(dense)[..., self._centres + sign * self.M]

    def row(self, cells: Floats, row: int) -> Floats:
        """The cells of one stage in a flat list."""
        return cells[..., self.starts[row] : self.edges[row] + 1]

    def full_row(self, cells: Floats, row: int) -> Floats:
        """The same, as a full row."""
        held = self.row(cells, row)
        return mirror(held, self.labels[row]) if self.is_even else held

    def sums(self, cells: np.ndarray) -> Floats:
        """The sum over all M for each row. Under an even model, the function must be even."""
        return np.add.reduceat(cells * self.multiplicity, self.starts, axis=-1)

    @cached_property
    def log_path_ratios(self) -> Floats:
        """log of the number of paths to each inner cell over that to (T, M + 2)."""
        T, M = self.T[self.inner], self.M[self.inner]
        return np.log((T + M + 2) / (T - M))

    @cached_property
    def q_stages(self) -> tuple[int, ...]:
        """The stages of q at and before these."""
        return stages_of_q(self.N0, self.labels)

    def _q_offsets(self, stages: Integers) -> Integers:
        rows = np.minimum(np.searchsorted(self.q_stages, stages), len(self.q_stages) - 1)
        return self.spread(rows * (self.N0 // 2 + 1 if self.is_even else self.N0))

    def _in_row(self, T: Integers, M: Integers) -> Integers:
        return M // 2 if self.is_even else (T + M) // 2

    @cached_property
    def q_here(self) -> Integers:
        """Where each cell with T < N0 lies in the flattened rows of q_stages."""
        return (self._q_offsets(self.stages) + self._in_row(self.T, self.M))[self.T < self.N0]

    @cached_property
    def q_before(self) -> Integers:
        """For each inner cell (T, M), where (T - 1, M + 1) lies in the flattened rows of q_stages."""
        return (self._q_offsets(self.stages - 1) + self._in_row(self.T - 1, self.M + 1))[self.inner]


_slab = lru_cache(maxsize=1)(Slab)  # small points have one slab, the same for the whole table


def slabs(N0: int, stages: Labels, is_even: bool) -> Iterator[Slab]:
    """Every one of `stages`, a few megabytes or one row at a time."""
    height = max(1, DENSE_CELLS // (2 * N0 + 1))
    for first in range(0, len(stages), height):
        yield _slab(N0, first, stages[first : first + height], is_even)
