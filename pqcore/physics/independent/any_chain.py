"""Second routes for any model. They need only its chances, or a full row of log P."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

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
    highest_left = np.maximum.accumulate(log_P, axis=-1)
    highest_right = np.maximum.accumulate(log_P[..., ::-1], axis=-1)[..., ::-1]
    rim = np.minimum(highest_left, highest_right)
    rounding = 1e-15 * np.abs(rim)
    return np.where(np.isfinite(rim), rim - log_P - rounding, 0.0)


def deepest_dip(log_P: Floats) -> Floats:
    """How far log P falls between two maxima, along the last axis. It is 0 if there is only one."""
    return _depths(log_P).max(axis=-1, initial=0.0)


def _cells_of_deepest_dip(log_P: Floats) -> Integers:
    """For (points, cells): the positions of the bottom of that dip, and of the highest cell on each side of it."""
    bottom = _depths(log_P).argmax(axis=1, keepdims=True)
    cells = np.arange(log_P.shape[1])
    left = np.where(cells <= bottom, log_P, -np.inf).argmax(axis=1)
    right = np.where(cells >= bottom, log_P, -np.inf).argmax(axis=1)
    return np.column_stack([left, bottom, right])


def has_peak_at(log_P: Floats, peaks: Floats, tie: float, rounding: Floats | float) -> NDArray[np.bool_]:
    """For (points, cells): whether each peak is the largest M at which log P is within `tie` of its maximum.

    `rounding` bounds the error of log P, so any cell that near may be the peak.
    """
    T = log_P.shape[1] - 1
    is_cell = (np.abs(peaks) <= T) & ((T - peaks) % 2 == 0)
    ups = np.where(is_cell, (T + peaks) // 2, 0).astype(np.int64)
    level = log_P.max(axis=1) - tie
    highest_beyond = log_P.max(axis=1, where=np.arange(T + 1) > ups[:, np.newaxis], initial=-np.inf)
    at_peak = log_P[np.arange(len(ups)), ups]
    return is_cell & (at_peak >= level - rounding) & ~(highest_beyond > level + rounding)


def _weights_that_count(log_weights: Floats) -> tuple[Floats, Floats]:
    """For (points, cells): the M at which any point has weight, and the normalised weights there."""
    log_weights = log_weights - log_weights.max(axis=1, keepdims=True)
    counts = log_weights > _SMALLEST_LOG_WEIGHT
    ups = np.flatnonzero(counts.any(axis=0))
    weights = np.exp(log_weights[:, ups], where=counts[:, ups], out=np.zeros((len(counts), len(ups))))
    return 2.0 * ups - (counts.shape[1] - 1), weights / weights.sum(axis=1, keepdims=True)


def moments_by_pairs(log_weights: Floats, fields: Floats | None = None) -> dict[str, Floats]:
    """The final moments of (points, cells), by the name of each scalar.

    The central ones come from two independent draws M and M'. The variance is <(M - M')^2> / 2, and <(M - M')^4> is
    2 mu_4 + 6 variance^2. Give the `fields` h if each energy is even but for -h M. Then <M> comes from one side of P,
    since the other weighs exp(-2 |h M|) of it.
    """
    N0 = log_weights.shape[1] - 1
    M, weights = _weights_that_count(log_weights)

    def mean(values: Floats) -> Floats:
        return np.vecdot(weights, values)

    x = M - M[weights.argmax(axis=1), np.newaxis]
    square = x * x
    x1, x2, x3, x4 = mean(x), mean(square), mean(square * x), mean(square * square)
    variance = x2 - x1**2
    fourth_of_difference = 2 * x4 - 8 * x3 * x1 + 6 * x2**2
    excess = 1.0 if fields is None else -np.expm1(-2.0 * np.maximum(np.outer(fields, M), 0.0))
    return {
        "mean_M": mean(M * excess),
        "mean_abs_M": mean(np.abs(M)),
        "mean_M2": mean(M * M),
        "mean_M4": mean((M * M) ** 2),
        "susceptibility": variance / N0,
        "binder": np.where(variance == 0, np.nan, 2.0 - fourth_of_difference / variance / variance / 6),
    }


def _names_a_stage(onset: Floats | float, N0: int) -> NDArray[np.bool_]:
    return np.asarray((onset >= 2) & (onset <= N0) & (onset % 1 == 0))


def _has_two_maxima(dip: Floats, N0: int) -> NDArray[np.bool_]:
    return dip > shallowest_dip(N0) / 2


def has_one_maximum(dip: Floats, N0: int, rounding: Floats | float) -> NDArray[np.bool_]:
    """Whether the deepest dip of a row is too shallow to count."""
    return dip <= shallowest_dip(N0) + rounding


def _summed_dips(chances: Sequence[Chances], sums: DirectSums, stages: Integers) -> Floats:
    """The deepest dip of each point at its stage, from direct sums. The chances only say where to look for it."""
    log_P = np.full((len(stages), stages.max() + 1), -np.inf)  # such padding makes no dip
    for row, of_point, T in zip(log_P, chances, stages.tolist(), strict=True):
        row[: T + 1] = log_P_rq(of_point.full_row(T - 1))
    evenly_spread = np.linspace(0, stages, min(_CELLS_SUMMED, log_P.shape[1]), axis=1).round().astype(np.int64)
    ups = np.sort(np.hstack([_cells_of_deepest_dip(log_P), evenly_spread]), axis=1)
    T = np.repeat(stages[:, np.newaxis], ups.shape[1], axis=1)
    return deepest_dip(sums.log_P(T, 2 * ups - T))


def are_onsets_of_energy(
    chances: Sequence[Chances], sums: DirectSums, onsets: Floats, rounding: Floats
) -> NDArray[np.bool_]:
    """Whether P splits at that stage, at each point. Bimodality persists, so the two stages around the onset decide."""
    N0 = chances[0].N0
    is_stage = _names_a_stage(onsets, N0)
    if not is_stage.any():
        return is_stage
    stages = np.where(is_stage, onsets, N0).astype(np.int64)
    # One sweep serves both stages.
    chances = [of_point.up_to(T - 1) for of_point, T in zip(chances, stages.tolist(), strict=True)]
    is_split = _has_two_maxima(_summed_dips(chances, sums, stages), N0)
    return is_stage & is_split & has_one_maximum(_summed_dips(chances, sums, stages - 1), N0, rounding)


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
        largest_distance = math.nan if any(map(math.isnan, distances)) else max(0.0, *distances)
        is_undecided = has_zero_rate and largest_distance <= ROUNDING_OF_DISTANCE
        self.largest_rq_distance = math.nan if is_undecided else largest_distance

    def has_onset(self, onset: float, rounding: float) -> bool:
        """Whether P has one maximum just before that stage, and two from then on."""
        N0 = len(self.dips) - 1
        if not (math.isnan(onset) or _names_a_stage(onset, N0)):
            return False
        first = N0 + 1 if math.isnan(onset) else int(onset)
        stays_split = _has_two_maxima(self.dips[first:].min(initial=math.inf), N0)
        return bool(stays_split and has_one_maximum(self.dips[first - 1], N0, rounding))
