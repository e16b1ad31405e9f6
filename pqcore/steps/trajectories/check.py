"""Compare sampled paths with exact distributions, within bounds that noise almost never passes."""

import numpy as np

from pqcore.physics.lattice import magnetisations, mirror
from pqcore.physics.noise_bounds import distribution_bound, distribution_distance, mean_bound
from pqcore.physics.rq_relaxation import relax, stationary_row
from pqcore.physics.rq_spectrum import gap_error, slow_mode
from pqcore.steps.checking import Findings, StoredPoint, probability_distance
from pqcore.steps.residuals import largest, mismatch
from pqcore.steps.rq.check import gap_tolerance
from pqcore.steps.trajectories.compute import compute

_LAGS = 24


def _check_pq(point: StoredPoint) -> Findings:
    paths = point.read("pq_path")
    yield "trajectories_steps", np.count_nonzero(~(np.abs(np.diff(paths)) <= np.diff(point.stages))), 0
    bound = distribution_bound(len(paths), len(point.stages))
    for slab in point.slabs():
        P = point.cells("P", slab)
        for row, samples in enumerate(paths[:, slab.rows].T):
            exact = mirror(slab.row(P, row), slab.labels[row])
            yield "trajectories_pq_histogram", distribution_distance(samples, exact), bound


def _check_rq(point: StoredPoint) -> Findings:
    T, paths = point.settings["T"], point.read("rq_path")
    count, q_before, M = len(paths), point.chances.row(T - 1), magnetisations(T)
    yield "trajectories_steps", np.count_nonzero(~(np.abs(np.diff(paths)) <= 2)), 0
    lags = np.unique(np.append(0, np.geomspace(1, paths.shape[1] - 1, _LAGS).round().astype(np.int64)))
    P = stationary_row(q_before, T)
    distance = max(distribution_distance(paths[:, lag], P) for lag in lags)
    yield "trajectories_rq_histogram", distance, distribution_bound(count, len(lags))
    if distance == np.inf:
        return

    variance, sampled_variance = float(P @ M**2), np.mean(paths[:, 0] ** 2)
    sampled = point.read("rq_autocorrelation")[lags] * sampled_variance if sampled_variance else 0.0
    error = largest(sampled - relax(P * M, q_before, lags) @ M) / variance
    yield "trajectories_autocorrelation", error, mean_bound(M**2 / variance, P, count, len(lags))

    # M mixes several modes, but the slow one alone decays exactly as (1 - gap)^n.
    log_gap, half_mode = slow_mode(q_before, T)
    error = max(gap_error(q_before, T, log_gap), probability_distance(point.read("rq_path_gap"), np.array(log_gap)))
    yield "trajectories_exact_gap", error, gap_tolerance(point)
    mode = np.sign(M) * mirror(half_mode, T)
    mode /= P @ np.abs(mode)
    decay = np.sign(paths[:, 0]) @ mode[((paths[:, lags] + T) / 2).astype(np.int64)] / count
    error = largest(decay - (1.0 - point.read("rq_path_gap")) ** lags)
    yield "trajectories_gap", error, mean_bound(np.abs(mode), P, count, len(lags))


def check(point: StoredPoint) -> Findings:
    """The checks of STEP.checks."""
    yield from _check_pq(point) if "pq_path" in point.variables else _check_rq(point)
    # No statistic can see one wrong path, but the seed decides them all.
    for name, replayed in compute(point).items():
        if name != "rq_path_gap":
            yield "trajectories_replay", mismatch(point.read(name), replayed, np.fmax(1.0, np.abs(replayed))), 1e-12
