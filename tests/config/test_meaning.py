"""Ordinary input gives the study that its author meant, or a refusal that names the cause."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.special import comb

import pqcore
from pqcore.common.errors import InputError
from pqcore.config.from_python import plain_settings
from pqcore.config.loading import Layer, load_study
from pqcore.running.requests import plan_from
from pqcore.steps.config import config_class
from tests.project import CHECKOUT, Project, write

QUICK = {"variables": "scalars", "scaling": False, "report": False}
CODE = """
from elsewhere import imported
def energy(N0, j, M, K=0.0, seed=0):
    return -j * M**2 / (2 * N0) - K * M
def two_cases(M, h=0.0, H=0.0):
    return -(h + 2 * H) * M
def any_keywords(M, **others):
    return -others["K"] * M
def capital(N0, M, J=1.0):
    return -J * M**2 / (2 * N0)
def of_N(j, M, N=100):
    return -j * M**2 / (2 * N)
def p_spin(N0, j, M, p: int):
    return -j * N0 * sum((M / N0) ** power for power in range(2, p + 1))
"""
ELSEWHERE = "def imported(N0, M, J=1.0, K=0.0, p: int = 2):\n    return -K * M\n"


def model(name):
    return {"model": {"energy": f"mine.py:{name}"}}


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    project = Project(tmp_path, QUICK)
    write(project, {"mine.py": CODE, "elsewhere.py": ELSEWHERE})
    return project


def points(rows=None, **settings):
    """The columns of a study's points, as lists."""
    if rows:
        with open("points.csv", "w") as file:
            file.write(rows)
        settings["points"] = "points.csv"
    found = load_study([Layer("", plain_settings(settings))], config_class()).points
    return {name: column.tolist() for name, column in found.columns.items()}


