"""Studies of protocols: their figures, how one is recognised, and how it fails."""

import re
from collections import Counter
from contextlib import chdir

import numpy as np
import pytest
import xarray as xr

import pqcore
from pqcore.engine.plan import Workers
from pqcore.engine.planning.planner import make_plan
from pqcore.steps.registry import REGISTRY
from tests import models
from tests.project import Project, write

QUICK = {"sizes": 24, "report": False}
# From direct sums in 40 digits: P(12, -2), the final <M>, the work and its variance.
RAMP = {
    None: [0.1287575637549, 1.637026508764, -1.856969351649, 1.976371811948],
    ("heat_bath", 3): [0.148381851415, 1.288582318533, -1.368028443051, 1.817233434914],
    ("metropolis", 3): [0.144617981836, 1.342860089663, -1.462530226823, 1.82222396604],
    ("heat_bath", 0): [0.1584482287687, 0.8914771210207, -0.9437151860442, 1.538265989108],
}
KICK = [0.08498112419584, 2.2818264205, 4.048737890408, 10.01213800224]


def assert_figures(P, work, variance, expected):
    found = [P.sel(T=12, M=-2), (P.sel(T=24) * P.M).sum(), work, variance]
    np.testing.assert_allclose(found, expected, rtol=1e-11)


def test_a_study_gives_the_figures_of_direct_sums_as_it_is_extended(tmp_path):
    project = Project(tmp_path, QUICK | {"model": {"energy": "models.py:ramp"}, "couplings": 1.5})
    project.run()
    point = project.open().pq.point(24, 1.5)
    assert_figures(point.P, point.work, point.work_variance, RAMP[None])
    assert point.free_energy_change == pytest.approx(-3.508261228936, rel=1e-12)

    for dynamics, updates in list(RAMP)[1:]:
        project.change(finite_rate={"updates": updates, "dynamics": dynamics})
        assert project.points_in(project.run()).keys() == {"finite_rate", "checks"}
        point = project.open().pq.point(24, 1.5).sel(updates=updates)
        expected = RAMP[dynamics, updates]
        assert_figures(point.P_finite_rate, point.finite_rate_work, point.finite_rate_work_variance, expected)

    project.change(model={"energy": "models.py:kick"}, couplings=1.1, finite_rate=False)
    project.run()
    point = project.open().pq.point(24, 1.1)
    assert_figures(point.P, point.work, point.work_variance, KICK)
    assert point.free_energy_change == 0


def test_a_study_equals_solve_and_has_every_check_at_every_point(of_model):
    project = of_model("protocol")
    sections = {key: project.config[key] for key in ("propagators", "relaxation", "stopping", "finite_rate")}
    alone = pqcore.solve(100, 1.2, model={"energy": models.fitful}, **sections)
    xr.testing.assert_allclose(project.open().pq.point(100, 1.2)[list(alone)], alone, rtol=1e-12)
    checks = [f"{step}_{name}" for step in ("pq", "finite_rate") for name in ("work", "jarzynski", "dissipation")]
    assert (xr.load_dataset(project.results / "checks.nc").points.sel(check=checks) == 2).all()
    assert xr.load_dataset(project.results / "summary.nc").work.sel(N0=100, j=1.2) == alone.work


def test_the_report_shows_the_equilibrium_and_the_dissipated_work(of_model):
    project = of_model("protocol")
    page = (project.results / "report.html").read_text()
    assert "P beside the equilibrium of each stage" in page and "Dissipated work" in page
    assert "gives their sum at each stage" in page
    point = project.open().pq.point(100, 1.2)

    left, right = point.pq.plot("dissipated_work").axes
    relaxed, at_each_rate = (line.get_ydata() for line in left.lines)
    np.testing.assert_allclose(at_each_rate, point.finite_rate_work - point.free_energy_change)
    np.testing.assert_allclose(relaxed, float(point.work - point.free_energy_change))
    np.testing.assert_allclose(right.lines[1].get_ydata(), point.finite_rate_work_variance)

    left, _ = point.pq.plot("off_equilibrium", T=50).axes
    for line, name in zip(left.lines, ("P", "P_rq"), strict=False):
        np.testing.assert_allclose(line.get_ydata(), point[name].sel(T=50, M=line.get_xdata()))


def test_verify_checks_a_protocol_from_its_stored_energies(of_model, tmp_path, command):
    project = of_model("protocol").copy_to(tmp_path / "copy")
    assert "were left out: meq_replay." in command("verify", project.results)
    project.falsify(project.table("pq"), "work", lambda work: work + 1e-6)
    assert "fails the check pq_work" in command("verify", project.results, status=1)


