"""The rule that every stored cell takes part in some check, and the errors that once passed."""

import netCDF4
import numpy as np
import pytest

from pqcore.model.models import EVEN_MODEL, Kind, Model
from pqcore.physics.curie_weiss import bimodality
from pqcore.physics.curie_weiss.chances import curie_weiss_energy
from pqcore.physics.curie_weiss.critical import critical_coupling
from pqcore.physics.independent.canonical_peaks import TIE, onset_violation, peak_violation
from pqcore.physics.quench import finite_rate
from pqcore.physics.unpacking import unpack
from pqcore.steps.registry import DERIVED_STEPS, REGISTRY
from pqcore.store.format.manifest import read_manifest
from tests import models, second_methods
from tests.project import MODELS
from tests.steps.stored import Stored, dims_of

# docs/methods.md states this figure: of the value, or of 1 where the value is smaller.
SMALL_ERROR = 3e-8
LARGER_ERRORS = {"omega": 2e-3, "limit": 2e-6}
VARIABLES = {name: step for step in REGISTRY.checked_steps.values() for name in step.variables}
# For each kind of model: its study, the key and the parameters of one point, and its function.
GENERAL_POINTS = {
    Kind.FIELD: ("field", "1.2", {"h": 0.02}, None),
    Kind.NEGATIVE_J: ("field", "-2.0", {"h": 0.0}, None),
    Kind.ENERGY: ("energy", "2.1", {"h": 0.02}, models.three_spin),
    Kind.MEAN_SPIN: ("mean_spin", "1.2", {}, models.restless),
    Kind.PROTOCOL: ("protocol", "1.2", {}, models.fitful),
}


def variables_of(kind):
    possible = [step for step in REGISTRY.checked_steps.values() if kind not in step.refuses]
    return [name for step in possible for name in step.variables_of(Model(kind))]


def general_point(of_model, kind, N0):
    study, key, parameters, function = GENERAL_POINTS[kind]
    return Stored(of_model(study).results, N0, key, function, **parameters)


def some_cells(values, random):
    """The ends, the extremes and a seeded few of the cells that have a value, and a few of those that have none."""
    present, absent = np.flatnonzero(~np.isnan(values)), np.flatnonzero(np.isnan(values))
    chosen = list(random.choice(absent, 2)) if len(absent) else []
    if len(present):
        chosen += [
            *present[[0, -1]],
            np.nanargmin(np.abs(values)),
            np.nanargmax(np.abs(values)),
            *random.choice(present, 3),
        ]
    return [np.unravel_index(cell, values.shape) for cell in dict.fromkeys(chosen)]


def changed(value, error, random):
    return value + random.choice([-1, 1]) * error * max(1, abs(value)) if np.isfinite(value) else 0.5


def assert_each_wrong_cell_fails(stored, name):
    random, step, tried = np.random.default_rng(list(name.encode())), VARIABLES[name], 0
    for unit in [each for each in stored.units if name in each[0].variables][-2:]:
        assert stored.failures(unit=unit) == set()
        values, dims = stored.values(name, unit), dims_of(unit[0], name)
        original = values.copy()
        for cell in some_cells(values, random):
            wrong_values = [changed(original[cell], SMALL_ERROR, random)]
            if tried % 3 == 2 and np.isfinite(original[cell]):
                wrong_values.append(np.nan)
            for wrong in wrong_values:
                if dims[-1:] == ["M"] and unit[0].model.is_even:  # or the symmetry alone would show it
                    mirror = (*cell[:-1], -1 - cell[-1])
                    parity = -1 if step.variables[name].packing == "odd" else 1
                    values[mirror] = np.nan_to_num(original[mirror]) + parity * (wrong - np.nan_to_num(original[cell]))
                values[cell] = wrong
                assert stored.failures(unit=unit), f"{name}{cell} may be {wrong} in place of {original[cell]}"
                values[...] = original
            tried += 1
    assert tried, f"the test study has no {name}"


@pytest.mark.parametrize("name", variables_of(Kind.EVEN))
@pytest.mark.parametrize(("study", "N0"), [("full", 9), ("wide", 256)])
def test_one_wrong_cell_of_a_table_fails(request, study, N0, name):
    with Stored(request.getfixturevalue(study).results, N0, "1.2") as stored:
        assert_each_wrong_cell_fails(stored, name)


@pytest.mark.parametrize("N0", [9, 100])
@pytest.mark.parametrize("kind", GENERAL_POINTS)
def test_one_wrong_cell_of_any_other_model_fails(of_model, kind, N0):
    with general_point(of_model, kind, N0) as stored:
        for name in variables_of(kind):
            assert_each_wrong_cell_fails(stored, name)