def mean_M(N0, energy):
    """By the sum over all M."""
    M = np.arange(-N0, N0 + 1, 2)
    weights = comb(N0, (N0 + M) // 2) * np.exp(-energy(M))
    return weights @ M / weights.sum()


def test_a_column_that_the_model_takes_is_a_parameter(here):
    write(here, {"points.csv": "N0,j,h,note\n8,1,0,a\n8,1,0.1,b\n12,0.5,0.2,c\n"})
    here.change(points="points.csv")
    here.run()
    found = here.open().pq.scalars()
    assert found[["N0", "j", "h"]].values.tolist() == [[8, 1, 0], [8, 1, 0.1], [12, 0.5, 0.2]]
    expected = [
        mean_M(int(N0), lambda M, N0=N0, j=j, h=h: -j * M**2 / (2 * N0) - h * M)
        for N0, j, h in found[["N0", "j", "h"]].values
    ]
    np.testing.assert_allclose(found.mean_M, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("header", "settings", "expected"),
    [
        ("H,note", {}, {"h": [2]}),
        ("h (kT),note", {}, {"h": [2]}),
        ("K,note", model("energy"), {"K": [2]}),
        ("k,Seed", model("energy"), {"K": [2], "seed": [3]}),
        ("K,seed", model("energy") | {"parameters": ["seed"]}, {"K": [2], "seed": [3]}),
        ("K,note", model("energy") | {"parameters": {"seed": 7}}, {"K": [2], "seed": [7]}),
        ("H,note", model("two_cases"), {"H": [2]}),
        ("K,g", model("any_keywords"), {"K": [2], "g": [3]}),
        ("K,note", model("any_keywords") | {"parameters": ["K"]}, {"K": [2]}),
        ("K,note", model("imported") | {"parameters": ["K"]}, {"K": [2]}),
    ],
)
def test_which_columns_are_parameters(here, header, settings, expected):
    assert points(f"N0,j,{header}\n8,1,2,3\n", **settings) == {"N0": [8], "j": [1]} | expected


@pytest.mark.parametrize(("header", "settings"), [("h,H", {}), ("h,H", model("two_cases"))])
def test_columns_that_differ_only_in_case_are_refused(here, header, settings):
    with pytest.raises(InputError, match=r"one column h, in any letter case|has h already"):
        points(f"N0,j,{header}\n8,1,2,3\n", **settings)


def test_a_column_that_an_imported_function_takes_is_not_passed_over(here):
    write(here, {"points.csv": "N0,j,K\n8,1,0.5\n"})
    here.change(points="points.csv", **model("imported"))
    assert "list each column that is a parameter, as in `parameters: [K]`" in here.pqcore("run", status=2)
    assert not here.tables()


@pytest.mark.parametrize("function", ["capital", "imported"])
@pytest.mark.parametrize("couplings", [[0.5, 1.5], 0.5])
def test_a_function_that_takes_no_j_is_refused_at_other_couplings(here, function, couplings):
    here.change(sizes=8, couplings=couplings, **model(function))
    assert "takes no j" in here.pqcore("run", status=2)
    assert not here.tables()


def test_solve_and_critical_point_refuse_a_function_that_takes_no_j(here):
    with pytest.raises(InputError, match="takes no j"):
        pqcore.solve(8, 0.5, **model("capital"))
    with pytest.raises(InputError, match="takes no j"):
        pqcore.critical_point({"energy": lambda N0, M, J=1.0: -J * M**2 / N0}, (0.5, 2), [8, 16])


def test_a_size_under_another_name_is_refused(here):
    with pytest.raises(InputError, match="takes no N0, so its N would keep its default"):
        points(**model("of_N"))


@pytest.mark.parametrize(
    "rows",
    [
        'N0,j,K\n8,1,"1,500"\n',
        'N0,j,K\n8,0.5,"1,500"\n8,1,2.5\n',
        "N0;j;K\n8;1;1.500\n8;1;250,5\n",
        "N0\tj\tK\n8\t0,5\t1.500\n",
        "N0;j;K\n8;1;1.500\n",
    ],
)
def test_a_parameter_that_may_have_a_thousands_separator_is_refused(here, rows):
    with pytest.raises(InputError, match=r"line 2: K: '1[.,]500' could have .* thousands .* Write 1500, or 1\.5000"):
        points(rows, **model("energy"))


@pytest.mark.parametrize("cell", ["1,798,890", "1.798.890", "1,234.5", "1.234,5"])
def test_a_thousands_separator_is_named_as_the_cause(here, cell):
    with pytest.raises(InputError, match=f"line 2: K: '{cell}' has a comma or a thousands separator"):
        points(f"N0;j;K\n8;1;{cell}\n", **model("energy"))


@pytest.mark.parametrize("rows", ["N0,j,K\n8,1,1.500\n", "N0;j;K\n8;1;1,500\n", 'N0,j,K\n8,"1,0","1,500"\n'])
def test_three_decimals_are_read_where_the_file_leaves_no_doubt(here, rows):
    assert points(rows, **model("energy"))["K"] == [1.5]


@pytest.mark.parametrize("form", [list, np.array, lambda seeds: list(map(str, seeds)), lambda seeds: seeds])
@pytest.mark.parametrize("count", [20, 3000])
def test_whole_numbers_are_kept_exactly_or_refused(here, form, count):
    seeds = range(1798890798123, 1798890798123 + count)
    assert points(sizes=8, parameters={"seed": form(seeds)}, **model("energy"))["seed"] == list(seeds)
    with pytest.raises(InputError, match=f"a float cannot hold {2**62 + 1} exactly"):
        points(sizes=8, parameters={"seed": form(range(2**62, 2**62 + count))}, **model("energy"))


@pytest.mark.parametrize("spacing", [{"step": 1}, {"num": 20}])
def test_whole_numbers_of_a_range_and_of_a_points_file_are_exact(here, spacing):
    seeds = range(1798890798123, 1798890798143)
    in_range = {"start": seeds[0], "stop": seeds[-1]} | spacing
    assert points(sizes=8, parameters={"seed": in_range}, **model("energy"))["seed"] == list(seeds)
    assert points("N0,j,seed\n" + "".join(f"8,1,{seed}\n" for seed in seeds), **model("energy"))["seed"] == list(seeds)
    with pytest.raises(InputError, match="line 3: seed: a float cannot hold"):
        points(f"N0,j,seed\n8,1,{2**62}\n8,1,{2**62 + 1}\n", **model("energy"))


def test_a_seed_never_stands_for_its_neighbour(here, command):
    here.change(sizes=8, parameters={"seed": 1798890798}, **model("energy"))
    here.run()
    study = here.open()
    assert study.pq.point(8, 1, seed=1798890798).seed == 1798890798
    nearest = "seed = 1798890799.* is not in the study. The nearest are 1798890798"
    with pytest.raises(InputError, match=nearest):
        study.pq.point(8, 1, seed=1798890799)
    with pytest.raises(InputError, match="1798890798"):
        study.pq.plot("binder", along="j", seed=1798890799)
    assert "The nearest are 1798890798" in command("export", "results", "out.csv", "--seed", 1798890799, status=2)
    assert "The nearest is 1798890798" in command("status", "--config", "report={seed: 1798890799}", status=2)


@pytest.fixture(scope="module")
def from_file(finished):
    files = {"points.csv": "N0,j,h\n8,0.7,0\n12,1.3,0.1\n"}
    return finished("from a points file", QUICK | {"points": "points.csv"}, files)


@pytest.mark.parametrize("config", ["config.yaml", "results"])
def test_sizes_alone_do_not_replace_the_points_of_a_file(from_file, monkeypatch, config):
    monkeypatch.chdir(from_file.folder)
    config = from_file.folder / config
    with pytest.raises(InputError, match="Give `couplings` too"):
        plan_from(config, ["sizes=[16, 32]"])
    with pytest.raises(InputError, match="Give `sizes` too"):
        plan_from(config, ["couplings=2"])
    replaced = plan_from(config, ["sizes=[16, 32]", "couplings=2"]).study.points
    assert [point.labels for point in replaced] == [{"N0": 16, "j": 2}, {"N0": 32, "j": 2}]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("curie_weiss", {}),
        ("no scaling", {"scaling": False}),
        ("a method", {"critical": "published_fit", "scaling": {"sizes": [32, 64, 128]}}),
        ("a model", model("energy") | {"parameters": {"K": [0, 0.1]}}),
    ],
)
def test_an_override_acts_on_a_folder_as_on_its_config(finished, monkeypatch, name, settings):
    config = {"sizes": [8, 12], "variables": "scalars", "report": False} | settings
    project = finished(f"to override {name}", config, {"mine.py": CODE, "elsewhere.py": ELSEWHERE})
    monkeypatch.chdir(project.folder)
    for override in ("sizes=16", "stages=final", "relaxation=true", "critical={between: [0.5, 2]}"):
        of_config, of_folder = (plan_from(project.folder / each, [override]) for each in ("config.yaml", "results"))
        assert of_folder.study.resolved | {"model": 0} == of_config.study.resolved | {"model": 0}
        assert (of_folder.tables, of_folder.stale) == (of_config.tables, of_config.stale)
    assert ("scaling" in of_folder.stale) == (name != "no scaling")


