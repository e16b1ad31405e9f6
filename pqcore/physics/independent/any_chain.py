"""Second routes for any model. They need only its chances, or a full row of log P."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from pqcore.physics.independent.canonical import DirectSums
from pqcore.physics.independent.operators import log_stationary
from pqcore.physics.lattice import Floats, Integers, magnetisations
from pqcore.physics.martingale import ROUNDING_OF_DISTANCE
from pqcore.physics.quench.chances import Chances
from pqcore.physics.quench.shape import shallowest_dip
from pqcore.physics.recycle.full_rows import log_P_rq

_SMALLEST_LOG_WEIGHT = -700.0

# A row of up to so many cells is summed whole. Of a longer one, so many are summed beside those of its deepest dip.
_CELLS_SUMMED = 24


def forward_in_logarithms(chances: Chances, T0: int, M0: int) -> Iterator[tuple[int, Floats]]:
    """Each stage from T0 on, with the full row of log P(T, M | T0, M0)."""
    log_P = np.where(magnetisations(T0) == M0, 0.0, -np.inf)
    yield T0, log_P
    for T in range(T0, chances.N0):
        log_down, log_up = np.log(chances.full_row(T))
        later = np.append(log_P + log_down, -np.inf)
        later[1:] = np.logaddexp(later[1:], log_P + log_up)
        log_P = later
        yield T + 1, log_P


def mean_score(
    chances: Chances, origin: tuple[int, int], score_at: Callable[[int], Floats | float], wall: float = math.inf
) -> float:
    """The mean sum of the scores along a path from the origin (T0, M0), by the backward equation.

    `score_at` gives the full row of scores of a stage. A path stops where |M| >= wall, after its score there.
    """
    T0, M0 = origin
    expected = np.zeros(chances.N0 + 1) + score_at(chances.N0)
    for T, (down, up) in chances.descending(T0, chances.N0 - 1):
        expected = down * expected[:-1] + up * expected[1:]
        expected[np.abs(magnetisations(T)) >= wall] = 0.0
        expected += score_at(T)
    return float(expected[(T0 + M0) // 2])


def random_scores(T: int) -> Floats:
    """A full row of scores, always the same. They stay away from 0, so their mean sees an error in any one cell."""
    draws = np.random.default_rng(T).uniform(-1.0, 1.0, T + 1)
    return draws + np.copysign(1.0, draws)


def drift_by_paths(chances: Floats, later: Floats) -> Floats:
    """The full row of the drift, from the rows of chances of a stage and the next.

    The spin after the next differs from the next only on the paths down then up, and up then down.
    """
    down, up = chances
    later_down, later_up = later
    return 2.0 * (down * later_up[:-1] - up * later_down[1:])


def _depths(log_P: Floats) -> Floats:
    """How far each cell lies below both the highest cell to its left and the highest to its right."""
    highest_left = np.maximum.accumulate(log_P)
    highest_right = np.maximum.accumulate(log_P[::-1])[::-1]
    rim = np.minimum(highest_left, highest_right)
    rounding = 1e-15 * np.abs(rim)
    return np.where(np.isfinite(rim), rim - log_P - rounding, 0.0)


def deepest_dip(log_P: Floats) -> float:
    """How far log P falls between two maxima. It is 0 if there is only one."""
    return float(_depths(log_P).max(initial=0.0))


def cells_of_deepest_dip(log_P: Floats) -> Integers:
    """The positions of the bottom of that dip, and of the highest cell on each side of it."""
    bottom = _depths(log_P).argmax()
    return np.array([log_P[: bottom + 1].argmax(), bottom, bottom + log_P[bottom:].argmax()])


def has_peak_at(log_P: Floats, peak: float, tie: float, rounding: float) -> bool:
    """Whether `peak` is the largest M at which log P is within `tie` of its maximum, as far as `rounding` can tell."""
    T = len(log_P) - 1
    if not abs(peak) <= T or (T - peak) % 2:
        return False
    ups = int(T + peak) // 2
    level = log_P.max() - tie
    return bool(log_P[ups] >= level - rounding and not (log_P[ups + 1 :] > level + rounding).any())


def moments_by_pairs(log_weights: Floats) -> dict[str, float]:
    """The final moments, by the name of each scalar. The central ones come from two independent draws M and M'.

    The variance is <(M - M')^2> / 2, and <(M - M')^4> is 2 mu_4 + 6 variance^2.
    """
    N0 = len(log_weights) - 1
    log_weights = log_weights - log_weights.max()
    ups = np.flatnonzero(log_weights > _SMALLEST_LOG_WEIGHT)
    weights = np.exp(log_weights[ups])
    total = weights.sum()
    M = 2.0 * ups - N0

    def mean(values: Floats) -> float:
        return float(weights @ values / total)

    x = M - M[weights.argmax()]
    x1, x2, x3, x4 = mean(x), mean(x * x), mean(x * x * x), mean((x * x) ** 2)
    variance = x2 - x1**2
    fourth_of_difference = 2 * x4 - 8 * x3 * x1 + 6 * x2**2
    return {
        "mean_M": mean(M),
        "mean_abs_M": mean(np.abs(M)),
        "mean_M2": mean(M * M),
        "mean_M4": mean((M * M) ** 2),
        "susceptibility": variance / N0,
        "binder": 2.0 - fourth_of_difference / variance / variance / 6 if variance else math.nan,
    }


def mean_in_field(log_weights: Floats, h: float) -> float:
    """<M> under an energy that is even but for -h M, from one side of P. The other weighs exp(-2 |h M|) of it."""
    weights = np.exp(log_weights - log_weights.max())
    M = np.arange(1.0 - len(weights), len(weights), 2.0)
    favoured = M > 0 if h > 0 else M < 0
    excess = -np.expm1(-2.0 * h * M[favoured])
    return float(weights[favoured] @ (M[favoured] * excess) / weights.sum())


def _first_bimodal(onset: float, N0: int) -> int | None:
    """The stage that an onset names, or N0 + 1 for NaN. None if it names no stage."""
    if math.isnan(onset):
        return N0 + 1
    return int(onset) if 2 <= onset <= N0 and onset % 1 == 0 else None


def _has_two_maxima(dip: float, N0: int) -> bool:
    return dip > shallowest_dip(N0) / 2


def has_one_maximum(dip: float, N0: int, rounding: float) -> bool:
    """Whether the deepest dip of a row is too shallow to count."""
    return dip <= shallowest_dip(N0) + rounding


def _summed_dip(chances: Chances, sums: DirectSums, T: int) -> float:
    """The deepest dip at stage T, from direct sums. The chances only say at which cells to look for it."""
    around_dip = cells_of_deepest_dip(log_P_rq(chances.full_row(T - 1)))
    ups = np.union1d(around_dip, np.linspace(0, T, _CELLS_SUMMED).round().astype(np.int64))
    return deepest_dip(sums.log_P(np.full(len(ups), T), 2 * ups - T))


def is_onset_of_energy(chances: Chances, sums: DirectSums, onset: float, rounding: float) -> bool:
    """Whether P splits at that stage. Bimodality persists, so the two stages around the onset decide."""
    N0 = chances.N0
    first = _first_bimodal(onset, N0)
    if first is None:
        return False
    chances = chances.up_to(first - 1)  # one sweep serves both stages
    is_split = _has_two_maxima(_summed_dip(chances, sums, first), N0)
    return is_split and has_one_maximum(_summed_dip(chances, sums, first - 1), N0, rounding)


class SecondPass:
    """What the master equation in logarithms finds at every stage of a mean spin."""

    def __init__(self, chances: Chances) -> None:
        self.dips = np.zeros(chances.N0 + 1)
        self.largest_drift = 0.0
        distances = []
        has_zero_rate = False
        earlier = None
        for T, log_P in forward_in_logarithms(chances, 0, 0):
            self.dips[T] = deepest_dip(log_P)
            if T:
                before = chances.full_row(T - 1)
                shared = np.exp(np.minimum(log_P, log_stationary(before)))
                distances.append(1.0 - shared.sum())
                has_zero_rate |= not before.all()
                if earlier is not None:
                    self.largest_drift = max(self.largest_drift, np.abs(drift_by_paths(earlier, before)).max())
                earlier = before
        self.final = log_P
        largest_distance = max((each for each in distances if not math.isnan(each)), default=0.0)
        is_undecided = has_zero_rate and largest_distance <= ROUNDING_OF_DISTANCE
        self.largest_rq_distance = math.nan if is_undecided else largest_distance

    def has_onset(self, onset: float, rounding: float) -> bool:
        """Whether P has one maximum just before that stage, and two from then on."""
        N0 = len(self.dips) - 1
        first = _first_bimodal(onset, N0)
        if first is None:
            return False
        stays_split = _has_two_maxima(self.dips[first:].min(initial=math.inf), N0)
        return stays_split and has_one_maximum(self.dips[first - 1], N0, rounding)
