"""A field, any energy and any mean spin, against direct sums in 60 digits and against closed forms."""

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammaln

import pqcore
from tests import models, reference

THREE_SPIN = {"energy": models.three_spin}
ELEPHANT = {"mean_spin": models.elephant}
URN = {"mean_spin": models.urn}


def row(array, T):
    return array.sel(T=T, M=np.arange(-T, T + 1, 2)).values


def of_energies(energies, **settings):
    return pqcore.solve(len(energies) - 1, model={"energy": lambda M: energies}, **settings)


# At N0 = 64: m_eq and P at (32, -6), rq_gap at 32, mean_M, susceptibility, final_peak and onset.
DIRECT_SUMS = [
    (1.2, 0.01, None, "-0.22444179908866 0.012198565874078 0.0012047844837923 14.549400453928 20.948442138599 46 5"),
    (4, 0.05, None, "-0.97619574332037 3.0271430936237e-30 4.7592281927282e-32 63.742510666791 0.42676402501494 64 2"),
    (-3, 0.2, None, "0.19300026501213 0.042625566094178 0.049144794405987 3.2087168641192 0.25057821159192 4 nan"),
    (2.1, 0, THREE_SPIN, "0.027530891815385 0.010243604460606 0.00071444103889799 51.52774043832 7.0975037664709 62 8"),
]


@pytest.mark.parametrize("variables", ["all", "scalars"])
@pytest.mark.parametrize(("j", "h", "model", "expected"), DIRECT_SUMS)
def test_figures_of_energies(j, h, model, expected, variables):
    point = pqcore.solve(64, j, model=model, parameters={"h": h}, variables=variables)
    found = [point.mean_M, point.susceptibility, point.final_peak, point.onset]
    if variables == "all":
        cell = point.sel(T=32, M=-6)
        found = [cell.m_eq, cell.P, cell.rq_gap, *found]
    np.testing.assert_allclose(found, np.array(expected.split(), float)[-len(found) :], rtol=1e-13)
    assert point.h == h and ("j_crit" in point) == (model is None)


def test_figures_of_mean_spins():
    names = ["P", "P_rq", "rq_gap", "rq_distance", "drift"]
    urn = pqcore.solve(64, model=URN, parameters={"a": 2, "b": 0.5}).sel(T=32, M=-6)
    expected = [0.012482421470949, 0.012482421470949, 0.0023320895522388, 0, 0]
    np.testing.assert_allclose([urn[name] for name in names], expected, rtol=1e-13, atol=2e-15)
    elephant = pqcore.solve(64, 0.6, model=ELEPHANT).sel(T=32, M=-6)
    expected = [0.044923199302024, 0.071308205786698, 0.0125, 0.28772868284535, 0.0013636363636364]
    np.testing.assert_allclose([elephant[name] for name in names], expected, rtol=1e-13)
    assert urn.largest_drift < 1e-15 and elephant.largest_drift == pytest.approx(0.6 * 0.4 / 2)


@given(st.lists(st.floats(-1, 1), min_size=1, max_size=14), st.sampled_from([1e-9, 0.1, 3, 600]), st.integers(0, 99))
def test_any_energy_against_direct_sums(steps, scale, pick):
    energies = np.cumsum([0.0, *steps]) * scale * (1 - 1e-12)
    exact, point = reference.AnyEnergy(energies), of_energies(energies)
    T = 1 + pick % exact.N0
    log_P = [float(exact.log_P(T, M)) for M in range(-T, T + 1, 2)]
    np.testing.assert_allclose(row(point.log_P, T), log_P, rtol=1e-13, atol=1e-12)
    for name in ("P", "P_rq"):
        np.testing.assert_allclose(row(point[name], T), np.exp(log_P), rtol=1e-11, atol=1e-200)
    chances = np.array([exact.chances(T - 1, M) for M in range(1 - T, T, 2)], dtype=float)
    np.testing.assert_allclose(row(point.m_eq, T - 1), chances[:, 1] - chances[:, 0], atol=1e-13)


@pytest.mark.parametrize(("depth", "tilt"), [(3, 0), (40, 0), (40, 1e-9), (40, 0.7), (500, 0.01)])
def test_the_gap_of_three_wells_keeps_its_relative_precision(depth, tilt):
    """With no tilt, the two outer wells drain at nearly the same rate."""
    x = np.linspace(-1, 1, 25)
    energies = -depth * np.cos(2 * np.pi * x) + tilt * x
    point = of_energies(energies, stages=[20, 24])
    for T in (20, 24):
        with reference.mpmath.workdps(500):
            exact = reference.AnyEnergy(energies).log_gap(T)
        assert float(point.log_rq_gap.sel(T=T)) == pytest.approx(exact, abs=1e-11, rel=1e-14)


