"""The tables against 60-digit sums, all states, and the figures that are known."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pqcore
from pqcore.physics.curie_weiss import bimodality
from pqcore.physics.curie_weiss.chances import down_chances
from tests import reference

AUTHORS_J = 1.030054796971118


def sampled_stages(N0):
    return sorted({0, 1, min(2, N0), N0 // 7, N0 // 2, N0 - 1, N0})


@pytest.mark.parametrize("j", [0, 1e-3, 0.8, 1, 1.03, 2, 10, 100])
@pytest.mark.parametrize("N0", [1, 2, 3, 17, 256, 1001, 4095, 4096])
def test_tables_against_high_precision_sums(N0, j):
    point = pqcore.solve(N0, j, stages=sampled_stages(N0))
    for T in sampled_stages(N0):
        row = point.sel(T=T, M=np.arange(-T, T + 1, 2))
        assert np.isfinite(row.log_P).all()
        assert int(point.log_P.sel(T=T).count()) == T + 1
        for name, exists in (("P_rq", T >= 1), ("Q_rq", T < N0)):
            assert np.abs(row[name].values - row.P.values).max() < 1e-12 if exists else row[name].isnull().all()
        assert row.m_eq.isnull().all() if T == N0 else np.isfinite(row.m_eq).all()
        for M in {-T, T % 2, T - 2 * (T // 3), int(row.peak)}:
            exact = float(reference.log_P(N0, j, T, M))
            assert abs(row.log_P.sel(M=M) - exact) < max(1e-9, 1e-12 * abs(exact))
            assert abs(row.P.sel(M=M) - np.exp(exact)) < 1e-12
            if T < N0:
                assert abs(row.m_eq.sel(M=M) - float(reference.mean_spin(N0, j, T, M))) < 1e-12


@pytest.mark.parametrize("N0", range(1, 13))
@pytest.mark.parametrize("j", [0.4, 1.3, 6.0])
def test_tables_against_all_states(N0, j):
    spins, weight = reference.all_states(N0, j)
    T0 = min(3, N0)
    point = pqcore.solve(N0, j, "all", propagators=[{"T0": T0, "M0": 2 - T0}])
    P, m_eq, propagator = point.P.values, point.m_eq.values, point.propagator.values[0]
    through_origin = weight * (spins[:, :T0].sum(axis=1) == 2 - T0)
    for T in range(N0 + 1):
        for M in range(-T, T + 1, 2):
            here = spins[:, :T].sum(axis=1) == M
            assert P[T, N0 + M] == pytest.approx(weight[here].sum(), rel=1e-12)
            if T < N0:
                assert m_eq[T, N0 + M] == pytest.approx(np.average(spins[here, -1], weights=weight[here]), abs=1e-13)
            expected = through_origin[here].sum() / through_origin.sum() if T >= T0 else np.nan
            assert propagator[T, N0 + M] == pytest.approx(expected, rel=1e-12, abs=0, nan_ok=True)


def test_known_figures_at_the_authors_coupling():
    point = pqcore.solve(256, AUTHORS_J, "all")
    for T, M, m_eq, log_P in [
        (1, 1, 0.09641986353546381, -0.6931471805599453),
        (16, 4, 0.1926640608050151, -2.287737544827604),
        (128, 40, 0.306239752635025, -4.151483047888495),
        (255, 101, 0.3854021615924434, -4.893473144318497),
    ]:
        assert float(point.m_eq.sel(T=T, M=M)) == pytest.approx(m_eq, abs=1e-14)
        assert float(point.log_P.sel(T=T, M=M)) == pytest.approx(log_P, abs=1e-12)
    assert (point.peak.sel(T=256), point.peak.sel(T=128), point.onset) == (80, 38, 22)
    leading = point.rq_eigenvalue.sel(T=[8, 256], mode=[0, 1, 2])
    np.testing.assert_allclose(leading, [[1, 0.928590, 0.832375], [1, 0.999878, 0.999495]], atol=5e-7)


@given(st.integers(1, 150), st.floats(0, 4))
def test_peak_and_onset_follow_their_definitions(N0, j):
    point = pqcore.solve(N0, j, "all")
    upper_half = np.nan_to_num(point.P.values[:, N0:])
    peaks = N0 - upper_half[:, ::-1].argmax(axis=1)
    last_unimodal = np.flatnonzero(peaks < 2)[-1]
    onset = last_unimodal + 1 if last_unimodal < N0 else np.nan
    np.testing.assert_array_equal(point.peak, peaks)
    np.testing.assert_array_equal([bimodality.peak(N0, j, T) for T in range(N0 + 1)], peaks)
    np.testing.assert_array_equal([point.onset, pqcore.solve(N0, j, [0]).onset, bimodality.onset(N0, j)], onset)


@pytest.mark.parametrize(("N0", "j"), [(2**16, 1.0), (2**16 + 1, 1.00013), (2**30, 1.0), (2**30, 1.000000008154751)])
def test_onset_where_it_is_a_near_tie(N0, j):
    onset = int(pqcore.solve(N0, j, [N0]).onset if N0 < 2**20 else bimodality.onset(N0, j))

    def is_split(T):
        return reference.integrated_mean_spin(N0, j, T - 1, T % 2 + 1) * (T + 1) > T % 2 + 1

    assert [is_split(T) for T in (onset - 1, onset, onset + 1)] == [False, True, True]


@pytest.mark.parametrize("j", [1e-5, 1e-4, 1e-3, 0.1])
def test_rounding_does_not_pile_up_at_weak_coupling(j):
    N0 = 2**15 - 1
    point = pqcore.solve(N0, j, [N0 // 2, N0])
    final = point.sel(T=N0, M=np.arange(1, 1000, 2))
    exact = reference.equilibrium_row(N0, j)[:500]
    np.testing.assert_allclose(final.log_P, np.log(exact), atol=1e-10, rtol=0)
    np.testing.assert_allclose(final.P, exact, rtol=1e-11)


def test_regenerated_rows_do_not_depend_on_the_checkpoints():
    N0 = 5001  # more rows than two levels of checkpoints hold
    whole = down_chances(N0, 1.01, np.arange(N0)).rows
    seen = 7
    for first, block in down_chances(N0, 1.01, np.array([2, 40, N0 - 1])).blocks(seen):
        assert first == seen
        for T, (row,) in enumerate(block, first):
            assert np.array_equal(row[: T // 2 + 1], whole[T, : T // 2 + 1])
        seen += len(block)
    assert seen == N0


@pytest.mark.parametrize("N0", [2, 50, 10**6, 10**9, 10**12])
def test_mean_spin_in_every_regime_of_the_weight(N0):
    half = N0 // 2
    gaussian, quartic, double = (1.0, half, half % 2 + 2 * (half // 9)), (1.0, 1, 1), (3.0, 1, -1)
    for j, T, M in (gaussian, quartic, double, (2.0, half, 2 - half % 2), (100.0, N0 - 1, 1), (1e-9, half, half)):
        exact = float(reference.integrated_mean_spin(N0, j, T, M * np.sign(M).item())) * np.sign(M)
        assert pqcore.mean_spin(N0, j, T, M) == pytest.approx(exact, abs=1e-14)
    assert pqcore.mean_spin(N0, 0, half, half) == 0


@given(st.integers(1, 300), st.floats(0, 300), st.data())
def test_mean_spin_against_direct_sums(N0, j, data):
    T = data.draw(st.integers(0, N0 - 1))
    M = 2 * data.draw(st.integers(0, T)) - T
    assert pqcore.mean_spin(N0, j, T, M) == pytest.approx(float(reference.mean_spin(N0, j, T, M)), abs=1e-13)


@pytest.mark.parametrize("h", [1e-9, -0.02, 1.5, 300])
@pytest.mark.parametrize("j", [0, 1e-300, 1e-16, 2e-15, 1e-7, 1, 2.5, 300])
def test_mean_spin_in_a_field_against_direct_sums(j, h):
    N0 = 75
    sums = reference.AnyEnergy([-M * (mpmath.mpf(j) * M / (2 * N0) + h) for M in range(-N0, N0 + 1, 2)])
    for T, M in ((0, 0), (1, -1), (40, -40), (40, 2), (74, -20)):
        down, up = sums.chances(T, M)
        assert pqcore.mean_spin(N0, j, T, M, h) == pytest.approx(float(up - down), abs=1e-13)


@pytest.mark.parametrize(("j", "h"), [(2e-15, 300), (2e-15, 0.5), (1e-6, -0.5), (1, 1e-9), (2, -4.0000000001e-3)])
def test_mean_spin_in_a_field_at_the_largest_size(j, h):
    """In the last case, the field all but cancels the pull of the quenched spins."""
    N0, T, M = 10**12, 10**10, 2 * 10**9
    shifted = M + mpmath.mpf(h) * N0 / j
    if j < 1e-10:
        exact = mpmath.tanh(h)
    else:
        exact = reference.integrated_mean_spin(N0, j, T, abs(shifted)) * mpmath.sign(shifted)
    assert pqcore.mean_spin(N0, j, T, M, h=[h]) == pytest.approx([float(exact)], abs=1e-13)
