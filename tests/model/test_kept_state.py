"""A value depends on its point alone: not on earlier calls, on the study's history, or on when it is read."""

import pickle
import shutil
from collections import Counter

import numpy as np
import pytest
import xarray as xr

import pqcore
from pqcore.common.errors import StudyError
from tests.project import EVERY_STEP, SMALL, Project, make_unconfirmed, write

TOP = "import functools\nimport numpy as np\nrng = np.random.default_rng(0)\n"
MODELS = (
    TOP
    + """
def noisy(N0, j, M):
    return -j * M**2 / (2 * N0) + 0.3 * rng.normal(size=M.shape)

def noisy_spin(T, M):
    return np.tanh(M * rng.normal())

def noisy_kick(T, M):
    return M * (rng.normal() if T == 5 else 0.1)

@functools.cache
def drawn_once(N0):
    return rng.normal(size=N0 + 1)

def remembering(N0, j, M):
    return -j * M**2 / (2 * N0) + drawn_once(N0)

def seeded(N0, j, M, seed):
    return -j * M**2 / (2 * N0) + np.random.default_rng([int(N0), int(seed)]).normal(size=M.shape)
"""
)
ADVICE = "seed it by the point"


def with_model(folder, kind, function, **settings):
    project = Project(folder, {"model": {kind: f"mine.py:{function}"}, "sizes": 16, "report": False} | settings)
    write(project, {"mine.py": MODELS})
    return project


@pytest.mark.parametrize("variables", ["all", "scalars"])
@pytest.mark.parametrize(
    ("kind", "function"), [("energy", "noisy"), ("mean_spin", "noisy_spin"), ("energy", "noisy_kick")]
)
def test_a_model_that_draws_from_one_generator_fails_before_it_has_a_table(tmp_path, kind, function, variables):
    project = with_model(tmp_path, kind, function, variables=variables)
    output = project.pqcore("run", status=1)
    assert f"{function} at N0 = 16" in output and ADVICE in output and not project.tables()
    with pytest.raises(ValueError, match=ADVICE):
        pqcore.solve(16, model={kind: f"{tmp_path}/mine.py:{function}"}, variables=variables)


@pytest.mark.parametrize("variables", ["all", "scalars"])
def test_a_model_that_remembers_its_draws_fails_a_check(tmp_path, variables):
    project = with_model(tmp_path, "energy", "remembering", sizes=[8, 16], variables=variables)
    assert ADVICE in project.pqcore("run", status=1)


def test_disorder_that_is_seeded_as_advised_extends_to_the_values_of_a_fresh_run(tmp_path):
    project = with_model(tmp_path, "energy", "seeded", parameters={"seed": [1, 2]})
    project.run()
    project.change(couplings=[0.5, 1])
    project.run()
    fresh = pqcore.solve(16, 0.5, model={"energy": f"{tmp_path}/mine.py:seeded"}, parameters={"seed": 2})
    assert project.open().pq.point(16, 0.5, seed=2).mean_M == fresh.mean_M


KEEPING = {
    "a generator": "def f(point):\n    return rng.normal() if point.j > 1.1 else 0.0",
    "the shared generator": "np.random.seed(0)\ndef f(point):\n    return np.random.normal()",
    "no seed": "def f(point):\n    return np.random.default_rng().normal()",
    "a cached generator": "one = functools.cache(np.random.default_rng)\ndef f(point):\n    return one(0).normal()",
    "the point before": "def f(point, seen=[0.0]):\n    seen.append(float(point.j))\n    return max(seen)",
}
HARMLESS = """
cache = {}
def f(point):
    return cache.setdefault(int(point.N0), 2.0)
def in_place(point):
    P = point.P.values
    P *= 2
    return np.nansum(P[-1])
def g(point):
    np.random.seed(int(point.N0))
    return np.random.normal()
"""


@pytest.mark.parametrize("kept", KEEPING)
def test_an_observable_that_keeps_state_fails(project, kept):
    write(project, {"mine.py": TOP + KEEPING[kept]})
    project.change(observables="mine.py:f")
    assert ADVICE in project.pqcore("run", status=1) and not project.tables("observables")


DRAWN = "@functools.cache\ndef drawn(key):\n    return rng.random()\n"
REMEMBERING = {
    "by size": DRAWN + "def f(point):\n    return drawn(int(point.N0))",
    "by coupling": DRAWN + "def f(point):\n    return drawn(float(point.j))",
    "at import": "NOISE = np.random.default_rng().random()\ndef f(point):\n    return NOISE",
}


@pytest.mark.parametrize("kept", REMEMBERING)
def test_an_observable_that_remembers_its_draws_fails_every_run(project, kept):
    write(project, {"mine.py": TOP + REMEMBERING[kept]})
    project.change(observables="mine.py:f", sizes=[8, 12], couplings=[0.8, 1.2])
    for _ in range(2):
        assert ADVICE in project.pqcore("run", status=1)
    for partial in (False, True):
        with pytest.raises(RuntimeError, match="has failed its checks: the observable f gave other values"):
            xr.open_dataset(project.results, engine="pqcore", partial=partial)


@pytest.mark.parametrize("key", ["observables", "model"])
def test_remembered_draws_fail_the_run_that_extends_a_study_of_one_point(tmp_path, key):
    """Each run alone has one draw, which is the first."""
    function = {"energy": "mine.py:remembering"} if key == "model" else "mine.py:f"
    project = Project(tmp_path, SMALL | {"couplings": 1, key: function})
    write(project, {"mine.py": MODELS + REMEMBERING["by size"]})
    project.run()
    project.change(sizes=[8, 12])
    assert ADVICE in project.pqcore("run", status=1)