def test_a_methods_name_is_laid_over_the_section(here):
    here.change(critical={"reference": 0.5, "between": [0.5, 2]})
    critical = plan_from(None, ["critical=curie"]).study.config.critical
    assert (critical.method, critical.reference, critical.between) == ("curie", 0.5, None)


def test_an_override_plans_the_scaling_of_a_folder_of_an_earlier_release(command, tmp_path):
    command("restore", CHECKOUT / "tests/fixtures/format_3_protocol.tar.xz", "old")
    assert "scaling" in plan_from(tmp_path / "old/results", ["critical={between: [0.5, 2]}"]).stale


def test_one_default_method_everywhere(here):
    here.change(sizes=32, couplings="critical")
    here.run()
    assert "curie" not in here.output
    of_run = here.open().j.item()
    assert of_run == pqcore.critical_coupling(32) == pqcore.critical_coupling(32, "curie_fit")
    assert of_run == pqcore.solve(32, "critical").j != pqcore.critical_coupling(32, "curie")
    assert pqcore.critical_coupling(32, reference=0.5) == pqcore.critical_coupling(32, "curie", 0.5)


@pytest.mark.parametrize("name", ["cw ", " cw", "null", "~cw"])
def test_a_run_of_a_folder_writes_to_that_folder(project, name):
    project.results.rename(project.folder / "cw")
    shutil.copytree(project.folder / "cw", project.folder / name)
    project.change(results="cw")
    before = project.snapshot()
    project.pqcore("run", name, "--config", "couplings=0.3")
    assert project.snapshot() == before
    assert pqcore.open_study(project.folder / name).j.values.tolist() == [0.3]


