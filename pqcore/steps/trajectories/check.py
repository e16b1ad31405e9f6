"""Compare sampled paths with exact distributions, within bounds that noise almost never passes."""

import numpy as np
from numpy.typing import ArrayLike

from pqcore.engine.checks.findings import Findings, largest, mismatch
from pqcore.engine.checks.stored_points import StoredPoints
from pqcore.physics.independent.distances import probability_distance
from pqcore.physics.independent.operators import log_stationary
from pqcore.physics.independent.paths import (
    distribution_bound,
    distribution_distance,
    mean_bound,
    path_statistics,
    pq_paths,
    rq_paths,
    start_error,
)
from pqcore.physics.independent.spectrum import gap_bracket
from pqcore.physics.lattice import Floats, Integers, magnetisations, mirror
from pqcore.physics.recycle.full_rows import log_P_rq, stationary_deviations
from pqcore.physics.recycle.full_spectrum import log_gap
from pqcore.physics.recycle.half_rows import slow_mode
from pqcore.physics.recycle.relaxation import relax
from pqcore.physics.sampling import from_the_mean
from pqcore.steps.rq.check import gap_tolerance
from pqcore.steps.trajectories.compute import generator_of

_LAGS = 24


def _steps_longer_than(longest: ArrayLike, paths: Floats) -> int:
    is_allowed = np.abs(np.diff(paths)) <= longest  # false for NaN too
    return int(np.count_nonzero(~is_allowed))


def _replay_pq(stored: StoredPoints, paths: Floats) -> Findings:
    chances = stored.chain.chances
    again = pq_paths(chances, stored.stages.tolist(), len(paths), generator_of(stored.given))
    yield "trajectories_replay", mismatch(paths, again), 0
    yield from stored.check_chances("trajectories_replay", chances.full_row(stored.N0 // 2))


def _check_pq(stored: StoredPoints) -> Findings:
    paths = stored.read("pq_path")[0]
    yield "trajectories_steps", _steps_longer_than(np.diff(stored.stages), paths), 0
    bound = distribution_bound(len(paths), len(stored.stages))
    for slab in stored.slabs():
        P = stored.cells("P", slab)[0]
        for row, samples in enumerate(paths[:, slab.rows].T):
            yield "trajectories_pq_histogram", distribution_distance(samples, slab.full_row(P, row)), bound
    yield from stored.unless_code_is_needed("trajectories_replay", _replay_pq(stored, paths))


def _check_slow_mode(stored: StoredPoints, paths: Floats, lags: Integers, P: Floats) -> Findings:
    """M mixes several modes, but the slow one alone decays exactly as (1 - gap)^n. The even model has it at hand."""
    T = stored.settings["T"]
    _, half_mode = slow_mode(stored.chain.chances.row(T - 1), T)
    mode = np.sign(magnetisations(T)) * mirror(half_mode, T)
    mode /= P @ np.abs(mode)
    ups = ((paths[:, lags] + T) / 2).astype(np.int64)
    decay = np.sign(paths[:, 0]) @ mode[ups] / len(paths)
    error = largest(decay - (1.0 - stored.read("rq_path_gap")) ** lags)
    yield "trajectories_gap", error, mean_bound(np.abs(mode), P, len(paths), len(lags))


def _check_gap(stored: StoredPoints, before: Floats) -> Findings:
    logarithm = log_gap(before, log_P_rq(before))  # the stored gap may be too small to have one
    (tolerance,) = gap_tolerance(stored)
    (from_stored,) = probability_distance(stored.read("rq_path_gap")[:, np.newaxis], np.array([[logarithm]]))
    yield "trajectories_exact_gap", max(gap_bracket(before, logarithm, tolerance), from_stored), tolerance


def _replay_rq(stored: StoredPoints, paths: Floats, before: Floats) -> Findings:
    generator = generator_of(stored.given)
    starts = paths[:, 0].astype(np.int64)
    P = np.exp(log_stationary(before))
    yield "trajectories_replay", start_error(starts, P, generator), stored.log_tolerance
    yield "trajectories_replay", mismatch(paths, rq_paths(starts, before, paths.shape[1] - 1, generator)), 0

    mean = float(P @ magnetisations(len(P) - 1))
    correlation, time = path_statistics(paths, mean)
    stored_correlation = stored.read("rq_autocorrelation")[0]
    farthest = np.abs(starts - mean).max()
    # It is NaN if no path starts a step from the mean. At just one step, rounding decides.
    if farthest < 1.0 - 1e-6 or (farthest < 1.0 + 1e-6 and np.isnan(stored_correlation[0])):
        correlation, time = np.full(len(correlation), np.nan), np.nan
    yield "trajectories_replay", mismatch(stored_correlation, correlation), stored.log_tolerance
    yield "trajectories_replay", mismatch(stored.read("rq_autocorrelation_time"), time), stored.log_tolerance


def _check_rq(stored: StoredPoints) -> Findings:
    T = stored.settings["T"]
    before = stored.chain.chances.full_row(T - 1)
    yield "trajectories_replay", largest(stored.read("rq_path_T") - T), 0
    if not before.all():  # RQ has no stationary distribution to start from
        for name in ("rq_path", "rq_autocorrelation", "rq_autocorrelation_time", "rq_path_gap"):
            yield "trajectories_replay", mismatch(stored.read(name), np.nan), 0
        return
    yield from stored.check_chances("trajectories_exact_gap", before)
    yield from _check_gap(stored, before)
    paths = stored.read("rq_path")[0]
    count = len(paths)
    yield "trajectories_steps", _steps_longer_than(2, paths), 0
    lags = np.unique(np.append(0, np.geomspace(1, paths.shape[1] - 1, _LAGS).round().astype(np.int64)))
    P, deviation = stationary_deviations(stored.chain.chances, T)
    distance = max(distribution_distance(paths[:, lag], P) for lag in lags)
    yield "trajectories_rq_histogram", distance, distribution_bound(count, len(lags))
    if distance == np.inf:  # a path has left the lattice, so it cannot be used below
        return

    yield from _replay_rq(stored, paths, before)

    variance = float(P @ deviation**2)
    starts = from_the_mean(paths[:, 0], deviation)
    sampled = stored.read("rq_autocorrelation")[0, lags] * np.mean(starts**2)
    if np.abs(starts).max() < 1.0:  # the stored autocorrelation is NaN then, which the replay confirms
        sampled = starts @ from_the_mean(paths[:, lags], deviation) / count
    error = largest(sampled - relax(P * deviation, before, lags) @ deviation) / variance
    yield "trajectories_autocorrelation", error, mean_bound(deviation**2 / variance, P, count, len(lags))
    if stored.model.is_even:
        yield from _check_slow_mode(stored, paths, lags, P)


def check(stored: StoredPoints) -> Findings:
    """Check the sampled paths of PQ or of RQ. STEP.checks says what each finding compares."""
    if stored.wants("pq_path"):
        yield from _check_pq(stored)
    else:
        yield from _check_rq(stored)
