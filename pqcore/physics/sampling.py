"""Random paths of PQ (section II) and of RQ (section IV A), and how fast those of RQ forget their start.

A quench lowers M with the chance q, and else raises it.
"""

from collections.abc import Iterable

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, Integers, magnetisations
from pqcore.physics.quench.chances import Chances, chances_at
from pqcore.physics.recycle.full_rows import stationary_row

_DRAWS_AT_ONCE = 2**15


def point_generator(seed: int, N0: int, j: float, stream: int, parameters: Iterable[float] = ()) -> np.random.Generator:
    """A generator that depends on the seed and the point alone, not on the rest of the study."""
    key = [N0]
    for number in (j, *parameters):
        bits = int(np.float64(number).view(np.uint64))
        key += [bits >> 32, bits & 0xFFFFFFFF]
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(*key, stream))))


@kernel("void(i8[::1], f8[:, ::1], i8, f8[::1])")
def quench_each(M: Integers, row: Floats, T: int, uniform: Floats) -> None:
    """Quench one spin on each path at stage T, in place. `uniform` has a random number for each."""
    for path in range(len(M)):
        down, up = chances_at(row, T, M[path])
        outward = 1 if M[path] >= 0 else -1
        goes_inward = uniform[path] < (down if outward > 0 else up)
        M[path] += -outward if goes_inward else outward


@kernel("void(i8[::1], f8[:, :, ::1], i8, f8[:, ::1])")
def _quench_rows(M: Integers, block: Floats, T_first: int, uniform: Floats) -> None:
    for row in range(len(block)):
        quench_each(M, block[row], T_first + row, uniform[row])


def sample_pq(chances: Chances, stages: Integers, count: int, generator: np.random.Generator) -> Floats:
    """M of `count` paths at each of `stages`, as (path, T)."""
    paths = np.zeros((len(stages), count))
    row_of = {T: row for row, T in enumerate(stages.tolist())}
    M = np.zeros(count, dtype=np.int64)
    uniform = np.empty((max(1, _DRAWS_AT_ONCE // count), count))
    for first, block in chances.blocks():
        for start in range(0, len(block), len(uniform)):
            rows = block[start : start + len(uniform)]
            _quench_rows(M, rows, first + start, generator.random(out=uniform[: len(rows)]))
        if first + len(block) in row_of:
            paths[row_of[first + len(block)]] = M
    return paths.T


def sample_rq(before: Floats, count: int, cycles: int, generator: np.random.Generator) -> Floats:
    """M of `count` stationary paths after 0..cycles cycles of KS, as (path, cycle).

    `before` is the row of chances of stage T - 1.
    """
    T = before.shape[1]
    paths = np.empty((cycles + 1, count))
    cumulative = np.cumsum(stationary_row(before))
    M = magnetisations(T)[np.searchsorted(cumulative[:-1], generator.random(count), side="right")]
    paths[0] = M
    for cycle in range(1, cycles + 1):
        release, quench = generator.random((2, count))
        releases_up_spin = release < (T + M) / (2 * T)
        M += np.where(releases_up_spin, -1, 1)
        quench_each(M, before, T - 1, quench)
        paths[cycle] = M
    return paths.T


def from_the_mean(paths: Floats, deviation: Floats) -> Floats:
    """M - <M> along paths at one stage, given the full row of that difference."""
    ups = (paths.astype(np.int64) + len(deviation) - 1) // 2
    return deviation[ups]


def autocorrelation(paths: Floats) -> Floats:
    """<x(0) x(n)> / <x(0)^2> over paths (path, cycle) of x = M - <M>.

    It is NaN if every path starts in the cell nearest to the mean, since the sample then shows no fluctuation.
    """
    if np.abs(paths[:, 0]).max() < 1.0:
        return np.full(paths.shape[1], np.nan)
    products = paths[:, 0] @ paths
    return products / products[0]


def decay_time(correlation: Floats) -> float:
    """The lag at which a correlation first falls to 1/e, interpolated; NaN if it does not."""
    level = np.exp(-1.0)
    below = np.flatnonzero(correlation <= level)
    if not len(below):
        return np.nan
    lag = below[0]
    return float(lag - (level - correlation[lag]) / (correlation[lag - 1] - correlation[lag]))
