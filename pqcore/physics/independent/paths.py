"""Second routes to sampled paths.

Other code follows them again from the same random numbers, since no statistic could see a small bias.
The bounds on their noise hold for any sample size, with no normal approximation.
"""

import math

import numpy as np

from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.quench.chances import Chances

# Per check and point. Four checks over 10,000 points raise a false alarm with chance below 4e-6.
FALSE_ALARM = 1e-10


def _after_a_quench(M: Integers, T: int, row: Floats, uniform: Floats) -> Integers:
    """`row` is stage T as a row of a Block. A small number steps towards M = 0, and from there down."""
    outward = np.where(M < 0, -1, 1)
    if len(row) == 1:  # the even model has one half row for both signs of M
        inward_chance = row[0, np.abs(M) // 2]
    else:
        down, up = row[:, (T + M) // 2]
        inward_chance = np.where(M < 0, up, down)
    return np.where(uniform < inward_chance, M - outward, M + outward)


def pq_paths(chances: Chances, stages: list[int], count: int, generator: np.random.Generator) -> Floats:
    """M at each of `stages`, as (path, T)."""
    M = np.zeros(count, dtype=np.int64)
    paths = np.zeros((count, len(stages)))
    column_of = {T: column for column, T in enumerate(stages)}
    for first, block in chances.blocks():
        for T, row in enumerate(block, start=first):
            M = _after_a_quench(M, T, row, generator.random(count))
            if T + 1 in column_of:
                paths[:, column_of[T + 1]] = M
    return paths


def start_error(starts: Integers, P: Floats, generator: np.random.Generator) -> float:
    """How far the random number of any path lies outside the share that P gives to the path's first M."""
    cells = (starts + len(P) - 1) // 2
    up_to = np.cumsum(P)[cells]
    uniform = generator.random(len(starts))
    return float(np.maximum(uniform - up_to, up_to - P[cells] - uniform).max(initial=0.0))


def rq_paths(starts: Integers, before: Floats, cycles: int, generator: np.random.Generator) -> Floats:
    """M after each cycle of KS, as (path, cycle). `before` is the row of chances of stage T - 1."""
    T = before.shape[1]
    history = [starts]
    for _ in range(cycles):
        ups = (T + history[-1]) // 2
        ups -= generator.random(len(starts)) < ups / T
        history.append(_after_a_quench(2 * ups - (T - 1), T - 1, before, generator.random(len(starts))))
    return np.array(history, dtype=float).T


def path_statistics(paths: Floats, mean: float) -> tuple[Floats, float]:
    """The autocorrelation of M about `mean`, and the lag at which it first falls to 1/e."""
    deviations = paths - mean
    correlation = np.einsum("p,pc->c", deviations[:, 0], deviations) / np.square(deviations[:, 0]).sum()
    for lag, value in enumerate(correlation.tolist()):
        if value <= 1 / math.e:
            return correlation, float(np.interp(1 / math.e, [value, correlation[lag - 1]], [lag, lag - 1]))
    return correlation, math.nan


def distribution_distance(samples: Floats, P: Floats) -> float:
    """The Kolmogorov distance between samples of M and the full row P; inf if one is off the lattice."""
    T = len(P) - 1
    index = (samples + T) / 2
    if not np.all((index >= 0) & (index <= T) & (index == np.round(index))):
        return np.inf
    histogram = np.bincount(index.astype(np.int64), minlength=T + 1) / len(samples)
    return float(np.abs(np.cumsum(histogram - P)).max())


def distribution_bound(count: int, tests: int) -> float:
    """The distance that none of `tests` histograms should pass (Dvoretzky, Kiefer, Wolfowitz; Massart)."""
    return float(np.sqrt(np.log(2 * tests / FALSE_ALARM) / (2 * count)))


def mean_bound(envelope: Floats, P: Floats, count: int, tests: int) -> float:
    """The deviation that none of `tests` sample means should pass (Chernoff).

    No moment of the averaged variable's modulus may exceed that of `envelope` under P.
    """
    envelope, P = envelope[P > 0], P[P > 0]
    tilt = np.geomspace(1e-3, 300.0 * np.sqrt(len(P)), 120)[:, np.newaxis] / envelope.max()
    with np.errstate(over="ignore", invalid="ignore"):
        growth = (np.expm1(tilt * envelope) - tilt * envelope) @ P
    return float(np.nanmin((growth + np.log(2 * tests / FALSE_ALARM) / count) / tilt[:, 0]))
