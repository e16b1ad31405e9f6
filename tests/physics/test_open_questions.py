"""Stopping times, finite rates and sampled paths against all states of a small system."""

import numpy as np
import pytest
import scipy.stats

import pqcore
from pqcore.physics.curie_weiss.chances import down_chances
from pqcore.physics.independent import paths
from pqcore.physics.quench.propagation import expected_final_magnetisation, first_passage
from pqcore.physics.sampling import autocorrelation, decay_time, point_generator, sample_pq, sample_rq
from tests import reference


def chances(N0, j):
    return down_chances(N0, j, np.arange(N0))


@pytest.mark.parametrize("threshold", [1, 2, 3, 5, 11, 12])
@pytest.mark.parametrize(("T0", "M0"), [(0, 0), (3, 1), (4, -2), (10, 2), (11, -3)])
def test_stopping_times_against_all_states(T0, M0, threshold):
    N0, j = 11, 1.4
    spins, weight = reference.all_states(N0, j)
    paths = np.cumsum(np.insert(spins, 0, 0, axis=1), axis=1)
    weight = weight * (paths[:, T0] == M0) / weight[paths[:, T0] == M0].sum()
    reached = (np.abs(paths) >= threshold) & (np.arange(N0 + 1) >= T0)
    stops, when = reached.any(axis=1), reached.argmax(axis=1)
    expected = np.zeros((2, N0 + 1))
    np.add.at(expected, ((paths[np.arange(len(paths)), when] > 0).astype(int), when), weight * stops)

    passage = first_passage(down_chances(N0, j, np.array([5, N0 - 1])), T0, M0, threshold)
    np.testing.assert_allclose(passage.stopped, expected, atol=1e-14)
    assert passage.never == pytest.approx(weight[~stops].sum(), abs=1e-14)
    at_origin = float(reference.mean_spin(N0, j, T0, M0)) if T0 < N0 else np.nan
    assert passage.mean_spin == pytest.approx(at_origin, abs=1e-14, nan_ok=True)


@pytest.mark.parametrize("N0", [1, 10, 11])
def test_memory_against_all_states(N0):
    spins, weight = reference.all_states(N0, 1.4)
    table = expected_final_magnetisation(chances(N0, 1.4), np.arange(N0 + 1))
    for T in range(N0 + 1):
        for M in range(T % 2, T + 1, 2):
            here = spins[:, :T].sum(axis=1) == M
            assert table[T, M // 2] == pytest.approx(
                np.average(spins[here].sum(axis=1), weights=weight[here]), abs=1e-12
            )


@pytest.mark.parametrize("dynamics", ["heat_bath", "metropolis"])
@pytest.mark.parametrize("h", [0, 0.3])
@pytest.mark.parametrize(("N0", "updates"), [(1, 2), (7, 0), (7, 1), (8, 3), (8, 40)])
def test_finite_rate_against_single_spin_updates_of_all_states(N0, updates, h, dynamics):
    def energy(j, M):
        return -j * M**2 / (2 * N0) - h * M

    section = {"updates": updates, "initial_coupling": 0.3, "dynamics": dynamics}
    point = pqcore.solve(N0, 1.7, parameters={"h": h}, finite_rate=section).sel(updates=updates)
    rows, *_ = reference.quench_all_states(N0, lambda T, M: energy(1.7, M), lambda M: energy(0.3, M), updates, dynamics)
    for T, expected in enumerate(rows):
        np.testing.assert_allclose(point.P_finite_rate.sel(T=T).dropna("M"), expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("dynamics", ["heat_bath", "metropolis"])
@pytest.mark.parametrize(("N0", "j", "updates"), [(256, 1.03, 256), (101, 1.2, 0), (32, 0.9, 20_000), (64, 100, 7)])
def test_rate_does_not_matter_from_equilibrium(N0, j, updates, dynamics):
    point = pqcore.solve(N0, j, "all", finite_rate={"updates": updates, "dynamics": dynamics})
    assert abs(point.P_finite_rate - point.P).max() < 1e-12


def test_whole_paths_have_their_canonical_frequencies():
    N0, count = 6, 200_000
    paths = sample_pq(chances(N0, 1.5), np.arange(N0 + 1), count, point_generator(1, N0, 1.5, 0))
    state = (np.diff(paths) > 0) @ 2 ** np.arange(N0)[::-1]
    assert scipy.stats.chisquare(np.bincount(state), count * reference.all_states(N0, 1.5)[1]).pvalue > 1e-3


def test_paths_depend_on_the_seed_and_not_on_the_stored_stages():
    def final(seed, kept, stages):
        generator = point_generator(seed, 300, 1.1, 0)
        return sample_pq(down_chances(300, 1.1, kept), stages, 500, generator)[:, -1]

    dense = final(1, np.arange(300), np.arange(301))
    assert np.array_equal(dense, final(1, np.array([299]), np.array([300])))
    assert not np.array_equal(dense, final(2, np.arange(300), np.arange(301)))


def test_autocorrelation_time_is_that_of_the_gap():
    N0, j, T = 64, 1.1, 12
    paths = sample_rq(chances(N0, j).full_row(T - 1), 40_000, 80, point_generator(3, N0, j, T))
    expected = -1 / np.log1p(-float(pqcore.solve(N0, j, [T]).rq_gap[0]))
    assert decay_time(autocorrelation(paths)) == pytest.approx(expected, rel=0.05)
    assert np.isnan(decay_time(autocorrelation(paths[:, :3])))


@pytest.mark.parametrize("count", [1, 30, 5000])
def test_noise_bounds_hold_for_a_fair_coin(count):
    spins, fair = np.array([1.0, 1.0]), np.array([0.5, 0.5])
    for fraction in (paths.mean_bound(spins, fair, count, 1) / 2, paths.distribution_bound(count, 1)):
        assert 2 * scipy.stats.binom.sf(count * (0.5 + fraction), count, 0.5) <= paths.FALSE_ALARM
        assert count < 5000 or fraction < 0.06
