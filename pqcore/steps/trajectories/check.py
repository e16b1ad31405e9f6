"""Compare sampled paths with exact distributions, within bounds that noise almost never passes."""

import numpy as np
from numpy.typing import ArrayLike

from pqcore.engine.checks.findings import Findings, largest, mismatch
from pqcore.engine.checks.stored_points import StoredPoints
from pqcore.physics.independent.determinant import gap_error
from pqcore.physics.independent.distances import probability_distance
from pqcore.physics.independent.noise_bounds import distribution_bound, distribution_distance, mean_bound
from pqcore.physics.lattice import Floats, magnetisations, mirror
from pqcore.physics.recycle.relaxation import relax, stationary_row
from pqcore.physics.recycle.spectrum import slow_mode
from pqcore.steps.rq.check import gap_tolerance
from pqcore.steps.trajectories.compute import compute

_LAGS = 24


def _steps_longer_than(longest: ArrayLike, paths: Floats) -> int:
    is_allowed = np.abs(np.diff(paths)) <= longest  # false for NaN too
    return int(np.count_nonzero(~is_allowed))


def _check_pq(stored: StoredPoints) -> Findings:
    paths = stored.read("pq_path")[0]
    yield "trajectories_steps", _steps_longer_than(np.diff(stored.stages), paths), 0
    bound = distribution_bound(len(paths), len(stored.stages))
    for slab in stored.slabs():
        P = stored.cells("P", slab)[0]
        for row, samples in enumerate(paths[:, slab.rows].T):
            exact = mirror(slab.row(P, row), slab.labels[row])
            yield "trajectories_pq_histogram", distribution_distance(samples, exact), bound


def _check_rq(stored: StoredPoints) -> Findings:
    T = stored.settings["T"]
    M = magnetisations(T)
    q_before = stored.given.chances.row(T - 1)
    paths = stored.read("rq_path")[0]
    count = len(paths)
    yield "trajectories_steps", _steps_longer_than(2, paths), 0
    lags = np.unique(np.append(0, np.geomspace(1, paths.shape[1] - 1, _LAGS).round().astype(np.int64)))
    P = stationary_row(q_before, T)
    distance = max(distribution_distance(paths[:, lag], P) for lag in lags)
    yield "trajectories_rq_histogram", distance, distribution_bound(count, len(lags))
    if distance == np.inf:  # a path has left the lattice, so it cannot be used below
        return

    variance = float(P @ M**2)
    sampled_variance = np.mean(paths[:, 0] ** 2)
    sampled = stored.read("rq_autocorrelation")[0, lags] * sampled_variance if sampled_variance else 0.0
    error = largest(sampled - relax(P * M, q_before, lags) @ M) / variance
    yield "trajectories_autocorrelation", error, mean_bound(M**2 / variance, P, count, len(lags))

    # M mixes several modes, but the slow one alone decays exactly as (1 - gap)^n.
    log_gap, half_mode = slow_mode(q_before, T)
    stored_gap = stored.read("rq_path_gap")
    (from_stored,) = probability_distance(stored_gap[:, np.newaxis], np.array([[log_gap]]))
    error = max(gap_error(q_before, T, log_gap), from_stored)
    yield "trajectories_exact_gap", error, gap_tolerance(stored)
    mode = np.sign(M) * mirror(half_mode, T)
    mode /= P @ np.abs(mode)
    ups = ((paths[:, lags] + T) / 2).astype(np.int64)
    decay = np.sign(paths[:, 0]) @ mode[ups] / count
    error = largest(decay - (1.0 - stored_gap) ** lags)
    yield "trajectories_gap", error, mean_bound(np.abs(mode), P, count, len(lags))


def check(stored: StoredPoints) -> Findings:
    """Check the sampled paths of PQ or of RQ. STEP.checks says what each finding compares."""
    if stored.wants("pq_path"):
        yield from _check_pq(stored)
    else:
        yield from _check_rq(stored)
    # No statistic can see one wrong path, but the seed decides them all.
    for name, replayed in compute(stored.given).items():
        if name != "rq_path_gap":
            yield "trajectories_replay", mismatch(stored.read(name)[0], replayed, np.fmax(1.0, np.abs(replayed))), 1e-12