def shifted(amount):
    return lambda values: values + amount


def mirrored(values):
    return values[..., ::-1]


# Errors of a whole variable, with the checks that must see each.
GENERAL_FAULTS = [
    (Kind.FIELD, "P", mirrored, "pq_path_weight pq_canonical rq_equals_pq"),
    (Kind.FIELD, "mean_M", np.negative, "pq_moments"),
    (Kind.FIELD, "final_peak", np.negative, "pq_peak"),
    (Kind.FIELD, "peak", shifted(-2), "pq_peak"),
    (Kind.FIELD, "onset", shifted(1), "pq_onset"),
    (Kind.FIELD, "onset", shifted(-1), "pq_onset"),
    (Kind.FIELD, "onset", shifted(np.nan), "pq_onset"),
    (Kind.FIELD, "spin_chances", lambda chances: chances[:, ::-1], "meq_neighbours meq_equals_q"),
    (Kind.ENERGY, "model_energy", mirrored, "meq_replay meq_neighbours meq_direct pq_moments"),
    (Kind.ENERGY, "log_rq_gap", shifted(1e-7), "rq_gap"),
    (Kind.MEAN_SPIN, "spin_chances", lambda chances: chances[:, ::-1], "meq_replay"),
    (Kind.MEAN_SPIN, "drift", np.negative, "meq_drift"),
    (Kind.MEAN_SPIN, "log_P", shifted(1e-8), "pq_master_equation"),
    (Kind.MEAN_SPIN, "P", mirrored, "pq_backward rq_distance"),
    (Kind.MEAN_SPIN, "onset", shifted(1), "pq_onset"),
    (Kind.MEAN_SPIN, "onset", shifted(-1), "pq_onset"),
    (Kind.MEAN_SPIN, "largest_drift", np.zeros_like, "pq_largest"),
    (Kind.MEAN_SPIN, "Q_rq", mirrored, "rq_stationary"),
    (Kind.MEAN_SPIN, "propagator", mirrored, "propagator_backward"),
    (Kind.MEAN_SPIN, "log_propagator", shifted(1e-8), "propagator_master_equation"),
    (Kind.MEAN_SPIN, "m_eq_at_stop", shifted(1e-9), "stopping_backward"),
    (Kind.MEAN_SPIN, "expected_final_M", shifted(1e-6), "stopping_forward"),
    (
        Kind.PROTOCOL,
        "spin_chances",
        lambda chances: chances[:, ::-1],
        "meq_partition_sums pq_partition_sums pq_jarzynski",
    ),
    (Kind.PROTOCOL, "protocol_energy", mirrored, "meq_replay meq_partition_sums"),
    (Kind.PROTOCOL, "protocol_energy", lambda energies: np.roll(energies, 1, axis=0), "meq_partition_sums pq_work"),
    (Kind.PROTOCOL, "work", shifted(-100), "pq_work pq_dissipation"),
    (Kind.PROTOCOL, "free_energy_change", shifted(1e-7), "pq_jarzynski"),
    (Kind.PROTOCOL, "finite_rate_work", shifted(-100), "finite_rate_work finite_rate_dissipation"),
]


@pytest.mark.parametrize(("kind", "name", "change", "expected"), GENERAL_FAULTS)
def test_a_wrong_variable_of_another_model_fails(of_model, kind, name, change, expected):
    with general_point(of_model, kind, 100) as stored:
        values = stored.values(name)
        values[...] = change(values.copy())
        assert stored.failures("meq", "pq", "rq", VARIABLES[name].name) >= set(expected.split())


def test_every_further_check_has_a_fault_that_trips_it():
    further = REGISTRY.checks_of(Model(Kind.PROTOCOL)).keys() - REGISTRY.checks_of(EVEN_MODEL).keys()
    further.remove("finite_rate_jarzynski")  # no stored value of its step enters it, so test_wrong_kernels.py trips it
    assert further <= {name for *_, expected in GENERAL_FAULTS for name in expected.split()}


