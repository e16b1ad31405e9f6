"""Random paths of RQ (section IV A), and how fast they forget their start."""

import numpy as np

from pqcore.physics.lattice import Floats, magnetisations
from pqcore.physics.quench.sampling import quench_each
from pqcore.physics.recycle.full_rows import stationary_row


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
