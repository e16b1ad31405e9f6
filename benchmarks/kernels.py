"""The compiled kernels against NumPy."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.special import gammaln

import pqcore
from benchmarks.measure import GB, Row, best_times, python
from pqcore.physics import finite_rate, sampling
from pqcore.physics.lattice import Floats, half_table
from pqcore.physics.recursion import down_chances, last_row, mean_spin_table

J = 1.001


def _bare_recursion(N0: int) -> Floats:
    return down_chances(N0, J, np.array([1, N0 - 1])).row(1)


def _numpy_recursion(N0: int) -> Floats:
    q = last_row(N0, J)
    for T in range(N0 - 2, 0, -1):
        q = q[1:] / (1.0 - q[:-1] + q[1:])
        if T % 2 == 0:
            q = np.concatenate(([0.5], q))
    return q


def recursion(scratch: Path) -> Iterator[Row]:
    """The cost of a cell."""
    N0 = 32768
    cells = N0**2 // 4
    np.testing.assert_allclose(_numpy_recursion(N0), _bare_recursion(N0), rtol=1e-12)

    def divide(width: int) -> None:
        numerator, denominator, out = np.random.default_rng(0).uniform(1, 2, (3, width))
        for _ in range(cells // width):
            np.divide(numerator, denominator, out)

    times = best_times(
        lambda: _bare_recursion(N0), lambda: _numpy_recursion(N0), *(partial(divide, 2**n) for n in (12, 13, 14, 15))
    )
    ours, by_rows, *divisions = (1e9 * seconds / cells for seconds in times)
    bare = min(divisions)
    yield Row(
        "m_eq recursion, N0 = 32768: time / in-cache `np.divide`",
        ours / bare,
        f"{ours:.2f} and {bare:.2f} ns a cell",
        at_most=1.25,
    )
    yield Row("The same: speed-up over NumPy row by row", by_rows / ours, f"{by_rows:.2f} ns a cell", at_least=3)


def _direct_sums(N0: int) -> Floats:
    table = half_table(N0, N0)
    for T in range(N0):
        up = np.arange(N0 - T + 1)
        free = 2.0 * up - (N0 - T)
        total = np.arange(T % 2, T + 1, 2)[:, np.newaxis] + free
        exponent = J / (2 * N0) * total**2 - (gammaln(up + 1) + gammaln(up[::-1] + 1))
        weight = np.exp(exponent - exponent.max(axis=1, keepdims=True))
        table[T, : T // 2 + 1] = weight @ free / (weight.sum(axis=1) * (N0 - T))
    return table


def table(scratch: Path) -> Iterator[Row]:
    """A whole table of m_eq. Both sides use its symmetry."""
    N0 = 1024
    stages = np.arange(N0)

    def ours() -> Floats:
        return mean_spin_table(down_chances(N0, J, stages), stages)

    np.testing.assert_allclose(ours(), _direct_sums(N0), atol=1e-11)
    (fast,), (slow,) = best_times(ours, repeats=20), best_times(lambda: _direct_sums(N0), repeats=3)
    yield Row(
        "Full m_eq table, N0 = 1024: speed-up over vectorised direct sums",
        slow / fast,
        f"{1e3 * fast:.1f} and {1e3 * slow:.0f} ms",
        at_least=300,
    )


def solve(scratch: Path) -> Iterator[Row]:
    """One large point in memory."""
    whole, bare = best_times(lambda: pqcore.solve(65536, J, stages=65), lambda: _bare_recursion(65536), repeats=3)
    yield Row(
        "`solve(65536, j, stages=65)`: time / its bare recursion",
        whole / bare,
        f"{whole:.2f} and {bare:.2f} s",
        at_most=15,
    )
    peak = python(scratch, "-c", f"import pqcore; pqcore.solve(65536, {J}, stages=65)").peak_bytes
    yield Row("The same: peak memory, GB", peak / GB, "", at_most=2)


def open_questions(scratch: Path) -> Iterator[Row]:
    """Sampling, and finite-rate quenching."""
    N0, count = 1024, 10_000
    stages = np.arange(N0 + 1)
    chances, generator, uniform = (
        down_chances(N0, J, stages[:-1]),
        sampling.point_generator(0, N0, J, 0),
        np.empty(count),
    )

    def draw() -> None:
        for _ in range(N0):
            generator.random(out=uniform)

    paths, numbers = best_times(lambda: sampling.sample_pq(chances, stages, count, generator), draw)
    sides = f"{1e9 * paths / N0 / count:.1f} and {1e9 * numbers / N0 / count:.1f} ns a step"
    yield Row("10,000 PQ paths, N0 = 1024, all stages: time / drawing their numbers", paths / numbers, sides, at_most=5)
    (seconds,) = best_times(lambda: finite_rate.finite_rate_quench(256, J, 0.5, 256, stages[:257]), repeats=2)
    yield Row("Finite-rate quench, N0 = 256, 256 updates a stage: seconds", seconds, "", at_most=60)
