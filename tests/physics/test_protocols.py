"""An energy that takes T, against sums over all states, against closed forms and against a fixed energy."""

import gc
import weakref

import numpy as np
import pytest
import scipy.stats
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import pqcore
from pqcore.model.calling import ModelFunction
from pqcore.model.chain_choice import chain_of
from pqcore.model.models import Kind, Model
from pqcore.model.points import Point
from tests import models, reference
from tests.steps.test_wrong_kernels import tables_of


def row(array, T):
    return array.sel(T=T, M=np.arange(-T, T + 1, 2)).values


@given(
    N0=st.integers(1, 8),
    seed=st.integers(0, 1000),
    updates=st.integers(0, 4),
    dynamics=st.sampled_from(["heat_bath", "metropolis"]),
)
def test_any_protocol_against_all_states(N0, seed, updates, dynamics):
    """Some stages keep the energy of the stage before."""
    random = np.random.default_rng(seed)
    energies = random.normal(size=(N0, N0 + 1))[np.sort(random.integers(N0, size=N0))]

    def energy(T, M):
        return energies[T, (M.astype(int) + N0) // 2]

    point = pqcore.solve(N0, model={"energy": energy}, finite_rate={"updates": updates, "dynamics": dynamics})
    point = point.sel(updates=updates)
    for count, P, work, variance in (
        (None, point.P, point.work, point.work_variance),
        (updates, point.P_finite_rate, point.finite_rate_work, point.finite_rate_work_variance),
    ):
        rows, *moments = reference.quench_all_states(N0, energy, lambda M: energy(0, M), count, dynamics)
        for T, expected in enumerate(rows):
            np.testing.assert_allclose(row(P, T), expected, rtol=1e-12)
        np.testing.assert_allclose([work, variance], moments, rtol=0, atol=1e-12)
    first, last = (reference.AnyEnergy(energies[T]).partition(0, 0) for T in (0, -1))
    assert point.free_energy_change == pytest.approx(float(reference.mpmath.log(first / last)), abs=1e-13)


@pytest.mark.parametrize(("N0", "j", "h"), [(1, 1, 0), (37, 1.2, 0), (200, 0.1, 0), (200, 2.5, 0.01), (64, 290, 0)])
def test_an_energy_that_ignores_T_gives_the_ordinary_results_and_no_work(N0, j, h):
    steps = {"propagators": [{"T0": 1, "M0": -1}], "stopping": {"thresholds": [4]}, "finite_rate": {"updates": [2]}}
    fixed = pqcore.solve(N0, j, model={"energy": lambda j, M: -j * M**2 / (2 * N0) - h * M}, **steps)
    staged = pqcore.solve(N0, j, model={"energy": lambda j, T, M: -j * M**2 / (2 * N0) - h * M}, **steps)
    xr.testing.assert_allclose(staged[list(fixed)], fixed, rtol=1e-10, atol=1e-12)
    for name in ("work", "work_variance", "free_energy_change", "finite_rate_work", "finite_rate_work_variance"):
        assert (staged[name] == 0).all(), name
    assert staged.largest_drift < 1e-13 and staged.largest_rq_distance < 1e-12


def test_P_rq_is_the_equilibrium_of_the_energy_at_which_the_last_spin_was_quenched():
    point = pqcore.solve(24, 1.5, model={"energy": models.ramp})
    canonical = reference.AnyEnergy(models.ramp(24, 1.5, 11, np.arange(-24, 25, 2)))
    exact = [float(canonical.log_P(12, M)) for M in range(-12, 13, 2)]
    np.testing.assert_allclose(np.log(row(point.P_rq, 12)), exact, rtol=1e-13)


def test_with_no_updates_the_dissipated_work_is_the_relative_entropy():
    point = pqcore.solve(24, 1.5, model={"energy": models.ramp}, finite_rate={"updates": 0}).sel(updates=0)
    relative_entropy = scipy.stats.entropy(row(point.P_finite_rate, 24), row(point.P_rq, 24))
    assert point.finite_rate_work - point.free_energy_change == pytest.approx(relative_entropy, rel=1e-12)


@pytest.mark.parametrize("offset", [0, 1e6])
def test_free_spins_in_a_rising_field_at_a_large_size(offset):
    """Each spin keeps the mean that it was quenched with. A growing offset adds to the work, and to no variance."""
    N0 = 600
    h = np.linspace(0, 2, N0)
    point = pqcore.solve(N0, model={"energy": lambda T, M: offset * T - h[T] * M}, variables="scalars")
    spin, step, free = np.tanh(h), h[1], N0 - 1 - np.arange(N0)
    # Spin T feels every later jump. At the jump after its quench, the spins that are still free count too.
    work = -step * (free @ spin + free @ spin)
    variance = step**2 * (free**2 + free) @ (1 - spin**2)
    assert point.work - offset * (N0 - 1) == pytest.approx(work, rel=1e-8 if offset else 1e-12)
    assert point.work_variance == pytest.approx(variance, rel=1e-6 if offset else 1e-12)
    assert point.free_energy_change - offset * (N0 - 1) == pytest.approx(-N0 * np.log(np.cosh(2)), rel=1e-9)


HARSH = {
    "a kick at the steepest": lambda N0, T, M: -1.5 * M**2 / (2 * N0) - (295 * M if T == 3 else 0),
    "a strong field that turns at each stage": lambda T, M: 290 * (-1) ** T * M,
    "cooling deep into two wells": lambda N0, T, M: -(0.2 + 250 * T / N0) * M**2 / (2 * N0),
    "heating out of them": lambda N0, T, M: -40 * (1 - T / N0) ** 4 * M**2 / (2 * N0) + 0.01 * M,
    "a huge constant": lambda N0, T, M: 1e9 + 1e5 * T - T * M**2 / N0**2,
    "a tiny ramp": lambda T, M: 1e-13 * T * M,
    "a rough energy": lambda T, M: 40 * np.sin(M * (1 + T % 3)),
}


@pytest.mark.parametrize("name", HARSH)
@pytest.mark.parametrize("dynamics", ["heat_bath", "metropolis"])
def test_harsh_protocols_pass_every_check(name, dynamics):
    """In most, paths that weigh far less than the smallest float decide the mean of exp(-W)."""
    settings = {"sizes": 70, "model": {"energy": HARSH[name]}, "finite_rate": {"updates": 2, "dynamics": dynamics}}
    tables = tables_of(settings | {"variables": ["m_eq", "drift", "P", "log_P", "P_rq", "rq_gap", "rq_distance"]})
    for table in tables:
        values = table.compute()
        assert table.failures() == set(), table.name
        assert not any(np.isinf(each).any() for each in values.values()), table.name


@pytest.mark.parametrize(("name", "N0"), [("a rough energy", 24), ("heating out of them", 5)])
def test_rounding_does_not_add_up_over_many_updates(name, N0):
    """Over their high barriers, one update moves less than the rounding of the cell that it leaves."""
    settings = {"sizes": N0, "model": {"energy": HARSH[name]}, "finite_rate": {"updates": 300_000}}
    *_, table = tables_of(settings | {"variables": "scalars", "stages": 4})
    np.testing.assert_allclose(np.nansum(table.compute()["P_finite_rate"], axis=-1), 1, rtol=0, atol=1e-14)
    assert table.passes()


def test_a_chain_frees_its_rows_at_once():
    chain = chain_of(Model(Kind.PROTOCOL, function="ramp"), Point(8, 1.5, {}), None, ModelFunction(lambda: models.ramp))
    chain.quench(np.array([8]), {"P", "work"})
    remains = weakref.ref(chain)
    gc.disable()
    try:
        del chain
        assert remains() is None
    finally:
        gc.enable()


def test_the_peak_of_a_protocol_that_ignores_T_is_that_of_its_energy():
    found = pqcore.critical_point({"energy": lambda N0, j, T, M: -j * M**2 / (2 * N0)}, (0.5, 2), sizes=64)
    assert found.j_crit.item() == pytest.approx(1.1280229475, abs=1e-9)