def test_an_observable_may_keep_what_changes_no_value(project):
    write(project, {"mine.py": TOP + HARMLESS})
    project.change(observables=["mine.py:f", "mine.py:g", "mine.py:in_place"])
    project.run()
    np.testing.assert_allclose(project.open().in_place, 2)
    assert (project.open().f == 2).all() and (project.open().g == np.random.RandomState(12).normal()).all()


CURIOUS = """
def order(point):
    return point.mean_M if "mean_M" in point else point.mean_abs_M
def has_field(point):
    return float("h" in point.coords)
"""


@pytest.fixture
def curious(project):
    write(project, {"mine.py": CURIOUS})
    project.change(couplings=[1.2], observables=["mine.py:order", "mine.py:has_field"])
    return project


def as_of_an_earlier_release(project):
    for path in project.results.glob("tables/observables/*/*.json"):
        make_unconfirmed(path)


def seen_at_no_field(project):
    study = project.open()
    point = study.sel(h=0) if "h" in study.dims else study
    return point.order.sel(j=1.2).item() > 0, point.has_field.sel(j=1.2).item()


@pytest.mark.parametrize("prepare", [lambda project: None, as_of_an_earlier_release], ids=["new", "upgraded"])
def test_an_observable_is_recomputed_just_when_what_it_sees_changes(curious, prepare):
    steps = [
        ({}, (True, 0)),
        ({"parameters": {"h": [0, 0.1]}}, (False, 1)),
        ({"parameters": False, "couplings": [-1, 1.2]}, (False, 0)),
        ({"couplings": [1.2]}, (True, 0)),
    ]
    for settings, expected in steps:
        curious.change(**settings)
        curious.run()
        assert seen_at_no_field(curious) == expected
        prepare(curious)
        plan = curious.plan()
        assert not plan.pending and not plan.outdated_tables


def test_a_merged_observable_of_an_earlier_release_serves_only_a_study_like_its_own(curious, command, tmp_path):
    curious.run()
    as_of_an_earlier_release(curious)
    ours = Project(tmp_path, curious.config | {"parameters": {"h": [0]}, "couplings": 2.0})
    write(ours, {"mine.py": CURIOUS})
    ours.run()
    command("merge", curious.results, "--checksums-only")
    ours.change(couplings=1.2)
    assert "pq" not in ours.points_in(ours.run())
    assert seen_at_no_field(ours) == (False, 1)


FROM_DATA = "def energy(N0, j, M):\n    return -float(open('A.txt').read()) * j * M**2 / (2 * N0)"


def test_an_open_study_never_mixes_old_tables_with_new_ones(tmp_path):
    settings = {"model": {"energy": "mine.py:energy"}, "sizes": [8, 12, 16], "fits": {"power_law": "mean_M2"}}
    project = Project(tmp_path, settings | {"variables": "scalars", "report": False})
    write(project, {"mine.py": FROM_DATA, "A.txt": "1"})
    project.run()
    study, loaded = project.open(), project.open().load()
    pickled = pickle.dumps(study)
    old = study.mean_M2.sel(N0=8).item()

    write(project, {"A.txt": "2"})
    shutil.rmtree(project.results / "tables")
    project.run()
    assert study.mean_M2.sel(N0=8).item() == old != project.open().mean_M2.sel(N0=8).item()
    for read in (
        lambda: study.mean_M2.sel(N0=12).values,
        lambda: pickle.loads(pickled).mean_M2.sel(N0=8).values,
        lambda: loaded.pq.plot("fitted_power_laws"),
    ):
        with pytest.raises(StudyError, match="Open the study again"):
            read()


def test_an_open_study_reads_on_while_the_study_is_extended(project, small):
    study = project.open()
    project.change(sizes=[8, *SMALL["sizes"]])
    project.run()
    xr.testing.assert_equal(study, small.open())


COUNTED = """
import numpy as np

def note(N0, j, T):
    with open("calls.txt", "a") as file:
        print(N0, j, T, file=file)

def spin(N0, j, T, M):
    note(N0, j, T)
    return j * M / (T + 2)

def ramp(N0, j, T, M):
    note(N0, j, T)
    return -j * T * M**2 / N0**2

def drifted(point):
    return point.drift.max()
"""


@pytest.mark.parametrize(("variables", "N0"), [("all", 100), (["m_eq"], 1100)])
@pytest.mark.parametrize(("kind", "function"), [("mean_spin", "spin"), ("energy", "ramp")])
def test_a_function_is_called_at_most_three_times_at_a_stage(tmp_path, kind, function, variables, N0):
    """1100 spins are read in several blocks, and checked in several slabs."""
    steps = {key: EVERY_STEP[key] for key in ("propagators", "relaxation", "stopping", "trajectories")}
    if kind == "energy" and N0 == 100:
        steps["finite_rate"] = {"updates": 1}
    settings = {"sizes": [1, 16, N0], "couplings": 0.7, "stages": "all", "variables": variables, "report": False}
    project = Project(
        tmp_path, {"model": {kind: f"mine.py:{function}"}, "observables": "mine.py:drifted"} | settings | steps
    )
    write(project, {"mine.py": COUNTED})
    project.run()
    calls = Counter((tmp_path / "calls.txt").read_text().splitlines())
    assert len(calls) == 1 + 16 + N0 and max(calls.values()) == 3
