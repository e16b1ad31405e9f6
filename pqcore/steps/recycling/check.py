"""Compare each way to recycle with the forward equation and with the canonical ensemble, by direct sums."""

from typing import NamedTuple

import numpy as np

from pqcore.engine.checks.findings import Findings, largest
from pqcore.engine.checks.stored_points import StoredPoints
from pqcore.physics.energy import chances_of
from pqcore.physics.independent.canonical import DirectSums, log_paths
from pqcore.physics.independent.operators import apply_K
from pqcore.physics.lattice import Floats, Integers, deviations, magnetisations
from pqcore.physics.recycle.full_rows import cycle_rates
from pqcore.physics.recycle.full_spectrum import chain_eigenvalues
from pqcore.physics.recycle.other_ways import ups_in_queues


def _summed_chances(canonical: DirectSums, T: int) -> Floats:
    """The row of chances of stage T. Each is a ratio of two sums, so a tiny one keeps its digits."""
    later = canonical.log_weight(np.full(T + 2, T + 1), magnetisations(T + 1))
    return chances_of(np.diff(later))


def _log_P(canonical: DirectSums, T: int) -> Floats:
    """The full row, normalised again because the sums' large terms round."""
    log_P = canonical.log_P(np.full(T + 1, T), magnetisations(T))
    return log_P - np.log(np.exp(log_P).sum())


class _BlockMoves(NamedTuple):
    """Each move in which releasing a block of the T fixed spins leaves k of n up spins."""

    T: int
    block: int
    n: Integers
    k: Integers
    log_ways: Floats  # to arrange the n - k up spins within the block
    log_chance: Floats  # of k, given n


def _block_moves(T: int, block: int) -> _BlockMoves:
    M = magnetisations(T)
    n, k = np.nonzero(np.abs(M[:, np.newaxis] - magnetisations(T - block)) <= block)
    ways_kept = log_paths(np.full(len(k), T - block), 2 * k - (T - block))
    ways_released = log_paths(np.full(len(k), block), 2 * (n - k) - block)
    log_chance = ways_kept + ways_released - log_paths(np.full(T + 1, T), M)[n]  # the hypergeometric law
    return _BlockMoves(T, block, n, k, log_ways=ways_released, log_chance=log_chance)


def _check_spectrum(stored: StoredPoints, canonical: DirectSums, moves: _BlockMoves) -> Findings:
    """The eigenvalues are the squared singular values of the joint distribution of n and k, once it is normalised."""
    T, block, n, k = moves.T, moves.block, moves.n, moves.k
    log_normalised = moves.log_chance + (_log_P(canonical, T)[n] - _log_P(canonical, T - block)[k]) / 2
    joint = np.zeros((T + 1, T - block + 1))
    joint[n, k] = np.exp(np.maximum(log_normalised, -300.0))
    exact = np.zeros(T + 1)
    exact[: T - block + 1] = np.linalg.svd(joint, compute_uv=False) ** 2
    eigenvalues = stored.read("recycling_eigenvalue")[0]
    yield "recycling_spectrum", largest(eigenvalues - exact), stored.log_tolerance
    if block == 1:
        leading = chain_eigenvalues(*cycle_rates(stored.chain.chances.full_row(T - 1)))[: T + 1]
        yield "recycling_block_1", largest(eigenvalues[: len(leading)] - leading), 1e-12


def _block_matrices(canonical: DirectSums, moves: _BlockMoves) -> tuple[Floats, Floats]:
    """The chances of releasing a block, from n to k, and of quenching one, from k to n. Both are (n, k)."""
    T, block, n, k = moves.T, moves.block, moves.n, moves.k
    release = np.zeros((T + 1, T - block + 1))
    release[n, k] = np.exp(moves.log_chance)
    weight_now = canonical.log_weight(np.full(T + 1, T), magnetisations(T))
    weight_earlier = canonical.log_weight(np.full(T - block + 1, T - block), magnetisations(T - block))
    quench = np.zeros_like(release)
    quench[n, k] = np.exp(moves.log_ways + weight_now[n] - weight_earlier[k])
    return release / release.sum(axis=1, keepdims=True), quench / quench.sum(axis=0)


def _check_block_cycles(stored: StoredPoints, canonical: DirectSums, moves: _BlockMoves) -> Findings:
    T = moves.T
    release, quench = _block_matrices(canonical, moves)
    P = np.exp(_log_P(canonical, T))
    cycled = P @ release
    for _, chances in reversed(list(stored.chain.chances.descending(T - moves.block, T - 1))):
        cycled = apply_K(cycled, chances)
    yield "recycling_stationary", largest(cycled - P), stored.log_tolerance

    deviation = deviations(P)
    weighted = P * deviation / (P @ deviation**2)
    correlation = []
    for _ in stored.axes["lag"]:
        correlation.append(weighted @ deviation)
        weighted = quench @ (weighted @ release)
        weighted[np.abs(weighted) < 1e-140] = 0.0  # subnormal numbers are slow
    error = largest(stored.read("recycling_autocorrelation")[0] - correlation)
    yield "recycling_correlation", error, stored.log_tolerance * max(1.0, len(correlation) / 1000)


def _cycle_queues(weights: Floats, chances: Floats) -> Floats:
    """Drop the oldest spin of each queue, which is its lowest bit, and add a new one as its highest."""
    staying = weights[0::2] + weights[1::2]
    return (staying * chances).ravel()


def _check_oldest_first(stored: StoredPoints, canonical: DirectSums, T: int) -> Findings:
    M = magnetisations(T)
    ups = ups_in_queues(T)
    ups_staying = ups[: 2 ** (T - 1)]
    log_P = _log_P(canonical, T)
    weights = np.exp(log_P - log_paths(np.full(T + 1, T), M))[ups]
    stored_chances = stored.chain.chances.full_row(T - 1)
    drift = _cycle_queues(weights, stored_chances[:, ups_staying]) - weights
    yield "recycling_stationary", np.abs(drift).sum(), stored.log_tolerance
    del drift  # each of these arrays has 2^T cells

    chances = np.ascontiguousarray(_summed_chances(canonical, T - 1)[:, ups_staying])
    sums = deviations(np.exp(log_P))[ups]
    weights *= sums / (weights @ sums**2)
    correlation = []
    for _ in stored.axes["lag"]:
        correlation.append(weights @ sums)
        weights = _cycle_queues(weights, chances)
    error = largest(stored.read("oldest_first_autocorrelation")[0] - correlation)
    yield "recycling_correlation", error, stored.log_tolerance


def check(stored: StoredPoints) -> Findings:
    """Check recycling by one block, or oldest first. STEP.checks says what each finding compares."""
    canonical = stored.canonical
    T = stored.settings["T"]
    if "block" in stored.axes:
        moves = _block_moves(T, block=stored.item)
        yield from _check_spectrum(stored, canonical, moves)
        yield from _check_block_cycles(stored, canonical, moves)
    else:
        yield from _check_oldest_first(stored, canonical, T)
