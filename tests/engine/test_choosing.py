"""A study stores and computes what it asks for."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pqcore
from tests.project import SMALL, Project


def tables_in(made):
    return {name for name in made if name.startswith("tables/")}


def test_dropping_variables_and_stages_computes_nothing(project, small):
    project.change(variables=["P", "rq_gap"], stages={"fractions": [0.3, 1]})
    assert tables_in(project.run()) == set()
    study = project.open()
    assert study["T"].values.tolist() == [4, 12]
    xr.testing.assert_equal(study.P, small.open().P.sel(T=[4, 12]))
    for ask in (lambda: study.log_P, lambda: study["log_P"], lambda: study.pq.point(12, 1.2).log_P):
        with pytest.raises((AttributeError, KeyError), match="`variables`"):
            ask()


def test_scalars_reach_any_size_and_a_variable_can_be_added(tmp_path, command):
    settings = {
        "sizes": {"start": 10, "stop": 2**32, "num": 5, "log": True},
        "couplings": ["critical", "susceptibility_peak", 0, 300, {"start": 0.5, "stop": 1.5, "num": 5}],
        "variables": "scalars",
    }
    project = Project(tmp_path / "study", SMALL | settings | {"report": True})
    project.run()
    assert {name.split("/")[1] for name in project.tables()} == {"pq", "checks"}
    assert {"phase_diagram.png", "sweep.png"} <= {path.name for path in project.results.glob("figures/*")}
    study = project.open()
    assert "M" not in study.dims and study.N0.values.tolist() == [10, 1440, 207243, 29834578, 2**32]
    assert study.pq.point(2**32, 0.5).susceptibility.item() == pytest.approx(2, rel=1e-8)  # Curie's law
    assert study.pq.point(1440, "susceptibility_peak").j == pqcore.critical_coupling(1440, "susceptibility_peak")
    command("archive", project.results, "study.tar")
    command("export", project.results, "all.csv")
    assert len(pd.read_csv("all.csv")) == 45
    assert "`variables`" in command("export", project.results, "P.csv", "--variables", "P", status=2)

    before = project.tables()
    project.change(sizes=[10, 1440], variables=["P"], stages="final", report=False)
    project.run()
    assert before.items() <= project.tables().items()
    final = project.open().pq.point(1440, 1.25, "final")
    assert (final.P * final.M**2.0).sum().item() == pytest.approx(final.mean_M2.item(), rel=1e-10)


def test_a_large_or_refused_study_is_told_what_would_shrink_it(tmp_path, command):
    project = Project(tmp_path, {"sizes": 1024, "couplings": {"start": 0.5, "stop": 1.5, "num": 1000}})
    assert "`variables: scalars` would take" in (output := command("status")) and "times less" in output
    project.change(sizes=10**9)
    assert "`variables: scalars`" in command("status", status=2)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_legal_study_raises_no_false_alarm(tmp_path, seed):
    random = np.random.default_rng(seed)
    couplings = [
        0,
        300,
        "critical",
        *(10 ** random.uniform(-6, 2.4, 5)).tolist(),
        *random.uniform(0.9, 1.5, 2).tolist(),
    ]
    settings = {
        "sizes": [2, 3, *random.integers(8, 90, 2).tolist()],
        "couplings": couplings,
        "critical": "curie",  # which exists at N0 = 2
        "stages": ["all", 5][seed],
        "propagators": [{"T0": 2, "M0": -2}, {"T0": 7, "M0": 1}],
        "relaxation": {"cycles": [1, 30_000], "order": ["KS", "SK"][seed]},
        "stopping": {"thresholds": [1, int(random.integers(2, 9))]},
        "finite_rate": {"updates": [0, 3], "initial_coupling": [300, 0][seed]},
        "recycling": {"T": 8 - 5 * seed, "blocks": [1, 3], "oldest_first": True, "cycles": 2000},
        "trajectories": {"count": 200, "cycles": 20},
    }
    project = Project(tmp_path, SMALL | settings)
    project.run()
    checks = xr.load_dataset(project.results / "checks.nc")
    assert checks.failures.sum() == 0 and checks.points.sel(check="pq_canonical") == 4 * len(couplings)


@pytest.mark.parametrize(("size", "status"), [(64, 0), (1024, 2)])
def test_a_long_relaxation_is_not_told_to_store_less(tmp_path, command, size, status):
    Project(tmp_path, {"sizes": size, "couplings": 1, "relaxation": {"cycles": [10**12]}})
    output = command("status", status=status)
    assert "variables:" not in output and "stages:" not in output
    assert status == 0 or "Lower relaxation.cycles" in output