@pytest.mark.parametrize("step", ["critical", "summary", "scaling_data", "scaling"])
def test_one_wrong_cell_of_a_derived_file_fails(wide, tmp_path, step):
    results, random = wide.copy_to(tmp_path / "copy").results, np.random.default_rng(0)
    path, tripped = results / f"{step}.nc", set()

    def failures(name, values):
        with netCDF4.Dataset(path, "a") as file:
            file[name][...] = values
        return second_methods.failed_checks(step, results)

    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        variables = {name: np.array(each[...]) for name, each in file.variables.items() if name not in file.dimensions}
    for name, original in variables.items():
        for cell in some_cells(original, random)[:4]:
            values = original.copy()
            values[cell] = changed(values[cell], LARGER_ERRORS.get(name.rpartition("_")[2], SMALL_ERROR), random)
            found = failures(name, values)
            assert found, f"{name}{cell} may be {values[cell]} in place of {original[cell]}"
            tripped |= found
        if name == "nu_limit":
            tripped |= failures(name, 1.2045)
        assert failures(name, original) == set()
    of_searches = {"critical_equals_searches", "scaling_critical_point"}  # test_searches.py trips these
    checks = DERIVED_STEPS[step].checks | getattr(second_methods.MODULES.get(step), "CHECKS", {})
    assert tripped >= checks.keys() - of_searches


@pytest.mark.parametrize("study", ["full", "fitted", "searched", "observed", *MODELS])
def test_every_derived_file_of_numbers_passes_a_second_method(request, of_model, study):
    results = (of_model(study) if study in MODELS else request.getfixturevalue(study)).results
    for step, product in read_manifest(results).products.items():
        if any(file.endswith(".nc") and file != "checks.nc" for file in product.files):
            findings = list(second_methods.findings(step, results))
            assert findings and all(found.residual <= found.tolerance for found in findings), step


@pytest.fixture
def stored(wide):
    with Stored(wide.results, 256, "1.2") as point:
        yield point


def test_the_sign_of_any_row_of_m_eq(stored):
    for row in stored.values("m_eq")[1:256:8]:
        row *= -1
        assert stored.failures("meq")
        row *= -1


def test_errors_that_keep_the_sums_and_the_symmetry(stored):
    stored.values("m_eq")[128, [216, 296]] = 5, -5
    stored.values("propagator")[100, [356, 354]] += 0.5, -0.5
    for name in ("entropy", "potential"):
        stored.values(name)[77] += 3
    stored.values("rq_eigenvalue")[49:, 2:] = 7
    assert stored.failures() >= {"meq_equals_q", "propagator_path_weight", "pq_neighbours", "rq_ranks"}


def test_a_wrong_q_with_its_m_eq(stored):
    stored.values("q")[128, 20] *= 1 + 1e-9
    stored.values("m_eq")[128, [216, 296]] = np.array([-1, 1]) * (1 - 2 * stored.values("q")[128, 20])
    assert "meq_neighbours" in stored.failures("meq")


def test_a_late_relaxation_replaced_by_its_end(stored):
    stored.values("P_relaxation")[:] = stored.values("P_rq")[100]
    stored.values("relaxation_distance")[...] = 0
    assert stored.failures("relaxation") == {"relaxation_operators"}


def test_finite_rate_updates_that_do_nothing(stored):
    energy, initial = curie_weiss_energy(256, 1.2, 0.0), curie_weiss_energy(256, 0.5, 0.0)
    frozen, _ = finite_rate.finite_rate_quench([energy] * 256, initial, 0, "heat_bath", np.arange(257), is_even=True)
    stored.values("P_finite_rate")[:] = unpack(frozen, np.arange(257), "full", 256)
    stored.values("finite_rate_distance")[:] = (
        np.nansum(abs(stored.values("P_finite_rate") - stored.values("P")), 1) / 2
    )
    assert stored.failures("finite_rate") == {"finite_rate_backward"}


@pytest.mark.parametrize("N0", [12, 257, 2**20, 10**7 + 1, 2**32])
@pytest.mark.parametrize("j", ["curie_fit", "susceptibility_peak", 1.0, 1.5])
def test_a_peak_or_onset_one_step_off_fails_at_any_size(N0, j):
    j = critical_coupling(N0, j, 0.795) if isinstance(j, str) else j
    onset = bimodality.onset(N0, j)
    assert [onset_violation(N0, j, onset + off) <= TIE for off in (-2, -1, 0, 1, 2, np.nan)] == [0, 0, 1, 0, 0, 0]
    for T in (N0, N0 - N0 // 3):
        peak = bimodality.peak(N0, j, T)
        passing = [peak_violation(N0, j, [(T, wrong)]) <= TIE for wrong in (peak - 2, peak, peak + 2, T % 2)]
        assert passing == [False, True, False, peak == T % 2]


def test_a_true_tie_may_go_either_way():
    j = 2 * np.arctanh(1 / 3)  # P(2, 0) = P(2, 2) for two spins
    assert all(peak_violation(2, j, [(2, peak)]) <= TIE for peak in (0.0, 2.0))
    assert peak_violation(2, j + 1e-10, [(2, 0.0)]) > TIE
