"""Packed rows of the (T, M) lattice.

A half row holds M = T % 2, T % 2 + 2, ..., T: the entry for M is at M // 2.
A full row holds M = -T, -T + 2, ..., T: the entry for M is at (M + T) // 2.
Tables of rows are padded on the right with NaN.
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


def mirror(half: Floats, T: int) -> Floats:
    """The full row of an even function of M, along the last axis."""
    return half[..., np.abs(magnetisations(T)) // 2]


def unpack(packed: Floats, stages: Integers, packing: str, reach: int) -> Floats:
    """Spread (..., T, packed M) over M = -reach..reach, with NaN off the lattice.

    `packing` is "even" or "odd" for half rows of that symmetry, or "full".
    """
    dense = np.full((*packed.shape[:-1], 2 * reach + 1), np.nan)
    for row, T in enumerate(stages.tolist()):
        cells = dense[..., row, reach - T : reach + T + 1 : 2]
        if packing == "full":
            cells[...] = packed[..., row, : T + 1]
            continue
        half = packed[..., row, : T // 2 + 1]
        cells[..., : T // 2 + 1] = -half[..., ::-1] if packing == "odd" else half[..., ::-1]
        cells[..., (T + 1) // 2 :] = half
    return dense


def exponentiate(logarithms: Floats) -> Floats:
    """With 0 below NEGLIGIBLE, where a denormal would have lost its precision."""
    values = np.zeros_like(logarithms)
    return np.exp(logarithms, out=values, where=~(logarithms < np.log(NEGLIGIBLE)))
