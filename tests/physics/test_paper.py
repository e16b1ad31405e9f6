"""The paper's statements one by one, and the places where its printed formulas are wrong."""

import itertools

import numpy as np
import pytest
from scipy.optimize import brentq

import pqcore
from pqcore.physics.curie_weiss import asymptotics, bimodality, peak_formulas
from pqcore.physics.curie_weiss.chances import down_chances
from pqcore.physics.independent.operators import apply_K, apply_KS, apply_S, apply_SK
from tests import reference

N0, J = 24, 1.3


@pytest.fixture(scope="module")
def point():
    return pqcore.solve(N0, J, "all", propagators=[{"T0": 8, "M0": 4}])


@pytest.fixture(scope="module")
def q():
    return down_chances(N0, J, np.arange(N0)).full_row


def exact_spin(T, M):
    return float(reference.mean_spin(N0, J, T, M))


def row(variable, T):
    return variable.sel(T=T).dropna("M").values


def test_martingale_and_local_invariance(point):
    for T in range(N0 - 1):
        for M, m in zip(range(-T, T + 1, 2), row(point.m_eq, T), strict=True):
            up, down = exact_spin(T + 1, M + 1), exact_spin(T + 1, M - 1)
            assert up * (1 + m) / 2 + down * (1 - m) / 2 == pytest.approx(m, abs=1e-14)
            assert (1 + m) * (1 - up) == pytest.approx((1 - m) * (1 + down), abs=1e-14)


def test_martingale_of_a_process_with_memory():
    """S1: E[z | history] is a martingale. Here each step follows all earlier ones, through random couplings."""
    length, random = 8, np.random.default_rng(3)
    couplings, z = random.normal(size=(length, length)), random.normal(size=2**length)
    paths = np.array(list(itertools.product((-1, 1), repeat=length)))
    chances = (1 + paths * np.tanh(paths @ np.triu(couplings, 1))) / 2  # of each step, given those before it
    weight = chances.prod(axis=1)

    def expectation(known):
        """E[z | what is `known` of each path], by enumeration."""
        groups = np.unique(known, axis=0, return_inverse=True)[1].ravel()
        return (np.bincount(groups, weight * z) / np.bincount(groups, weight))[groups]

    def defect(known):
        """The largest |E[m(T + 1) | history] - m(T)|, with the mean taken over the next step's own chance."""
        means = [expectation(known(T)) for T in range(length + 1)]
        others = [np.arange(len(paths)) ^ (1 << (length - 1 - T)) for T in range(length)]
        return max(
            np.abs(chance * after + (1 - chance) * after[other] - before).max()
            for chance, before, after, other in zip(chances.T, means, means[1:], others, strict=False)
        )

    assert defect(lambda T: paths * (np.arange(length) < T)) < 1e-13
    assert defect(lambda T: paths[:, :T].sum(axis=1)) > 0.1  # M alone does not do: the process has memory


def test_bimodality_persists_at_each_parity():
    """S3, from the maximum of each stored row and not from `onset`, whose definition would hide a relapse."""
    random, bimodal_points = np.random.default_rng(13), 0
    for size, x in zip(random.integers(3, 400, 200).tolist(), random.uniform(-1, 1, 200) ** 3, strict=True):
        j = max(0.0, 1 + 30 * x / size**0.5)
        log_P = pqcore.solve(size, j, "all", variables=["log_P"]).log_P.values[:, size:]
        is_bimodal = np.nanargmax(log_P, axis=1) >= 2
        assert all((np.diff(is_bimodal[parity::2].astype(int)) >= 0).all() for parity in (0, 1)), (size, j)
        bimodal_points += is_bimodal[-1]
        assert (np.diff(is_bimodal.astype(int)) >= 0).all(), "one parity ran ahead of the other"
    assert 50 < bimodal_points < 200


@pytest.mark.parametrize("j", [0.6, J, 4.0])
def test_the_slopes_of_a_stage_are_a_positive_mix_of_those_of_the_next(j):
    """The identity behind the proof in docs/paper.md, on rows that PQ made and S had no part in."""
    P = pqcore.solve(N0, j, "all").P
    for T in range(1, N0):
        M = np.arange(-T, T, 2)
        here, later = np.diff(row(P, T)), np.diff(row(P, T + 1))
        mix = (T + M + 4) * later[1:] + (T - M + 2) * later[:-1]
        np.testing.assert_allclose(2 * (T + 1) * here, mix, rtol=0, atol=1e-13)


