"""Every check fails on a table that is wrong in the way it looks for."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

from pqcore.commands.rechecking import recheck_tables
from pqcore.model.models import EVEN_MODEL
from pqcore.steps.registry import DERIVED_STEPS, REGISTRY
from pqcore.store.format.manifest import read_manifest
from pqcore.store.format.records import file_entry, read_sealed, write_sealed

# test_rows.py trips the one check of the other route.
BY_SWEEP = [name for name in REGISTRY.checks_of(EVEN_MODEL) if name != "pq_master_equation"]


def scaled(factor):
    return lambda values: values * factor


def tilted(values):
    return values * np.linspace(1 - 1e-6, 1 + 1e-6, values.shape[-1])


def with_hole(values):
    return np.where(values == np.nanmax(values), np.nan, values)


def shuffled(values):
    return np.random.default_rng(0).permuted(values, axis=-2)


FAULTS = [
    ("m_eq", scaled(1 + 1e-10), "meq_direct meq_martingale meq_local_invariance"),
    ("m_eq", tilted, "meq_lattice meq_equals_q"),
    ("m_eq", np.nan_to_num, "meq_lattice"),
    (
        "q",
        scaled(1 + 1e-7),
        "meq_neighbours pq_neighbours rq_K_steps_forward rq_gap relaxation_operators stopping_theorem",
    ),
    (
        "q",
        scaled(1 + 1e-6),
        "recycling_stationary",
    ),
    ("P", scaled(1 + 1e-8), "pq_normalisation pq_path_weight pq_canonical rq_equals_pq finite_rate_equals_pq"),
    ("P", with_hole, "pq_lattice pq_normalisation"),
    ("log_P", tilted, "pq_lattice pq_path_weight pq_canonical rq_tails"),
    ("entropy", scaled(1 + 1e-8), "pq_path_weight"),
    ("potential", scaled(1 + 1e-8), "pq_path_weight pq_canonical propagator_path_weight"),
    ("peak", lambda peak: np.where(peak >= 2, peak - 2, peak), "pq_peak"),
    ("final_peak", lambda peak: peak + 2, "pq_peak"),
    ("onset", lambda onset: onset + 2, "pq_onset"),
    ("onset", scaled(np.nan), "pq_onset"),
    ("binder", scaled(1 + 1e-8), "pq_moments"),
    ("P_rq", tilted, "rq_equals_pq rq_S_steps_back"),
    ("Q_rq", tilted, "rq_equals_pq rq_K_steps_forward"),
    ("Q_rq", with_hole, "rq_lattice"),
    ("rq_gap", scaled(1 + 1e-7), "rq_gap rq_spectrum"),
    ("log_rq_gap", lambda logarithm: logarithm + 1e-7, "rq_gap"),
    ("rq_eigenvalue", lambda values: values - 1e-9 * (np.arange(4) == 3), "rq_spectrum rq_ranks"),
    ("propagator", scaled(1 + 1e-8), "propagator_normalisation propagator_canonical"),
    ("propagator", lambda P: P + 1e-30, "propagator_support"),
    ("P_relaxation", scaled(1 + 1e-8), "relaxation_normalisation relaxation_operators"),
    ("relaxation_distance", lambda distance: distance + 0.01, "relaxation_distance relaxation_gap"),
    ("relaxation_T", lambda T: T * 0 + 999, "relaxation_start"),
    ("expected_final_M", tilted, "stopping_lattice"),
    ("log_propagator", lambda logarithm: logarithm + 1e-8, "propagator_path_weight propagator_canonical"),
    ("recycling_eigenvalue", scaled(1 - 1e-8), "recycling_spectrum recycling_block_1"),
    ("recycling_autocorrelation", scaled(1 - 1e-8), "recycling_correlation"),
    ("oldest_first_autocorrelation", scaled(1 - 1e-8), "recycling_correlation"),
    ("P_stop", lambda P: np.roll(P, 2, axis=-1), "stopping_canonical"),
    ("P_never", scaled(1 + 1e-9), "stopping_normalisation"),
    ("m_eq_at_stop", scaled(1 + 1e-9), "stopping_theorem"),
    ("expected_final_M", scaled(1 + 1e-9), "stopping_memory"),
    (
        "P_finite_rate",
        scaled(1 + 1e-7),
        "finite_rate_normalisation finite_rate_backward finite_rate_snapshot finite_rate_distance",
    ),
    ("finite_rate_distance", scaled(1.001), "finite_rate_contraction"),
    ("pq_path", np.abs, "trajectories_pq_histogram trajectories_replay"),
    ("pq_path", shuffled, "trajectories_steps"),
    ("rq_path", np.abs, "trajectories_rq_histogram"),
    ("rq_autocorrelation", lambda correlation: correlation**4, "trajectories_autocorrelation"),
    ("rq_path_gap", scaled(3), "trajectories_gap trajectories_exact_gap"),
]


@pytest.mark.parametrize(("variable", "change", "expected"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_a_wrong_table_fails(full, tmp_path, variable, change, expected):
    project = full.copy_to(tmp_path / "copy")
    manifest = read_manifest(project.results)
    for table in manifest.tables:
        if variable in manifest.layouts[table.layout].variables:
            project.falsify(project.results / table.path, variable, change)
    failures = " ".join(recheck_tables(manifest).failures)
    assert [name for name in expected.split() if f"the check {name} " not in failures] == []


def test_every_check_has_a_fault_that_trips_it():
    assert {name for *_, expected in FAULTS for name in expected.split()} == set(BY_SWEEP)


def test_checks_file_has_each_residual_with_its_tolerance(full):
    checks = xr.load_dataset(full.results / "checks.nc")
    assert checks.check.values.tolist() == [
        *REGISTRY.checks_of(EVEN_MODEL),
        *(name for step in DERIVED_STEPS.values() for name in step.checks),
    ]
    assert checks.check[checks.points == 0].values.tolist() == ["pq_master_equation"]  # it has no table by rows
    assert checks.points.sel(check="scaling_canonical") == 4
    by_point = checks.sel(check=BY_SWEEP)
    assert (by_point.residual <= by_point.tolerance).sum(["N0", "j"]).values.tolist() == [6] * len(BY_SWEEP)
    assert by_point.points.values.tolist() == [6] * len(BY_SWEEP)
    assert checks.worst_residual.sel(check="pq_canonical") == checks.residual.sel(check="pq_canonical").max() > 0


def test_wrong_scaling_data_fail_verify_and_the_run(full, tmp_path, command):
    project = full.copy_to(tmp_path / "copy")
    path, record = project.results / "scaling_data.nc", next(project.results.glob("records/scaling_data-*"))
    with netCDF4.Dataset(path, "a") as file:
        file["onset"][0] += 1
    write_sealed(record, read_sealed(record) | {"files": {path.name: file_entry(path)}})
    assert "scaling_data.nc fails the check scaling_canonical at N0 = 9" in command("verify", project.results, status=1)
    findings = list(DERIVED_STEPS["scaling_data"].check(project.results))  # as its job would record them
    write_sealed(record, read_sealed(record) | {"findings": findings})
    assert "scaling_canonical failed at 1 of 4 points" in project.pqcore("run", status=1)


def test_a_check_that_only_repeats_something_says_so(full, of_model):
    repeating = {"meq_equals_q", "meq_martingale", "pq_neighbours", "propagator_path_weight", "relaxation_start"}
    for study, names in ((full, repeating), (of_model("energy"), repeating | {"meq_replay", "pq_peak"})):
        meaning = xr.load_dataset(study.results / "checks.nc").meaning
        assert [name for name in names if "repeats" not in meaning.sel(check=name).item()] == []
