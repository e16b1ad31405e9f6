"""What a check reports, and the measures that every check shares."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from pqcore.physics.lattice import Floats, Integers
from pqcore.store.format.records import PlacedFinding

# The name of a check, its residual and its tolerance. Each number is one for all points, or an array by point.
# A name may come several times, and then its worst residual counts.
Finding = tuple[str, ArrayLike, ArrayLike]
Findings = Iterator[Finding]


def placed(N0: int, j: float, finding: Finding) -> PlacedFinding:
    """A finding about a product, with the point where it was made."""
    check, residual, tolerance = finding
    return PlacedFinding(int(N0), float(j), check, float(np.asarray(residual)), float(np.asarray(tolerance)))


def largest(differences: ArrayLike) -> float:
    """The largest modulus: 0 for none, and infinite if one is NaN, so that NaN never passes."""
    size = float(np.abs(differences).max(initial=0.0))
    return math.inf if math.isnan(size) else size


def largest_each(differences: ArrayLike) -> Floats:
    """The largest modulus for each point of (points, ...). NaN stays, and never passes."""
    moduli = np.abs(differences)
    return moduli.reshape(len(moduli), -1).max(axis=1, initial=0.0)


def count_each(faults: np.ndarray) -> Integers:
    """How many of `faults` are true, for each point of (points, ...)."""
    return faults.reshape(len(faults), -1).sum(axis=1)


def mismatch(stored: ArrayLike, expected: ArrayLike, scale: Floats | float = 1.0) -> float:
    """The largest difference in units of `scale`, where a NaN must meet a NaN."""
    both_nan = np.isnan(stored) & np.isnan(expected)
    return largest(np.where(both_nan, 0.0, np.subtract(stored, expected) / scale))


def severity(residual: Floats, tolerance: Floats) -> Floats:
    """A residual in units of its tolerance, so above 1 for a failure. It is -1 where the check does not apply."""
    ratio = residual / (tolerance + 1e-100)  # a tolerance may be 0
    return np.where(np.isnan(ratio), -1.0, ratio)