@pytest.mark.parametrize("k", [1, 2, 7])
def test_stages_2k_and_2k_plus_1_split_at_the_same_coupling(k):
    def threshold(T):
        def rise(j):
            P = row(pqcore.solve(N0, j, [T]).P, T)
            return P[(T + 1) // 2 + 1] - P[(T + 1) // 2]

        return brentq(rise, 0.5, 20, xtol=1e-13)

    assert threshold(2 * k) == pytest.approx(threshold(2 * k + 1), abs=1e-10)
    assert threshold(2 * k + 2) < threshold(2 * k + 1) - 1e-3  # the next pair splits sooner


def path_weight(steps):
    sums = np.cumsum([0, *steps]).tolist()
    return np.prod([(1 + step * exact_spin(T, sums[T])) / 2 for T, step in enumerate(steps)])


def test_all_paths_to_a_point_weigh_the_same(point):
    paths = [steps for steps in itertools.product((-1, 1), repeat=7) if sum(steps) == -1]
    cell = point.sel(T=7, M=-1)
    np.testing.assert_allclose(list(map(path_weight, paths)), np.exp(-float(cell.potential)), rtol=1e-13)
    assert np.exp(float(cell.entropy)) == pytest.approx(len(paths))


def test_matrix_of_two_spins(point, q):
    a = (1 + exact_spin(1, 1)) / 2
    KS = apply_KS(np.eye(3), q(1)).T
    np.testing.assert_allclose(KS, [[a, a / 2, 0], [1 - a, 1 - a, 1 - a], [0, a / 2, a]], atol=1e-15)
    np.testing.assert_allclose(np.linalg.matrix_power(KS, 5)[0], [(a + a**5) / 2, a / 2, (a - a**5) / 2], atol=1e-15)
    np.testing.assert_allclose(point.rq_eigenvalue.sel(T=2), [1, a, 0, np.nan], atol=1e-14)
    np.testing.assert_allclose(row(point.P_rq, 2), [a / 2, 1 - a, a / 2], atol=1e-15)


def test_matrix_of_three_spins(point, q):
    b = (1 + exact_spin(2, 2)) / 2
    printed = [[b, b / 3, 0, 0], [1 - b, (2 - b) / 3, 1 / 3, 0], [0, 1 / 3, (2 - b) / 3, 1 - b], [0, 0, b / 3, b]]
    np.testing.assert_allclose(apply_KS(np.eye(4), q(2)).T, printed, atol=1e-15)
    np.testing.assert_allclose(point.rq_eigenvalue.sel(T=3), [1, (2 * b + 1) / 3, 2 * b / 3, 0], atol=1e-14)
    np.testing.assert_allclose(row(point.P_rq, 3), np.array([b, 3 - 3 * b, 3 - 3 * b, b]) / (6 - 4 * b), atol=1e-15)
    assert (1 + float(point.m_eq.sel(T=1, M=1))) / 2 == pytest.approx(1 / (3 - 2 * b), abs=1e-15)


@pytest.mark.parametrize("T", [1, 4, 11, N0 - 1])
def test_stationary_distributions_are_leading_eigenvectors_and_attractors(point, q, T):
    for name, matrix in (("P_rq", apply_KS(np.eye(T + 1), q(T - 1))), ("Q_rq", apply_SK(np.eye(T + 1), q(T)))):
        values, vectors = np.linalg.eig(matrix.T)
        leading = vectors[:, values.real.argmax()].real
        np.testing.assert_allclose(row(point[name], T), leading / leading.sum(), atol=1e-12)
        from_every_start = np.linalg.matrix_power(matrix, 2**14)
        np.testing.assert_allclose(from_every_start, np.tile(row(point.P, T), (T + 1, 1)), atol=1e-11)


def test_K_and_S_step_the_family(point, q):
    for T in range(1, N0):
        np.testing.assert_allclose(apply_K(row(point.P_rq, T), q(T)), row(point.P_rq, T + 1), rtol=1e-13)
        np.testing.assert_allclose(apply_S(row(point.P_rq, T)), row(point.P, T - 1), rtol=1e-13)


def test_misprint_in_the_potential(point):
    T, M = 9, 3
    rising = np.prod([(1 + exact_spin(T - i, M - i)) / 2 for i in range(1, (T + M) // 2 + 1)])
    printed, corrected = (
        rising * np.prod([(1 - exact_spin(i, sign * i)) / 2 for i in range((T - M) // 2)]) for sign in (1, -1)
    )
    weight = np.exp(-float(point.potential.sel(T=T, M=M)))
    assert corrected == pytest.approx(weight, rel=1e-13)
    assert printed < weight / 2


def test_misprint_in_the_saddle_point_correction():
    size, T, M = 10**5, 50_000, 12_500
    saddle, correction = asymptotics.saddle_point_mean_spin(size, 1.0, T, M)
    exact = float(reference.integrated_mean_spin(size, 1.0, T, M))
    assert (exact - saddle) / correction == pytest.approx(1, abs=1e-3)  # the printed factor would give 2


def test_misprint_in_the_peak_condition(point):
    for T in range(3, N0):
        sums = range(1 + (T + 1) % 2, T + 1, 2)
        rising = [M + 1 for M in sums if exact_spin(T, M) > M / (T + 2)]
        assert rising[-1] == (T + 1) % 2 + 2 * row(point.P, T + 1)[(T + 2) // 2 :].argmax() != point.peak.sel(T=T)


def test_the_peak_formulas_are_approximations():
    size, j = 10**6, 1 + 8.8e-6
    assert bimodality.peak(size, j, size) == 5422
    assert asymptotics.continuous_final_peak(size, j) == pytest.approx(5422.1, abs=0.05)
    assert peak_formulas.corrected_peak(size, j, size) == pytest.approx(5422.2, abs=0.05)
    assert peak_formulas.printed_peak(size, j, size) == pytest.approx(5692.1, abs=0.05)
    size, j = 256, 1.030054796971118
    peaks = [formula(size, j, size) for formula in (peak_formulas.corrected_peak, peak_formulas.printed_peak)]
    np.testing.assert_allclose([asymptotics.continuous_final_peak(size, j), *peaks], [79.74, 82.03, 86.96], atol=0.005)


def test_the_support_of_the_propagator(point):
    later = point.propagator.isel(origin=0).sel(T=13).dropna("M")
    assert later.M[later > 0].values.tolist() == [-1, 1, 3, 5, 7, 9]


def test_misprint_in_the_sign_of_the_rate_function():
    size, mu = 4000, 0.6
    exact = float(reference.log_P(size, 0.9, size, 0) - reference.log_P(size, 0.9, size, int(mu * size))) / size
    printed = 0.9 * mu**2 / 2 - (1 + mu) / 2 * np.log(1 + mu) - (1 - mu) / 2 * np.log(1 - mu)
    assert asymptotics.rate_function(mu, 0.9) == pytest.approx(exact, abs=1 / size)
    assert printed == pytest.approx(-exact, abs=1 / size)