@pytest.mark.parametrize("j", [0.0, 1e-7, 0.9, 1.03, 1.5, 120.0])
def test_curie_weiss_as_an_energy_is_the_default_model(j):
    settings = {
        "propagators": {"T0": 5, "M0": -3},
        "stopping": {"thresholds": [4]},
        "relaxation": {"T": 8, "cycles": [5], "order": "SK"},
        "finite_rate": {"updates": [2], "initial_coupling": -0.5},
        "recycling": {"T": 6, "blocks": [2], "oldest_first": True},
        "trajectories": {"count": 50},
    }
    even = pqcore.solve(75, j, **settings)
    general = pqcore.solve(75, j, model={"energy": lambda N0, j, M: -j * M**2 / (2 * N0)}, **settings)
    assert set(general) ^ set(even) == {"mean_M", "j_crit"} and general.mean_M == 0
    for name in set(even) - {"j_crit"}:
        np.testing.assert_allclose(general[name], even[name], rtol=1e-9, atol=1e-11, err_msg=name)


@pytest.mark.parametrize(
    ("j", "h"), [(1.2, 0.01), (1.0, -1e-9), (0, 0.3), (1e-9, -0.3), (0.05, 3), (250, 1e-4), (5, -3)]
)
def test_a_field_by_single_rows_and_by_the_recursion(j, h):
    N0, T = 4096, 2001
    by_rows = pqcore.solve(N0, j, [T], parameters={"h": h})
    assert "single rows" in by_rows.attrs["method"]
    swept = pqcore.solve(N0, j, list(range(T - 20, T + 20)), parameters={"h": h}).sel(T=[T])
    assert "single rows" not in swept.attrs["method"]
    np.testing.assert_allclose(by_rows.m_eq, swept.m_eq, atol=1e-12 * max(j, 1))
    for name in ("log_P", "log_rq_gap", "peak", "onset"):
        np.testing.assert_allclose(by_rows[name], swept[name], rtol=1e-12, atol=1e-9, err_msg=name)


@pytest.mark.parametrize(("j", "h"), [(-1e-9, 0.0), (-1e-7, 0.4), (-0.09, -2.0)])
def test_a_weak_energy_does_not_pile_up_its_roundings(j, h):
    N0 = 4096
    energies = [
        -reference.mpmath.mpf(j) * M * M / (2 * N0) - reference.mpmath.mpf(h) * M for M in range(-N0, N0 + 1, 2)
    ]
    down, up = reference.AnyEnergy(energies).chances(100, 60)
    point = pqcore.solve(N0, j, [100], parameters={"h": h}, variables=["m_eq"])
    assert float(point.m_eq.sel(T=100, M=60)) == pytest.approx(float(up - down), abs=1e-15)


def test_the_urn_is_beta_binomial_far_below_the_smallest_float():
    point = pqcore.solve(3000, stages="final", model=URN, parameters={"a": 900, "b": 4})
    exact = scipy.stats.betabinom.logpmf(np.arange(3001), 3000, 900, 4)
    assert exact.min() < -2000
    np.testing.assert_allclose(row(point.log_P, 3000), exact, atol=1e-10)


def test_the_second_moment_of_the_elephant_walk():
    M2 = 1.0
    for T in range(1, 500):
        M2 = 1 + (1 + 2 * 0.8 / T) * M2
    assert float(pqcore.solve(500, 0.8, model=ELEPHANT, variables="scalars").mean_M2) == pytest.approx(M2, rel=1e-13)


@pytest.mark.parametrize("N0", [7, 1000])
def test_rounding_makes_no_maxima_in_a_flat_distribution(N0):
    flat = {"energy": lambda M: -gammaln((N0 + M) / 2 + 1) - gammaln((N0 - M) / 2 + 1)}
    for point in (pqcore.solve(N0, model=flat), pqcore.solve(N0, model=URN, parameters={"a": 1, "b": 1})):
        np.testing.assert_allclose(row(point.P, N0), 1 / (N0 + 1), rtol=1e-10)
        assert np.isnan(point.onset) and (point.peak == point["T"]).all()


def test_the_onset_of_a_mean_spin_is_the_last_split():
    def spin(T, M):  # it splits, merges, and splits again
        return 0.9 * np.tanh(M) * (-1 if 4 <= T < 20 else 1)

    point = pqcore.solve(40, model={"mean_spin": spin})
    maxima = {}
    for T in range(41):
        slopes = np.sign(np.diff(np.pad(row(point.P, T), 1)).round(14))
        maxima[T] = np.count_nonzero(np.diff(slopes[slopes != 0]) < 0)
    assert maxima[3] == 2 and point.onset == 1 + max(T for T, count in maxima.items() if count == 1) > 20


def test_a_certain_spin_closes_paths_and_leaves_rq_undefined():
    point = pqcore.solve(6, 1, model=ELEPHANT, trajectories={"count": 5})
    np.testing.assert_array_equal(row(point.log_P, 3), [np.log(0.5), -np.inf, -np.inf, np.log(0.5)])
    assert row(point.potential, 3)[1] == np.inf and point.onset == 2
    assert point.rq_gap.notnull().values.tolist() == [False, True] + [False] * 5
    assert point.P_rq.sel(T=3).isnull().all() and point.rq_path.isnull().all()
    assert point.rq_distance.sel(T=1) == 0 and np.isnan(point.largest_rq_distance)  # one stage proves no equality
    assert "|m| = 1" in point.P_rq.attrs["description"]