def test_spaces_around_the_equals_sign_are_no_part_of_a_path(here):
    assert plan_from(None, ["results = out"]).study.results.name == "out"


def test_an_argument_that_is_annotated_int_gets_one(here):
    here.change(sizes=8, couplings=0.5, parameters={"p": [2, 3]}, **model("p_spin"))
    here.run()
    expected = mean_M(8, lambda M: -4 * ((M / 8) ** 2 + (M / 8) ** 3))
    assert here.open().mean_M.sel(p=3).item() == pytest.approx(expected, rel=1e-12)
    assert pqcore.solve(8, 0.5, parameters={"p": 3}, **model("p_spin")).mean_M == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("function", ["p_spin", "imported"])
def test_a_fractional_value_of_an_int_is_refused_before_any_job(here, function):
    here.change(sizes=8, parameters={"p": [2, 2.5]}, **model(function))
    assert "takes `p: int`, and p = 2.5 is no whole number" in here.pqcore("run", status=2)
    assert not here.tables()


def test_an_annotation_that_changes_the_values_recomputes_them(here):
    code = "def energy(M, p):\n    return -0.1 * len(str(p)) * M\n"
    here.change(sizes=8, parameters={"p": 2}, **model("energy"))
    for text, digits in ((code, 3), (code.replace("p)", "p: int)", 1), 1)):
        write(here, {"mine.py": text})
        here.run()
        assert here.open().mean_M.item() == pytest.approx(8 * np.tanh(0.1 * digits))


@pytest.mark.parametrize("file", ["mine.py", "elsewhere.py"])
def test_an_annotation_counts_though_it_changes_only_a_point_that_is_not_replayed(here, file):
    code = "def energy(M, p):\n    return -(0.1 * len(str(p)) if p == 137 else 0.1) * M\n"
    here.change(sizes=8, parameters={"p": {"start": 1, "stop": 500, "step": 1}}, **model("energy"))
    write(here, {"mine.py": "from elsewhere import energy\n"})
    for text, digits in ((code, 5), (code.replace("p)", "p: int)", 1), 3)):
        write(here, {file: text})
        here.run()
        assert here.open().mean_M.sel(p=137).item() == pytest.approx(8 * np.tanh(0.1 * digits))
    assert "since an annotation `int` has changed" in here.output
    assert here.run() == set()
    write(here, {file: code})
    assert here.points_in(here.run()) == {}
    assert here.open().mean_M.sel(p=137).item() == pytest.approx(8 * np.tanh(0.5))


def test_a_dataframe_gives_the_points(here):
    frame = pd.DataFrame({"N0": [8, 12], "j": [1 / 3, 1.234], "h": [0.1, 1.5], "note": ["a, b", None]}, index=[5, 9])
    expected = {"N0": [8, 12], "h": [0.1, 1.5], "j": [1 / 3, 1.234]}
    assert points(points=frame) == points(points=frame.set_index(["N0", "j"])) == expected
    with pqcore.run(points=frame, quiet=True, **QUICK) as study:
        assert study.pq.scalars()[list(expected)].to_dict("list") == expected
    with pytest.raises(InputError, match="line 3: h: the value is empty"):
        points(points=frame.assign(h=[0.1, np.nan]))
