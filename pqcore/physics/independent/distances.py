"""How far stored cells are from exact ones. Each function takes several points, and has a result for each."""

import math

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, Integers

# Flushing the far tails to 0 spoils the relative precision of probabilities below this.
SMALLEST_PRECISE = 1e-200


@kernel("f8[::1](f8[:, :], f8[:, :])")
def log_distance(stored: Floats, exact: Floats) -> Floats:
    """The largest difference of logarithms (points, cells), which counts as relative from a modulus of 1000."""
    worst = np.zeros(len(stored))
    for point in range(len(stored)):
        for k in range(stored.shape[1]):
            distance = abs(stored[point, k] - exact[point, k]) / max(1.0, abs(exact[point, k]) / 1000.0)
            if not distance <= worst[point]:
                worst[point] = math.inf if math.isnan(distance) else distance
    return worst


@kernel("f8[::1](f8[:, :], f8[:, :])")
def probability_distance(stored: Floats, log_exact: Floats) -> Floats:
    """The largest relative error of (points, cells), down to SMALLEST_PRECISE; infinite if one is negative or NaN."""
    worst = np.zeros(len(stored))
    floor = math.log(SMALLEST_PRECISE)
    for point in range(len(stored)):
        for k in range(stored.shape[1]):
            value, exact = stored[point, k], log_exact[point, k]
            if value >= 0.0 and not math.isnan(exact):
                logarithm = math.log(value) if value > SMALLEST_PRECISE else floor
                worst[point] = max(worst[point], abs(logarithm - max(exact, floor)))
            else:
                worst[point] = math.inf
    return worst


@kernel("Tuple((f8[:, ::1], i8[::1]))(f8[:, :, ::1], i8[::1], i8, i8, i8)")
def fold(dense: Floats, stages: Integers, first: int, last: int, parity: int) -> tuple[Floats, Integers]:
    """The cells M >= 0 of (points, stages, 2 N0 + 1) as (points, cells), and how many cells are at fault.

    Lattice cells from stage `first` to `last` are finite. They are even for `parity` 1, and odd for -1.
    All other cells are NaN.
    """
    centre = dense.shape[2] // 2
    cells = 0
    for T in stages:
        cells += T // 2 + 1
    half = np.empty((len(dense), cells))
    faults = np.zeros(len(dense), dtype=np.int64)
    for point in range(len(dense)):
        cell = 0
        for number, T in enumerate(stages):
            row = dense[point, number]
            exists = first <= T <= last
            present = 0
            for k in range(len(row)):
                present += not math.isnan(row[k])
            faults[point] += abs(present - (T + 1 if exists else 0))
            for M in range(T % 2, T + 1, 2):
                right, left = row[centre + M], row[centre - M]
                is_sound = abs(right) < math.inf and left == parity * right
                faults[point] += exists and not is_sound
                half[point, cell] = right
                cell += 1
    return half, faults


@kernel("i8[::1](f8[:, :, ::1], i8[::1], f8)")
def misplaced_chances(rows: Floats, stages: Integers, tolerance: float) -> Integers:
    """How many q of (points, stages, half row) are outside (0, 1/2], not 1/2 at M = 0, or not NaN past M = T."""
    faults = np.zeros(len(rows), dtype=np.int64)
    for point in range(len(rows)):
        for number, T in enumerate(stages):
            row = rows[point, number]
            count = 0
            for k in range(T // 2 + 1):
                count += not 0.0 < row[k] <= 0.5 + tolerance
            for k in range(T // 2 + 1, len(row)):
                count += not math.isnan(row[k])
            if T % 2 == 0 and row[0] != 0.5:
                count += 1
            faults[point] += count
    return faults
