"""The equilibrium distribution of the total magnetisation, C(N0, k) exp(j M^2 / 2 N0), and its moments."""

from dataclasses import dataclass

import numpy as np

from pqcore.physics.lattice import Floats

LARGEST_SUMMED_SIZE = 2**21
_NODES = 2**15


@dataclass(frozen=True)
class Moments:
    """Means of powers of |M| for N0 spins."""

    N0: int
    abs_M: float
    M2: float
    abs_M3: float
    M4: float
    M6: float

    @property
    def susceptibility(self) -> float:
        """<M^2> / N0."""
        return self.M2 / self.N0

    @property
    def binder(self) -> float:
        """1 - <M^4> / (3 <M^2>^2)."""
        return 1.0 - self.M4 / (3.0 * self.M2**2)

    @property
    def spread_slope(self) -> float:
        """2 N0 / <M^2>^2 times the derivative in j of <M^2> - <|M|>^2."""
        return (self.M4 - self.M2**2 - 2.0 * self.abs_M * (self.abs_M3 - self.abs_M * self.M2)) / self.M2**2

    @property
    def binder_slope(self) -> float:
        """The derivative of the Binder cumulant in j, from d<A>/dj = cov(A, M^2) / 2 N0."""
        return (2.0 * self.M4**2 / self.M2 - self.M4 * self.M2 - self.M6) / (6.0 * self.N0 * self.M2**2)


def _moments(N0: int, M: Floats, mass: Floats, abs_M_correction: float = 0.0) -> Moments:
    total = mass.sum()
    first, *higher = (float((mass * M**power).sum() / total) for power in (1, 2, 3, 4, 6))
    return Moments(N0, first + abs_M_correction / total, *higher)


def moments_of_row(N0: int, half: Floats) -> Moments:
    """The moments of an even distribution, given as a half row of stage N0."""
    M = np.arange(N0 % 2, N0 + 1, 2.0)
    return _moments(N0, M, np.where(M > 0, 2.0, 1.0) * half)


def equilibrium_row(N0: int, j: float) -> Floats:
    """The half row of the equilibrium distribution."""
    M = np.arange(N0 % 2, N0, 2.0)
    steps = np.log1p(-2.0 * (M + 1) / (N0 + M + 2)) + 2.0 * j * (M + 1) / N0
    # Summing outward from the peak keeps the logarithms small where the weight is.
    peak = np.count_nonzero(steps > 0)
    weight = np.exp(np.concatenate([-np.cumsum(steps[:peak][::-1])[::-1], [0.0], np.cumsum(steps[peak:])]))
    return weight / (2.0 * weight.sum() - (0.0 if N0 % 2 else weight[0]))


def _stirling_log_weight(N0: int, j: float, M: Floats) -> Floats:
    square = (M / N0) ** 2
    rate = np.polyval([1 / (2 * n * (2 * n - 1)) for n in range(23, 1, -1)] + [(1.0 - j) / 2.0, 0.0], square)
    return -N0 * rate - np.log1p(-square) / 2.0 - square / (3.0 * N0 * (1.0 - square))


def near_critical_moments(N0: int, j: float) -> Moments:
    """The moments for large N0 and j <= 1.05, by Stirling's series and a trapezoid rule in M."""
    if j > 1.05:
        raise ValueError(f"the moments of {N0} spins are available up to j = 1.05, not at j = {j}")
    reach = 9.0 * np.sqrt(N0)
    while _stirling_log_weight(N0, j, np.array([reach]))[0] > -70.0:
        reach *= 1.1
    M, step = np.linspace(0.0, reach, _NODES, retstep=True)
    log_weight = _stirling_log_weight(N0, j, M)
    mass = np.exp(log_weight - log_weight.max())
    # |M| has a kink at 0: trade this rule's Euler-Maclaurin term for that of the lattice.
    kink = mass[0] * (step**2 / 12.0 + (1 / 6 if N0 % 2 else -1 / 3)) / step
    mass[0] /= 2.0
    return _moments(N0, M, mass, float(kink))


def equilibrium_moments(N0: int, j: float) -> Moments:
    """The moments in equilibrium: at any j up to LARGEST_SUMMED_SIZE spins, and for j <= 1.05 beyond."""
    if N0 > LARGEST_SUMMED_SIZE or (N0 > 2**17 and j <= 1.05):
        return near_critical_moments(N0, j)
    return moments_of_row(N0, equilibrium_row(N0, j))
