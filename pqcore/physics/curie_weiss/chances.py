"""The chances of the Curie-Weiss model, whose energy is E(M) = -j M^2 / 2 N0 - h M.

The backward recursion gives them from their last row. One row can also be had in O(T), without the triangle above it.

The log-odds L(T, M) = log((1 - q) / q) extend to real M through the quadrature. The zeros of the partition
function lie at imaginary M (Lee and Yang), so on every panel [a, 2a] a polynomial of the same degree
gives L to rounding, whatever N0, j and T are.

A field h only shifts the argument: L(T, M; h) = L(T, M + h N0 / j; 0).
"""

import math

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.curie_weiss.quadrature import log_odds
from pqcore.physics.energy import Energy, chances_of
from pqcore.physics.lattice import Floats, Integers, half_table, magnetisations
from pqcore.physics.quench.chances import Progress, RowByRow, silent
from pqcore.physics.quench.recursion import DownChances, step_chances

_DIRECT_CELLS = 32
_NODES = 24
_NEGLIGIBLE_COUPLING = 1e-17  # it changes no digit of a chance, and the shift of a field would be huge
_BLOCK = 256  # cells whose Chebyshev sums stay in the cache


def last_row(N0: int, j: float) -> Floats:
    """The half row of q at stage N0 - 1, where one free spin feels the field j M / N0."""
    return 1.0 / (1.0 + np.exp(2.0 * j * np.arange((N0 - 1) % 2, N0, 2) / N0))


def down_chances(N0: int, j: float, stages: Integers, progress: Progress = silent) -> DownChances:
    """Run the recursion, keeping the rows of `stages`, which ascend and end at N0 - 1."""
    chances = DownChances(N0=N0, j=j, stages=stages, rows=half_table(N0, len(stages)), progress=progress)
    chances.rows[-1, : (N0 + 1) // 2] = last_row(N0, j)
    chances.fill_from_last_row()
    return chances


def curie_weiss_energy(N0: int, j: float, h: float) -> Energy:
    """Its steps have a formula of their own, since a difference of two energies would lose digits."""
    M = np.arange(-N0, N0 + 1, 2.0)
    others = M[1:] - 1.0  # the sum of all spins but one
    return Energy(values=-M * (j * M / (2 * N0) + h), log_odds=2.0 * (j * others / N0 + h))


@kernel("void(f8[::1], f8, f8, f8[::1])")
def _sum_series(coefficients: Floats, first: float, step: float, out: Floats) -> None:
    """out[k] is the Chebyshev series at first + k step (Clenshaw), with the cells innermost so that it vectorises."""
    x, later, last = np.empty(_BLOCK), np.empty(_BLOCK), np.empty(_BLOCK)
    for start in range(0, len(out), _BLOCK):
        count = min(_BLOCK, len(out) - start)
        for k in range(count):
            x[k], later[k], last[k] = first + (start + k) * step, 0.0, 0.0
        for degree in range(len(coefficients) - 1, 0, -1):
            for k in range(count):
                later[k], last[k] = coefficients[degree] + 2.0 * x[k] * later[k] - last[k], later[k]
        for k in range(count):
            out[start + k] = coefficients[0] + x[k] * later[k] - last[k]


@kernel("void(i8, f8, i8, f8, f8[::1], f8[:, ::1], f8[::1])")
def _fill_panels(N0: int, j: float, T: int, first_M: float, nodes: Floats, transform: Floats, row: Floats) -> None:
    values, coefficients = np.empty(_NODES), np.empty(_NODES)
    skipped = int(min(first_M / 2, len(row) + _DIRECT_CELLS))  # the cells between M = 0 and the row
    start = 0
    while start < len(row):
        stop = min(len(row), max(_DIRECT_CELLS, 2 * (skipped + start)) - skipped)
        if skipped + start < _DIRECT_CELLS or stop - start <= _NODES:
            for k in range(start, stop):
                row[k] = log_odds(N0, j, T, first_M + 2 * k)
        else:
            middle = first_M + (start + stop - 1)
            radius = stop - 1 - start
            for node in range(_NODES):
                values[node] = log_odds(N0, j, T, middle + radius * nodes[node])
            # Taking out one value first keeps the rounding of the transform off the constant part.
            offset = values[_NODES // 2]
            for degree in range(_NODES):
                coefficients[degree] = 0.0
                for node in range(_NODES):
                    coefficients[degree] += transform[degree, node] * (values[node] - offset)
            coefficients[0] = coefficients[0] / 2.0 + offset
            _sum_series(coefficients, -1.0, 2.0 / radius, row[start:stop])
        start = stop


@kernel("void(f8[::1])")
def _log_odds_to_q(row: Floats) -> None:
    for k in range(len(row)):
        row[k] = 1.0 / (1.0 + math.exp(row[k]))


# Angles reduced in whole numbers, so that their cosines are as exact for the last degree as for the first.
_ANGLES = np.pi / (2 * _NODES) * (np.outer(np.arange(_NODES), 2 * np.arange(_NODES) + 1) % (4 * _NODES))
_TRANSFORM = 2.0 / _NODES * np.cos(_ANGLES)


def _fill_log_odds(N0: int, j: float, T: int, first_M: float, row: Floats) -> None:
    """row[k] becomes L(T, first_M + 2 k), for any real first_M >= 0."""
    _fill_panels(N0, j, T, first_M, np.cos(_ANGLES[1]), _TRANSFORM, row)


def q_rows(N0: int, j: float, stages: Integers) -> Floats:
    """Half rows of q at stages below N0, as (stages, N0 // 2 + 1). Each is computed apart from the others."""
    table = half_table(N0, len(stages))
    for row, T in zip(table, stages.tolist(), strict=True):
        cells = row[: T // 2 + 1]
        if T == N0 - 1:
            cells[:] = last_row(N0, j)
        else:
            _fill_log_odds(N0, j, T, T % 2, cells)
            _log_odds_to_q(cells)
    return table


class SingleHalfRows(RowByRow):
    """The chances at h = 0, each row computed on its own."""

    is_even = True

    def __init__(self, N0: int, j: float) -> None:
        super().__init__(N0, lambda T: step_chances(self.row(T), T))
        self.j = j

    def row(self, T: int) -> Floats:
        """The half row of q at stage T."""
        return q_rows(self.N0, self.j, np.array([T]))[0, : T // 2 + 1]


def row_in_a_field(N0: int, j: float, h: float, T: int) -> Floats:
    """The row of chances of stage T < N0 in the field h, for j >= 0."""
    M = magnetisations(T)
    if T == N0 - 1 or j < _NEGLIGIBLE_COUPLING:
        return chances_of(2.0 * (j * M / N0 + h))
    shifted = M + h * N0 / j
    negative = int(shifted.searchsorted(0.0))
    L = np.empty(T + 1)
    if negative:  # L is odd in the shifted M
        mirrored = np.empty(negative)
        _fill_log_odds(N0, j, T, -shifted[negative - 1], mirrored)
        L[:negative] = -mirrored[::-1]
    if negative <= T:
        _fill_log_odds(N0, j, T, shifted[negative], L[negative:])
    return chances_of(L)