def test_central_moments_keep_their_digits_when_one_cell_has_the_weight():
    point = pqcore.solve(10, 0, parameters={"h": -250}, variables="scalars")
    assert (point.mean_M, point.final_peak) == (-10, -10)
    assert float(point.susceptibility) == pytest.approx(4 * np.exp(-500), rel=1e-12)
    assert float(point.binder) == pytest.approx(-np.exp(500) / 30, rel=1e-12)


def test_autocorrelations_subtract_the_mean():
    """Free spins in a field are replaced one by one, so M forgets as (1 - 1/T)^lag."""
    recycling = {"T": 8, "oldest_first": True, "cycles": 10}
    point = pqcore.solve(
        20, 0, parameters={"h": 1}, recycling=recycling, trajectories={"count": 40_000, "T": 8, "cycles": 10}
    )
    lags = np.arange(11)
    np.testing.assert_allclose(point.recycling_autocorrelation[0], (7 / 8) ** lags, atol=1e-13)
    np.testing.assert_allclose(point.oldest_first_autocorrelation, np.maximum(0, 1 - lags / 8), atol=1e-13)
    np.testing.assert_allclose(point.rq_autocorrelation, (7 / 8) ** lags, atol=0.03)


def test_a_sample_that_shows_no_fluctuation_has_no_autocorrelation():
    point = pqcore.solve(20, 0, parameters={"h": 30}, trajectories={"count": 100, "T": 8})
    assert (point.rq_path == 8).all() and point.rq_autocorrelation.isnull().all()


def test_scalars_of_a_huge_energy_leave_out_the_onset():
    N0 = 2**17
    point = pqcore.solve(N0, 1, model={"energy": lambda j, M: -j * M**2 / (2 * N0)}, variables="scalars")
    assert "onset" not in point
    assert float(point.binder) == pytest.approx(float(pqcore.solve(N0, 1, variables="scalars").binder), abs=1e-11)


@pytest.mark.parametrize("h", [1e-15, -1e-15, 1e-18, -1e-200])
@pytest.mark.parametrize(("N0", "j"), [(1024, 1.5), (1023, 0.5), (9, -3.0), (1024, -300.0), (10**6, 1.0), (64, 299.0)])
def test_the_response_to_a_tiny_field_is_the_second_moment(N0, j, h):
    point = pqcore.solve(N0, j, parameters={"h": h}, variables="scalars")
    at_no_field = pqcore.solve(N0, j, variables="scalars")
    assert point.mean_M / h == pytest.approx(at_no_field.mean_M2.item(), rel=1e-10, abs=0)


def long_run_distance(spin, T, P):
    """From the dense matrix of KS at one stage. None unless every start ends in the same distribution."""
    up = (1 + spin(T - 1, np.arange(1 - T, T, 2.0))) / 2
    KS = np.zeros((T + 1, T + 1))
    for ups in range(T + 1):
        for left, chance in ((ups - 1, ups / T), (ups, 1 - ups / T)):
            if chance:
                KS[ups, left : left + 2] += chance * np.array([1 - up[left], up[left]])
    limit = np.linalg.matrix_power(KS, 2**14)
    return np.abs(limit[0] - P).sum() / 2 if np.ptp(limit, axis=0).max() < 1e-9 else None


@pytest.mark.parametrize(
    "certain", [{(3, 1): 1}, {(3, 1): -1}, {(5, -3): 1, (5, 3): -1}, {(3, -1): -1, (3, 1): 1}, {(7, 7): 1}]
)
def test_the_largest_distance_from_rq_covers_a_stage_with_a_rate_of_zero(certain):
    def spin(T, M):
        return np.array([certain.get((T, each), 0.2) for each in M], dtype=float)

    point = pqcore.solve(8, model={"mean_spin": spin})
    distances = [long_run_distance(spin, T, point.pq.stage(T).P.values) for T in range(1, 9)]
    largest = np.nan if None in distances else max(distances)
    assert point.largest_rq_distance.item() == pytest.approx(largest, abs=1e-9, nan_ok=True)
    assert np.isnan(largest) == (certain == {(3, -1): -1, (3, 1): 1})
    if certain == {(3, 1): 1}:
        assert point.largest_rq_distance == pytest.approx(0.352, abs=1e-12)


def test_a_spin_that_rounds_to_1_leaves_the_largest_distance_unknown():
    point = pqcore.solve(64, model={"mean_spin": lambda M: np.tanh(4 * M + 0.01)})
    assert np.isnan(point.largest_rq_distance) and point.rq_distance.max() == pytest.approx(0.020, abs=1e-3)
