"""The moments of M in equilibrium, by the quadrature over y.

At a given y the spins are independent, with mean tanh y.
"""

import math

import numpy as np

from pqcore.physics.curie_weiss.quadrature import FREE_SPINS_BELOW, MAX_STEP, nodes_and_weights
from pqcore.physics.lattice import Floats


def _equilibrium_rule(N0: int, j: float, longest_step: float) -> tuple[Floats, Floats]:
    """Nodes y and weights that sum to 1, before any quench."""
    if j < FREE_SPINS_BELOW:
        return np.zeros(1), np.ones(1)
    y, weight = nodes_and_weights(N0, j, 0, 0, longest_step)
    return y, weight / weight.sum()


def _even_moments(n: float, spin_squared: Floats, weight: Floats) -> tuple[float, float]:
    pair = float(weight @ spin_squared)  # the mean product of two different spins
    quartet = float(weight @ spin_squared**2)  # and of four
    pairs = n * (n - 1)
    M2 = n + pairs * pair
    M4 = n + 3 * pairs + pairs * ((6 * n - 8) * pair + (n - 2) * (n - 3) * quartet)
    return M2, M4


def even_moments(N0: int, j: float) -> tuple[float, float]:
    """<M^2> and <M^4> in equilibrium."""
    y, weight = _equilibrium_rule(N0, j, MAX_STEP)
    return _even_moments(float(N0), np.tanh(y) ** 2, weight)


def _mean_modulus_by_node(N0: int, j: float) -> tuple[Floats, Floats, Floats]:
    """Nodes y, their weights, and <|M|> at each: de Moivre's mean absolute sum of independent spins."""
    from scipy.special import betainc, poch

    # The mean of |M| turns at y = 0, within 1 / sqrt(N0).
    y, weight = _equilibrium_rule(N0, j, min(MAX_STEP, 0.6 / math.sqrt(N0)))
    k = (N0 + 1) // 2
    spin = np.tanh(y)
    level = (2 * k - 1) * poch(k, -0.5) / math.sqrt(math.pi) * np.exp(-k * np.log1p(np.sinh(y) ** 2))
    return y, weight, N0 * spin * betainc(0.5, k, spin**2) + level


def moments_by_quadrature(N0: int, j: float) -> tuple[float, float, float]:
    """<|M|>, <M^2> and <M^4>."""
    y, weight, modulus = _mean_modulus_by_node(N0, j)
    M2, M4 = _even_moments(float(N0), np.tanh(y) ** 2, weight)
    return float(weight @ modulus), M2, M4


def spread_slope_by_quadrature(N0: int, j: float) -> float:
    """The derivative in j of <M^2> - <|M|>^2, for j > 0.

    j enters only the weight, as exp(-N0 y^2 / 2j). So the derivative of a mean is its covariance with N0 y^2 / 2j^2.
    """
    y, weight, modulus = _mean_modulus_by_node(N0, j)
    square = N0 + N0 * (N0 - 1.0) * np.tanh(y) ** 2
    spread = square - 2.0 * (weight @ modulus) * modulus
    return float(weight @ ((spread - weight @ spread) * (y**2 - weight @ y**2))) * N0 / (2 * j**2)
