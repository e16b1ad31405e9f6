"""The Curie-Weiss energy in a field, E(M) = -j M^2 / 2 N0 - h M."""

import numpy as np

from pqcore.physics.energy import Energy


def curie_weiss_energy(N0: int, j: float, h: float) -> Energy:
    """Its steps have a formula of their own, since a difference of two energies would lose digits."""
    M = np.arange(-N0, N0 + 1, 2.0)
    others = M[1:] - 1.0  # the sum of all spins but one
    return Energy(values=-M * (j * M / (2 * N0) + h), log_odds=2.0 * (j * others / N0 + h))
