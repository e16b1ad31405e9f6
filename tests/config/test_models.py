"""`model` and `parameters`: what they accept, and what they refuse with which words."""

import functools
import importlib
import math
import sys

import numpy as np
import pytest

import pqcore
from pqcore.common.errors import InputError
from pqcore.running.requests import plan_from
from tests.project import as_keys

CODE = """
raise SystemExit("planning must not run this")
def energy(N0, j, M, K, offset=0): ...
def plain(M): ...
def staged(T, M, j): ...
def clash(M, binder): ...
def worked(T, M, work): ...
"""
ENERGY = "model: {energy: mine.py:energy}\n"
SPIN = "model: {mean_spin: mine.py:staged}\n"
PROTOCOL = "model: {energy: mine.py:staged}\n"


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(CODE)

    def of(text, *overrides, points=""):
        (tmp_path / "config.yaml").write_text(text)
        (tmp_path / "points.csv").write_text(points)
        return plan_from(None, overrides)

    return of


def labels(plan):
    return [(*line.place.values(), *as_keys(line)) for line in plan.study.points.lines()]


def test_a_model_has_its_own_defaults_and_its_parameters_keep_their_case_and_order(plan):
    planned = plan(ENERGY + "sizes: 8\nparameters: {offset: 1, K: {start: 0, stop: 1, num: 2}}\nreport: {K: 1}")
    assert labels(planned) == [(1, 0, 8, "1.0"), (1, 1, 8, "1.0")]
    assert not planned.products.keys() & {"critical", "scaling"}
    assert planned.study.config.report.parameters == {"K": 1}


def test_an_override_replaces_one_parameter_and_the_whole_model(plan):
    config = ENERGY + "sizes: 8\nparameters: {offset: 1, K: [2, 3]}"
    assert labels(plan(config, "parameters={K: 5}")) == [(1, 5, 8, "1.0")]
    assert labels(plan(config, "parameters=false", "model={mean_spin: mine.py:staged}")) == [(8, "1.0")]


def test_columns_of_a_points_file_give_each_point_its_own_values(plan):
    points = "note;H;N0;j\na;-0,5;8;1\nb;0;8;critical\nc;-0,5;8;-2\n"
    found = labels(plan("points: points.csv\nparameters: [h]", points=points))
    assert found == [(-0.5, 8, "-2.0", "1.0"), (0, 8, "critical:curie_fit:v1")]
    assert labels(plan("points: points.csv\nparameters: {h: [0, 1]}", points="N0,j\n8,2")) == [
        (0, 8, "2.0"),
        (1, 8, "2.0"),
    ]


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("field: 0.01", "parameters: {h: 0.01}"),
        ("h: 0.01", "parameters: {h: 0.01}"),
        ("energy: mine.py:plain", "model: {energy: FILE"),
        ("parameters: {field: 0.01}", "no field. Its one parameter is the field h"),
        ("parameters: {h: [0, .nan]}", "h: '.nan' is not a finite number"),
        ("parameters: {h: [0,1]}", "could be a decimal comma"),
        ("parameters: {h: []}", "h: the list is empty"),
        ("parameters: [h]", "h has no values"),
        ("parameters: 0.01", "Write names and values"),
        ("parameters: {J: 1}", "has j already"),
        ("parameters: {h: 299.5}", r"\|j\| \+ \|h\| is above the limit of 300 at N0 = 32, h = 299.5, j = 1.2"),
        ("parameters: {h: {start: 0, stop: 1, num: 100000}}", "make 2,400,000 points"),
        ("parameters: {h: [0, 1]}\nreport: {h: 0.7}", "report.h: 0.7 is not among its values. The nearest is 1.0"),
        ("parameters: {h: 1}\nsizes: 2^27\nvariables: scalars", "the limit in a field"),
        ("couplings: -1\nsizes: 2^21", "the limit of a table at a negative j"),
        ("variables: [drift]", "only a mean_spin model or a protocol has drift"),
        ("model: mine.py:plain", "is not a model. Write curie_weiss"),
        ("model: {energie: mine.py:plain}", "Did you mean 'energy'"),
        ("model: {energy: mine.py:plane}", "model: mine.py has no function plane. Did you mean plain"),
        ("model: {energy: lost.py:plain}", "model: cannot read lost.py"),
        ("model: {energy: mine.py:clash}\nparameters: {binder: 1}", "pqcore has its own 'binder'"),
        (ENERGY, "energy takes K, which is none of N0, j, M"),
        (ENERGY + "parameters: {K: 1, h: 0}", "h is unused, since energy takes only"),
        (ENERGY + "parameters: {K: 1, lambda: 0}", "no word of Python"),
        (SPIN + "couplings: [1, curie_fit]", "'curie_fit' is a coupling of Curie-Weiss.*or give a number"),
        (SPIN + "scaling: true\ncritical: curie", "belong to Curie-Weiss. Remove those keys"),
        (SPIN + "recycling: true", "recycling cannot run on the mean spin staged: .*not reversible"),
        (SPIN + "finite_rate: {updates: 1}", "finite_rate cannot run on the mean spin staged: its updates"),
        (SPIN + "sizes: 2^17\nvariables: scalars", "the limit for a mean spin"),
        (PROTOCOL + "recycling: true", "recycling cannot run on the protocol staged: .*several energies"),
        (
            PROTOCOL + "finite_rate: {updates: 1, initial_coupling: 1}",
            "starts in the equilibrium of its energy at T = 0",
        ),
        (PROTOCOL + "sizes: 2^15\nvariables: scalars", "above 16,384, the limit for a protocol"),
        (PROTOCOL + "sizes: 2^13\ncritical: {between: [1, 2]}", "too large to find j_crit of a protocol"),
        (PROTOCOL + "couplings: critical", "a coupling of Curie-Weiss.*between"),
        (PROTOCOL + "parameters: {T: 2}", "has T already|its own 'T'"),
        ("model: {energy: mine.py:worked}\nparameters: {work: 1}", "pqcore has its own 'work'"),
        ("finite_rate: {updates: 1, dynamics: glauber}", "heat_bath, metropolis"),
    ],
)
def test_refused_before_any_job(plan, config, message):
    with pytest.raises(InputError, match=message):
        plan(config)