WAYS_TO_WRITE = """
import functools
import numba
import numpy as np
from helper import imported, ramp

@numba.njit
def compiled(T, M):
    return -0.1 * T * M

@np.vectorize
def vectorised(T, M):
    return -0.1 * T * M

def by_keyword(M, *, T):
    return -0.1 * T * M

def with_a_temperature(M, T=2.0):
    return -M / T

def with_any_keywords(M, **others):
    return -M / others.get("T", 2.0)

at_a_temperature = functools.partial(by_keyword, T=5)
"""


@pytest.fixture
def solve(tmp_path):
    write(
        Project(tmp_path),
        {
            "mine.py": WAYS_TO_WRITE,
            "helper.py": "def imported(T, M):\n    return T * M\ndef ramp(M, T=0):\n    return 0 * M\n",
        },
    )
    return lambda function: pqcore.solve(6, model={"energy": f"{tmp_path}/mine.py:{function}"})


@pytest.mark.parametrize("function", ["compiled", "vectorised", "by_keyword"])
def test_a_def_that_needs_T_is_a_protocol(solve, function):
    assert solve(function).free_energy_change == pytest.approx(-6 * np.log(np.cosh(0.5)))


def test_an_energy_that_does_not_name_T_stays_fixed(solve):
    point = solve("with_any_keywords")
    assert "work" not in point and point.mean_M == pytest.approx(6 * np.tanh(0.5))


@pytest.mark.parametrize("kind", ["energy", "mean_spin"])
@pytest.mark.parametrize("function", ["with_a_temperature", "at_a_temperature", "ramp"])
def test_a_default_for_T_is_refused_with_both_fixes(solve, tmp_path, kind, function):
    message = f"T has a default in {function}. If T is the stage, remove the default. If .* give it another name"
    with pytest.raises(ValueError, match=message):
        pqcore.solve(6, model={kind: f"{tmp_path}/mine.py:{function}"})
    project = Project(tmp_path, QUICK | {"couplings": 1, "model": {kind: f"mine.py:{function}"}})
    assert re.search(message, project.pqcore("run", status=2))
    assert not project.tables()


def test_a_protocol_whose_def_is_elsewhere_is_told_what_to_do(solve):
    with pytest.raises(ValueError, match=r"finds no `def imported` with T there\. Name the file that has the def"):
        solve("imported")


@pytest.mark.parametrize(
    ("energy", "message"),
    [
        (lambda T, M: np.where((T == 3) & (M == 2), np.nan, M), "T = 3 is nan at M = 2"),
        (lambda T, M: 100.0 * T * (M > 0), "T = 7 is too steep: it changes by 700 from M = 0 to 2"),
        (lambda T, M: M * (1 / (T - 5)), "T = 5 failed with ZeroDivisionError"),
        (lambda T, M: M[: 9 - T], r"T = 1 returned the shape \(8,\)"),
    ],
)
def test_a_bad_value_names_the_function_the_point_the_stage_and_the_cell(energy, message):
    with pytest.raises(ValueError, match=f"the energy <lambda> at N0 = 8, j = 1.0, {message}"):
        pqcore.solve(8, model={"energy": energy})


def test_every_step_of_a_protocol_has_a_table_for_each_core(tmp_path):
    config = {"model": {"energy": "models.py:ramp"}, "sizes": 1024, "couplings": {"start": 1, "stop": 2, "num": 10}}
    project = Project(tmp_path, config)
    with chdir(project.folder):
        plan = make_plan(project.plan().study, REGISTRY, Workers(count=2))
    assert Counter(table.step for table in plan.pending) == dict.fromkeys(["meq", "pq", "rq", "checks"], 2)


def test_a_protocol_has_its_own_cost_and_its_own_sizes_to_search(tmp_path):
    project = Project(tmp_path, QUICK | {"model": {"energy": "models.py:ramp"}, "stages": 9})

    def seconds(N0):
        project.change(sizes=N0)
        return sum(cost.seconds for cost in project.plan().pending.values())

    assert 7 < seconds(16384) / seconds(8192) <= 8
    project.change(sizes=24, critical={"between": [0.5, 3]})
    assert project.plan().study.config.scaling.sizes == (32, 64, 128, 256, 512, 1024)
    status = project.pqcore("status")
    assert "for the protocol ramp" in status and "A large kick takes far less" in status
