"""Compare sampled paths with exact distributions, within bounds that noise almost never passes."""

import numpy as np

from pqcore.engine.checks.findings import Findings, largest, mismatch
from pqcore.engine.checks.stored_points import StoredPoints
from pqcore.physics.independent.determinant import gap_error
from pqcore.physics.independent.distances import probability_distance
from pqcore.physics.independent.noise_bounds import distribution_bound, distribution_distance, mean_bound
from pqcore.physics.lattice import magnetisations, mirror
from pqcore.physics.recycle.relaxation import relax, stationary_row
from pqcore.physics.recycle.spectrum import slow_mode
from pqcore.steps.rq.check import gap_tolerance
from pqcore.steps.trajectories.compute import compute

_LAGS = 24


def _check_pq(stored: StoredPoints) -> Findings:
    paths = stored.read("pq_path")[0]
    yield "trajectories_steps", np.count_nonzero(~(np.abs(np.diff(paths)) <= np.diff(stored.stages))), 0
    bound = distribution_bound(len(paths), len(stored.stages))
    for slab in stored.slabs():
        P = stored.cells("P", slab)[0]
        for row, samples in enumerate(paths[:, slab.rows].T):
            exact = mirror(slab.row(P, row), slab.labels[row])
            yield "trajectories_pq_histogram", distribution_distance(samples, exact), bound


def _check_rq(stored: StoredPoints) -> Findings:
    T, paths = stored.settings["T"], stored.read("rq_path")[0]
    count, q_before, M = len(paths), stored.given.chances.row(T - 1), magnetisations(T)
    yield "trajectories_steps", np.count_nonzero(~(np.abs(np.diff(paths)) <= 2)), 0
    lags = np.unique(np.append(0, np.geomspace(1, paths.shape[1] - 1, _LAGS).round().astype(np.int64)))
    P = stationary_row(q_before, T)
    distance = max(distribution_distance(paths[:, lag], P) for lag in lags)
    yield "trajectories_rq_histogram", distance, distribution_bound(count, len(lags))
    if distance == np.inf:
        return

    variance, sampled_variance = float(P @ M**2), np.mean(paths[:, 0] ** 2)
    sampled = stored.read("rq_autocorrelation")[0, lags] * sampled_variance if sampled_variance else 0.0
    error = largest(sampled - relax(P * M, q_before, lags) @ M) / variance
    yield "trajectories_autocorrelation", error, mean_bound(M**2 / variance, P, count, len(lags))

    # M mixes several modes, but the slow one alone decays exactly as (1 - gap)^n.
    log_gap, half_mode = slow_mode(q_before, T)
    error = max(
        gap_error(q_before, T, log_gap),
        probability_distance(stored.read("rq_path_gap")[:, np.newaxis], np.array([[log_gap]]))[0],
    )
    yield "trajectories_exact_gap", error, gap_tolerance(stored)
    mode = np.sign(M) * mirror(half_mode, T)
    mode /= P @ np.abs(mode)
    decay = np.sign(paths[:, 0]) @ mode[((paths[:, lags] + T) / 2).astype(np.int64)] / count
    error = largest(decay - (1.0 - stored.read("rq_path_gap")) ** lags)
    yield "trajectories_gap", error, mean_bound(np.abs(mode), P, count, len(lags))


def check(stored: StoredPoints) -> Findings:
    """The checks of STEP.checks."""
    yield from _check_pq(stored) if "pq_path" in stored.variables else _check_rq(stored)
    # No statistic can see one wrong path, but the seed decides them all.
    for name, replayed in compute(stored.given).items():
        if name != "rq_path_gap":
            yield "trajectories_replay", mismatch(stored.read(name)[0], replayed, np.fmax(1.0, np.abs(replayed))), 1e-12
