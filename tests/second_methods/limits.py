"""Check a limit and its error by solving Shanks's linear equations, in place of Wynn's algorithm."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pqcore.engine.checks.findings import Findings, largest
from pqcore.fitting.limits import SMALLEST_RATIO, ladder_of
from pqcore.physics.lattice import Floats
from tests.second_methods.solvers import shanks_transforms

# The limit of the values themselves, of their local exponent, or of minus that of their differences.
Quantity = Literal["value", "exponent", "approach"]


def _disagreement(sequence: Floats, limit: float, error: float) -> float:
    """Up to 1 if some transform is the limit, and has moved by no more than the error since the size before."""
    tolerance = 1e-10 * max(1.0, abs(limit)) + 0.02 * error  # both routes magnify rounding, as the error does
    return min(
        largest([(transform - limit) / tolerance, moved / (error + 1e-300)])
        for transform, moved in shanks_transforms(sequence)
    )


def check_limit(
    check: str, sizes: Floats, values: Floats, quantity: Quantity, limit: ArrayLike, error: ArrayLike
) -> Findings:
    """`sizes` and `values` are those that the limit was taken from."""
    ratios = sizes[1:] / sizes[:-1]
    ratio = ratios[0]
    sequence = np.log(np.abs(values)) if quantity == "exponent" else values
    if np.ptp(ratios) > 1e-12 or ratio < SMALLEST_RATIO:
        # The interpolation is the fit's own. So it is tried on a power, which it must follow exactly.
        ratio, sequence, _ = ladder_of(sizes, sequence, rounding=0.0)
        _, power, _ = ladder_of(sizes, (sizes / sizes[-1]) ** -0.7, rounding=0.0)
        yield check, largest(power[::-1] / ratio ** (0.7 * np.arange(len(power))) - 1), 1e-7
    with np.errstate(divide="ignore", invalid="ignore"):  # a difference may be 0 at a size that the limit does without
        if quantity == "approach":
            sequence = -np.log(np.abs(np.diff(sequence)))
        if quantity != "value":
            sequence = np.diff(sequence) / math.log(ratio)
    yield check, _disagreement(sequence, float(np.asarray(limit)), float(np.asarray(error))), 1.0
