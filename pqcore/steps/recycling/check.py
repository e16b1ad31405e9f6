"""Compare the rules with the forward equation and with the canonical ensemble, by direct sums."""

import numpy as np

from pqcore.engine.checks.findings import Findings, largest
from pqcore.engine.checks.stored_points import StoredPoints
from pqcore.physics.independent.canonical import Canonical, log_paths
from pqcore.physics.independent.operators import apply_K
from pqcore.physics.lattice import Floats, magnetisations
from pqcore.physics.quench.recursion import step_chances
from pqcore.physics.recycle.oldest_first import ups_in_queues
from pqcore.physics.recycle.spectrum import leading_eigenvalues


def _up_chances(canonical: Canonical, T: int) -> Floats:
    return (1.0 + canonical.mean_spin(np.full(T + 1, T), magnetisations(T))) / 2


def _log_P(canonical: Canonical, T: int) -> Floats:
    """The full row, normalised again because the sums' large terms round."""
    log_P = canonical.log_P(np.full(T + 1, T), magnetisations(T))
    return log_P - np.log(np.exp(log_P).sum())


def _check_block(stored: StoredPoints, canonical: Canonical, T: int, block: int) -> Findings:
    log_P, log_earlier, M = _log_P(canonical, T), _log_P(canonical, T - block), magnetisations(T)
    # Releasing the block leaves k of the n up spins with the hypergeometric chance.
    n, k = np.nonzero(np.abs(M[:, np.newaxis] - magnetisations(T - block)) <= block)
    kept, released = 2 * k - (T - block), 2 * (n - k) - block
    log_release = log_paths(np.full(len(k), T - block), kept) + log_paths(np.full(len(k), block), released)
    log_release -= log_paths(np.full(T + 1, T), M)[n]
    joint = np.zeros((T + 1, T - block + 1))
    joint[n, k] = np.exp(np.maximum(log_release + (log_P[n] - log_earlier[k]) / 2, -300.0))
    exact = np.zeros(T + 1)
    exact[: T - block + 1] = np.linalg.svd(joint, compute_uv=False) ** 2
    eigenvalues = stored.read("recycling_eigenvalue")[0]
    yield "recycling_spectrum", largest(eigenvalues - exact), stored.log_tolerance
    if block == 1:
        leading = leading_eigenvalues(stored.given.chances.row(T - 1), T)[: T + 1]
        yield "recycling_block_1", largest(eigenvalues[: len(leading)] - leading), 1e-12

    release, quench = np.zeros((T + 1, T - block + 1)), np.zeros((T + 1, T - block + 1))
    release[n, k] = np.exp(log_release)
    weight_now, weight_earlier = (canonical.log_weight(np.full(t + 1, t), magnetisations(t)) for t in (T, T - block))
    quench[n, k] = np.exp(log_paths(np.full(len(k), block), released) + weight_now[n] - weight_earlier[k])
    release, quench = release / release.sum(axis=1, keepdims=True), quench / quench.sum(axis=0)
    cycled = (P := np.exp(log_P)) @ release
    for _, q in stored.given.chances.rows_between(T - block, T - 1):
        cycled = apply_K(cycled, q)
    yield "recycling_stationary", largest(cycled - P), stored.log_tolerance
    weighted, correlation = P * M / (P @ M**2), []
    for _ in stored.axes["lag"]:
        correlation.append(weighted @ M)
        weighted = quench @ (weighted @ release)
        weighted[np.abs(weighted) < 1e-140] = 0.0
    error = largest(stored.read("recycling_autocorrelation")[0] - correlation)
    yield "recycling_correlation", error, stored.log_tolerance * max(1.0, len(correlation) / 1000)


def _check_oldest_first(stored: StoredPoints, canonical: Canonical, T: int) -> Findings:
    ups, M = ups_in_queues(T), magnetisations(T)
    up = _up_chances(canonical, T - 1)[ups[: 2 ** (T - 1)]]

    def cycle(weights: Floats, up: Floats) -> Floats:
        staying = weights[0::2] + weights[1::2]
        return np.concatenate([staying * (1.0 - up), staying * up])

    weights, sums = np.exp(_log_P(canonical, T) - log_paths(np.full(T + 1, T), M))[ups], M.astype(float)[ups]
    stored_up = step_chances(stored.given.chances.row(T - 1), T - 1)[1][ups[: 2 ** (T - 1)]]
    yield "recycling_stationary", np.abs(cycle(weights, stored_up) - weights).sum(), stored.log_tolerance
    weights *= sums / (weights @ sums**2)
    correlation = []
    for _ in stored.axes["lag"]:
        correlation.append(weights @ sums)
        weights = cycle(weights, up)
    yield (
        "recycling_correlation",
        largest(stored.read("oldest_first_autocorrelation")[0] - correlation),
        stored.log_tolerance,
    )


def check(stored: StoredPoints) -> Findings:
    """The checks of STEP.checks."""
    canonical, T = Canonical(stored.N0, stored.given.j), stored.settings["T"]
    return (
        _check_block(stored, canonical, T, stored.item)
        if "block" in stored.axes
        else _check_oldest_first(stored, canonical, T)
    )
