"""The other ways to recycle, SK and log_propagator, against all spin states and 60-digit sums."""

import itertools

import mpmath
import numpy as np
import pytest

import pqcore
from tests import reference

AUTHORS_J = 1.030054796971118


def solved(N0, j, **sections):
    return pqcore.solve(N0, j, stages=2, variables="scalars", **sections)


def test_known_figures_at_the_authors_coupling():
    point = solved(256, AUTHORS_J, recycling={"T": 8, "blocks": [1, 2], "oldest_first": True, "cycles": 5})
    known = [[0.928589824938846, 0.832375305535914], [0.847806459314201, 0.664858401813684]]
    np.testing.assert_allclose(point.recycling_eigenvalue.sel(rank=[1, 2]), known, rtol=0, atol=1e-13)
    at_lag_5 = [*point.recycling_autocorrelation.sel(lag=5).values, point.oldest_first_autocorrelation.sel(lag=5)]
    np.testing.assert_allclose(at_lag_5, [0.690162269361185, 0.437864809555713, 0.596145666779685], rtol=0, atol=1e-13)
    point = solved(256, AUTHORS_J, relaxation={"T": 8, "M0": 8, "cycles": [10], "order": "SK"})
    assert point.P_relaxation.sel(M=4).item() == pytest.approx(0.285735035858393, abs=1e-13)
    point = pqcore.solve(256, AUTHORS_J, [128], [{"T0": 8, "M0": 4}])
    assert point.log_propagator.sel(M=40).item() == pytest.approx(-3.46092918951066, abs=1e-12)


def on_all_states(N0, j, T, released):
    """The states of T quenched spins, their weights, and the matrix of a cycle that redraws one of `released`."""
    spins, weight = reference.all_states(N0, j)
    states, weight = spins[:: 2 ** (N0 - T), :T], weight.reshape(2**T, -1).sum(axis=1)
    matrix = 0
    for places in released:
        kept = np.delete(states, places, axis=1)
        chance = (kept[:, np.newaxis] == kept).all(axis=2) * weight
        matrix = matrix + chance / chance.sum(axis=1, keepdims=True) / len(released)
    return states, weight, matrix


def autocorrelation(states, weight, matrix, cycles):
    np.testing.assert_allclose(weight @ matrix, weight, atol=1e-15)
    M = states.sum(axis=1)
    return [(weight * M) @ np.linalg.matrix_power(matrix, lag) @ M / (weight @ M**2) for lag in range(cycles + 1)]


@pytest.mark.parametrize(("N0", "j", "T"), [(9, 1.4, 6), (5, 0.3, 5), (8, 6.0, 4), (3, 0.0, 1)])
def test_each_rule_against_all_spin_states(N0, j, T):
    point = solved(N0, j, recycling={"T": T, "blocks": range(1, T + 1), "oldest_first": True, "cycles": 12})
    for block in range(1, T + 1):
        states, weight, matrix = on_all_states(N0, j, T, list(itertools.combinations(range(T), block)))
        expected = autocorrelation(states, weight, matrix, 12)
        np.testing.assert_allclose(point.recycling_autocorrelation.sel(block=block), expected, atol=1e-13)
        has_M = states.sum(axis=1)[:, np.newaxis] == np.arange(-T, T + 1, 2)
        values = np.sort(np.linalg.eigvals((matrix @ has_M)[has_M.argmax(axis=0)]).real)[::-1]
        np.testing.assert_allclose(point.recycling_eigenvalue.sel(block=block), values, atol=1e-12)
    states, weight, redraw_first = on_all_states(N0, j, T, [(0,)])
    to_the_back = (np.roll(states, -1, axis=1)[:, np.newaxis] == states).all(axis=2)
    expected = autocorrelation(states, weight, redraw_first @ to_the_back, 12)
    np.testing.assert_allclose(point.oldest_first_autocorrelation, expected, atol=1e-13)


@pytest.mark.parametrize("j", [0.0, 1.0, 5.0, 100.0, 300.0])
def test_the_whole_spectrum_in_60_digits(j):
    N0, T = 40, 14
    KS = reference.cycle_matrix(N0, j, T)
    symmetric = mpmath.matrix([[mpmath.sqrt(KS[a, b] * KS[b, a]) for a in range(T + 1)] for b in range(T + 1)])
    exact = sorted(map(float, mpmath.eigsy(symmetric, eigvals_only=True)), reverse=True)
    np.testing.assert_allclose(solved(N0, j, recycling={"T": T}).recycling_eigenvalue[0], exact, rtol=0, atol=1e-12)


@pytest.mark.parametrize("j", [0.5, 1.2, 300])
def test_block_1_has_the_leading_eigenvalues_of_rq(j):
    point = pqcore.solve(700, j, [600], recycling={"T": 600, "cycles": 1})
    np.testing.assert_allclose(point.recycling_eigenvalue[0, :4], point.rq_eigenvalue[0], rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("section", "limit"),
    [({"T": 25, "oldest_first": True}, "limit is T = 24"), ({"T": 4, "blocks": [5]}, "T = 4"), ({"T": 5000}, "4,096")],
)
def test_a_refusal_names_the_limit(section, limit):
    with pytest.raises(ValueError, match=limit):
        solved(8192, 1.0, recycling=section)


def test_SK_against_its_matrix_in_60_digits():
    N0, j, T = 12, 1.3, 5
    K, S = mpmath.zeros(T + 2, T + 1), mpmath.zeros(T + 1, T + 2)
    for k in range(T + 1):
        up = (1 + reference.mean_spin(N0, j, T, 2 * k - T)) / 2
        K[k + 1, k], K[k, k], S[k, k + 1], S[k, k] = (
            up,
            1 - up,
            mpmath.mpf(k + 1) / (T + 1),
            1 - mpmath.mpf(k) / (T + 1),
        )
    point = solved(N0, j, relaxation={"T": T, "M0": 3, "cycles": [7], "order": "SK"})
    expected = np.array(((S * K) ** 7)[:, 4], dtype=float).ravel()
    np.testing.assert_allclose(point.P_relaxation[0].dropna("M"), expected, atol=1e-14)


@pytest.mark.parametrize("j", [0.0, 1.2, 100.0])
def test_log_propagator_is_finite_wherever_the_origin_can_reach(j):
    point = pqcore.solve(60, j, "all", [{"T0": 8, "M0": 4}]).isel(origin=0)
    for T in (8, 9, 33, 60):
        sums = range(-T, T + 1, 2)
        exact = [float(reference.log_P(60, j, T, M, 8, 4)) if abs(M - 4) <= T - 8 else -np.inf for M in sums]
        np.testing.assert_allclose(point.log_propagator.sel(T=T, M=list(sums)), exact, rtol=1e-12, atol=1e-11)
    assert (point.propagator.sel(T=60, M=0) == 0) == (j == 100)
    split = point.entropy.sel(T=25, M=7) - point.potential.sel(T=33, M=11) + point.potential.sel(T=8, M=4)
    assert point.log_propagator.sel(T=33, M=11).item() == pytest.approx(split.item(), abs=1e-10)