@pytest.mark.parametrize(
    ("config", "points", "message"),
    [
        ("parameters: [h]", "N0,j\n8,1", "needs one column h"),
        ("parameters: [h]", "N0,j,h\n8,1,0\n8,1,", "line 3: h: the value is empty"),
        ("parameters: [h]", "N0,j,h,note\n8,1,0,05", "line 2: h: 0,05 looks like a decimal comma"),
        ("parameters: {h: 0.1}", "N0,j,h\n8,1,0", "both in the config and in a column"),
        (SPIN, "N0,j\n8,critical", "line 2: j: 'critical' is a coupling of Curie-Weiss"),
    ],
)
def test_bad_columns(plan, config, points, message):
    with pytest.raises(InputError, match=message):
        plan(f"points: points.csv\n{config}", points=points)


def branching(M):
    return 0.5 if M > 0 else -0.5


def of_the_scripts(j, T, M):
    return j * (T / 256) ** 0.2 * np.tanh(2 * M / max(T, 1))


@pytest.mark.parametrize(
    ("kind", "function", "message"),
    [
        (
            "mean_spin",
            of_the_scripts,
            r"of_the_scripts at N0 = 128, j = 1.194, T = 127 is -1.0\d+ at M = -127, outside",
        ),
        ("mean_spin", lambda T, M: M / T, r"T = 0 is NaN at M = 0. If it divides by T, write max\(T, 1\)"),
        ("mean_spin", lambda T, M: 1 / T * M, r"T = 0 failed with ZeroDivisionError.*max\(T, 1\)"),
        ("mean_spin", branching, r"(?s)branching at N0 = 128, j = 1.194, T = 1 failed.*np.where.*line \d+: return 0.5"),
        ("mean_spin", lambda M: math.tanh(M), "np.tanh"),
        ("mean_spin", lambda M: M[:1], r"T = 1 returned the shape \(1,\), and M has the shape \(2,\)"),
        ("mean_spin", lambda M: None, "returned None. Return real numbers"),
        ("energy", lambda M: M * 1j, "Return real numbers"),
        ("energy", lambda M: np.sum(M**2), r"returned the shape \(\)"),
        ("energy", lambda M: np.log(abs(M)), "is -inf at M = 0"),
        ("energy", lambda M: np.ma.sqrt(M), "is nan at M = -128"),
        ("energy", lambda M: -(M**3), "too steep: it changes by -96776 from M = -128 to -126, and the limit is 600"),
        ("energy", lambda M, h: M, "takes h, which is none of"),
    ],
)
def test_what_no_model_can_return(kind, function, message):
    with pytest.raises(ValueError, match=message):
        pqcore.solve(128, 1.194, model={kind: function})


def test_the_scripts_mean_spin_is_allowed_below_its_limit():
    assert abs(pqcore.solve(128, 1.193, model={"mean_spin": of_the_scripts}).m_eq).max() > 0.999


class Tilt:
    def __call__(self, **given):
        M = given["M"]
        M *= -0.25  # in place, which must not reach pqcore's own M
        return M


@pytest.mark.parametrize(
    "model",
    [
        {"energy": Tilt()},
        {"energy": functools.partial(lambda M, h: -h * M, h=0.25)},
        {"energy": np.vectorize(lambda M: -0.25 * M if M > -12 else 3)},
        {"mean_spin": lambda: math.tanh(0.25)},
    ],
)
def test_any_callable_serves_in_memory(model):
    assert float(pqcore.solve(12, model=model).mean_M) == pytest.approx(12 * math.tanh(0.25))


def test_solve_reads_a_file_anew_and_leaves_the_process_as_it_was(tmp_path):
    (tmp_path / "tilted.py").write_text("from strength import H\ndef energy(M):\n    return -H * M\n")
    before = list(sys.path), list(sys.meta_path)
    for h in (0.25, 0.5):
        (tmp_path / "strength.py").write_text(f"H = {h}")
        point = pqcore.solve(12, model={"energy": f"{tmp_path / 'tilted.py'}:energy"})
        assert float(point.mean_M) == pytest.approx(12 * math.tanh(h))
    assert (sys.path, sys.meta_path) == before and "tilted" not in sys.modules


def test_solve_sees_the_edit_of_a_helper_that_a_notebook_has_imported(tmp_path, monkeypatch):
    (tmp_path / "leaning.py").write_text("from lean import H\ndef energy(M):\n    return -H * M\n")
    (tmp_path / "lean.py").write_text("H = 0.25")
    monkeypatch.syspath_prepend(tmp_path)
    imported = importlib.import_module("lean")
    (tmp_path / "lean.py").write_text("H = 0.5")
    point = pqcore.solve(12, model={"energy": f"{tmp_path / 'leaning.py'}:energy"})
    assert float(point.mean_M) == pytest.approx(12 * math.tanh(0.5))
    assert sys.modules.pop("lean") is imported


def test_solve_takes_one_value_of_each_parameter():
    assert pqcore.solve(8, 1, parameters={"h": np.float64(0)}).mean_M == 0
    with pytest.raises(ValueError, match="h has 2 values"):
        pqcore.solve(8, 1, parameters={"h": np.array([0, 1])})
    with pytest.raises(ValueError, match="The field is a parameter"):
        pqcore.solve(8, 1, field=0.1)
