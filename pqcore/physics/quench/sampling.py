"""Random paths of PQ (section II) and RQ (section IV A). A quench lowers M with the chance q, and else raises it."""

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.lattice import Floats, Integers, magnetisations
from pqcore.physics.quench.recursion import DownChances
from pqcore.physics.recycle.relaxation import stationary_row

_DRAWS_AT_ONCE = 2**15


def point_generator(seed: int, N0: int, j: float, stream: int) -> np.random.Generator:
    """A generator that depends on the seed and the point alone, not on the rest of the study."""
    bits = int(np.float64(j).view(np.uint64))
    key = (N0, bits >> 32, bits & 0xFFFFFFFF, stream)
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


@kernel("void(i8[::1], f8[::1], f8[::1])")
def _quench(M: Integers, q: Floats, uniform: Floats) -> None:
    for path in range(len(M)):
        outward = 1 if M[path] >= 0 else -1
        M[path] += outward * (1 - 2 * (uniform[path] < q[abs(M[path]) >> 1]))


@kernel("void(i8[::1], f8[:, ::1], f8[:, ::1])")
def _quench_rows(M: Integers, block: Floats, uniform: Floats) -> None:
    for row in range(len(block)):
        _quench(M, block[row], uniform[row])


def sample_pq(chances: DownChances, stages: Integers, count: int, generator: np.random.Generator) -> Floats:
    """M of `count` paths at each of `stages`, as (path, T)."""
    paths = np.zeros((len(stages), count))
    row_of = {T: row for row, T in enumerate(stages.tolist())}
    M = np.zeros(count, dtype=np.int64)
    uniform = np.empty((max(1, _DRAWS_AT_ONCE // count), count))
    for first, block in chances.blocks():
        for start in range(0, len(block), len(uniform)):
            rows = block[start : start + len(uniform)]
            _quench_rows(M, rows, generator.random(out=uniform[: len(rows)]))
        if first + len(block) in row_of:
            paths[row_of[first + len(block)]] = M
    return paths.T


def sample_rq(q_before: Floats, T: int, count: int, cycles: int, generator: np.random.Generator) -> Floats:
    """M of `count` stationary paths after 0..cycles cycles of KS, as (path, cycle)."""
    paths = np.empty((cycles + 1, count))
    cumulative = np.cumsum(stationary_row(q_before, T))
    M = magnetisations(T)[np.searchsorted(cumulative[:-1], generator.random(count), side="right")]
    paths[0] = M
    for cycle in range(1, cycles + 1):
        release, quench = generator.random((2, count))
        M += 1 - 2 * (release < (T + M) / (2 * T))
        _quench(M, q_before, quench)
        paths[cycle] = M
    return paths.T


def autocorrelation(paths: Floats) -> Floats:
    """<M(0) M(n)> / <M(0)^2> over stationary paths (path, cycle); NaN if every path starts at 0."""
    products = paths[:, 0] @ paths
    return products / products[0] if products[0] else np.full(len(products), np.nan)


def decay_time(correlation: Floats) -> float:
    """The lag at which a correlation first falls to 1/e, interpolated; NaN if it does not."""
    level = np.exp(-1.0)
    below = np.flatnonzero(correlation <= level)
    if not len(below):
        return np.nan
    lag = below[0]
    return float(lag - (level - correlation[lag]) / (correlation[lag - 1] - correlation[lag]))
