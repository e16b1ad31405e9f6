"""Compare m_eq with sums and integrals that know nothing of the recursion."""

import numpy as np

from pqcore.steps.checking import Findings, StoredPoint, largest


def check(point: StoredPoint) -> Findings:
    """The checks of STEP.checks."""
    exact, tolerance = point.canonical.mean_spin, point.tolerance
    for slab in point.slabs():
        free = slab.T < point.N0
        spin, misplaced = point.cells("m_eq", slab, free)
        yield "meq_lattice", misplaced, 0
        yield "meq_symmetry", largest((spin + spin[slab.mirrored])[free]), 0

        # Weighted towards small |M|, where m_eq is not saturated.
        cells = point.sample(slab, free & (slab.M >= 0), 1.0 / (1.0 + np.abs(slab.M)))
        T, M, stored = slab.T[cells], slab.M[cells], spin[cells]
        q = point.chances.rows[np.searchsorted(point.chances.stages, T), M // 2]
        yield "meq_direct", largest(np.stack([stored, 1.0 - 2.0 * q]) - exact(T, M)), tolerance

        inner = point.N0 - 1 > T
        if inner.any():
            T, M, stored = T[inner], M[inner], stored[inner]
            up, down = exact(T + 1, M + 1), exact(T + 1, M - 1)
            yield "meq_martingale", largest((up * (1 + stored) + down * (1 - stored)) / 2 - stored), tolerance
            plaquette = ((1 + stored) * (1 - up) - (1 - stored) * (1 + down)) / 4
            yield "meq_local_invariance", largest(plaquette), tolerance
