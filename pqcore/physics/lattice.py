"""Packed rows of the (T, M) lattice.

A half row holds M = T % 2, T % 2 + 2, ..., T: the entry for M is at M // 2.
A full row holds M = -T, -T + 2, ..., T: the entry for M is at (M + T) // 2.
So their shapes are (T // 2 + 1,) and (T + 1,). A table of rows is padded on the right with NaN,
to (stages, N0 // 2 + 1) or (stages, N0 + 1).

A row of chances is two full rows, (2, T + 1): the chances to quench a down spin, and an up spin.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# Probabilities below this are set to 0, because arithmetic on denormals is slow.
NEGLIGIBLE = 1e-290


def magnetisations(T: int) -> Integers:
    """Every M of stage T, ascending."""
    return np.arange(-T, T + 1, 2)


def half_table(N0: int, rows: int) -> Floats:
    """An all-NaN table for half rows."""
    return np.full((rows, N0 // 2 + 1), np.nan)


def full_table(N0: int, rows: int) -> Floats:
    """An all-NaN table for full rows."""
    return np.full((rows, N0 + 1), np.nan)


def mirror(half: Floats, T: int) -> Floats:
    """The full row of an even function of M, along the last axis."""
    return half[..., np.abs(magnetisations(T)) // 2]


def exponentiate(logarithms: Floats) -> Floats:
    """exp of each value, with 0 below NEGLIGIBLE, where a denormal would have lost its precision."""
    values = np.zeros_like(logarithms)
    return np.exp(logarithms, out=values, where=~(logarithms < np.log(NEGLIGIBLE)))


def deviations(P: Floats) -> Floats:
    """M - <M> under the full row P. It keeps its relative precision where one cell has nearly all the weight."""
    M = magnetisations(len(P) - 1).astype(float)
    from_peak = M - M[P.argmax()]
    return from_peak - P @ from_peak


def total_variation(first: Floats, second: Floats) -> Floats:
    """The total-variation distance between full rows, along the last axis."""
    return np.abs(first - second).sum(axis=-1) / 2
