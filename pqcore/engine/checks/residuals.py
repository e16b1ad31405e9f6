"""The measures that every check shares."""

import math
from typing import Any

import numpy as np

# The name of a check, its residual and its tolerance.
Finding = tuple[str, float | np.integer, float]
# The same for a derived file, after the N0 and j where it was found.
PlacedFinding = tuple[int, float, Finding]


def largest(differences: Any) -> float:
    """The largest modulus: 0 for none, and infinite if one is NaN, so that NaN never passes."""
    size = float(np.abs(differences).max(initial=0.0))
    return math.inf if math.isnan(size) else size


def mismatch(stored: Any, expected: Any, scale: Any = 1.0) -> float:
    """The largest difference in units of `scale`, where a NaN must meet a NaN."""
    return largest(np.where(np.isnan(stored) & np.isnan(expected), 0.0, np.subtract(stored, expected) / scale))


def severity(residual: Any, tolerance: Any) -> Any:
    """Above 1 for a failure."""
    return residual / (tolerance + 1e-100)
