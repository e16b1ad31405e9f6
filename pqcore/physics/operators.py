"""The operators K (quench one spin) and S (release one), on the last axis of full rows.

Applied to an identity matrix, each gives its transposed transfer matrix.
"""

import numpy as np

from pqcore.physics.lattice import Floats, magnetisations, mirror


def step_chances(q: Floats, T: int) -> tuple[Floats, Floats]:
    """Full rows of the chances to quench a down and an up spin at stage T, from the half row q."""
    inward = mirror(q, T)
    down = np.where(magnetisations(T) >= 0, inward, 1.0 - inward)
    return down, down[::-1]


def apply_K(P: Floats, q: Floats) -> Floats:
    """Take distributions from stage T to T + 1; q is the half row of stage T."""
    T = P.shape[-1] - 1
    down, up = step_chances(q, T)
    later = np.zeros((*P.shape[:-1], T + 2))
    later[..., :-1] = P * down
    later[..., 1:] += P * up
    return later


def apply_S(P: Floats) -> Floats:
    """Take distributions from stage T to T - 1."""
    T = P.shape[-1] - 1
    up_fraction = np.arange(1, T + 1) / T
    return P[..., 1:] * up_fraction + P[..., :-1] * up_fraction[::-1]


def apply_KS(P: Floats, q_before: Floats) -> Floats:
    """One cycle at stage T >= 1: release, then quench with q of stage T - 1."""
    return apply_K(apply_S(P), q_before)


def apply_SK(Q: Floats, q: Floats) -> Floats:
    """One cycle at stage T < N0: quench with q of stage T, then release."""
    return apply_S(apply_K(Q, q))
