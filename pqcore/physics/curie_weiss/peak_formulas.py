"""The peak of P at large N0, as the paper prints it and as corrected. Figures draw these, so they need no SciPy."""

from pqcore.physics.curie_weiss.asymptotics import _root_or_zero
from pqcore.physics.lattice import Floats


def printed_peak(N0: Floats, j: Floats, T: Floats) -> Floats:
    """The paper's peak, (T + 2) sqrt(3 (j - 1 + 2 / N0)), or 0 where that is imaginary."""
    return (T + 2) * _root_or_zero(3 * (j - 1 + 2 / N0))


def corrected_peak(N0: Floats, j: Floats, T: Floats) -> Floats:
    """The peak with one more term, (T + 1) sqrt(3 (j - 1 + 2 / N0 - 1 / T)), or 0 before the onset."""
    return (T + 1) * _root_or_zero(3 * (j - 1 + 2 / N0 - 1 / T))
