"""Running sums that keep their rounding error."""

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats


@kernel("f8[::1](f8[::1], i8)")
def partial_sums(terms: Floats, anchor: int) -> Floats:
    """sum(terms[:k]) - sum(terms[:anchor]) for k = 0..len(terms), each to about one rounding."""
    sums = np.zeros(len(terms) + 1)
    lost = np.zeros(len(terms) + 1)
    for k in range(len(terms)):
        sums[k + 1] = sums[k] + terms[k]
        taken = sums[k + 1] - sums[k]
        lost[k + 1] = lost[k] + ((sums[k] - (sums[k + 1] - taken)) + (terms[k] - taken))
    sum_at_anchor, lost_at_anchor = sums[anchor], lost[anchor]
    for k in range(len(sums)):
        sums[k] = (sums[k] - sum_at_anchor) + (lost[k] - lost_at_anchor)
    return sums
