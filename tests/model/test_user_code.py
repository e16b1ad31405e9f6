"""The user's file behaves as under `import mine`, and what it returns is kept whole or refused."""

import os

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pqcore
from tests.project import Project, write


def value(project, name):
    return project.open()[name].sel(N0=12, j=1.2).item()


TWO_FOLDERS = {
    "a/one.py": "import utils\ndef one(point):\n    return utils.VALUE\n",
    "a/utils.py": "VALUE = 1",
    "b/two.py": "def two(point):\n    from utils import VALUE\n    return VALUE\n",
    "b/utils.py": "from deep import VALUE",
    "b/deep/__init__.py": "from .inner import VALUE",
    "b/deep/inner.py": "VALUE = 2",
    "b/unused.py": "SECRET = 3",
}


def test_each_file_has_its_own_helpers_also_after_an_edit_and_in_an_archive(project, command, tmp_path):
    write(project, TWO_FOLDERS)
    project.change(observables=["a/one.py:one", "b/two.py:two"])
    project.run()
    assert (value(project, "one"), value(project, "two")) == (1, 2)
    write(project, {"b/deep/inner.py": "VALUE = 5"})
    assert len([name for name in project.run() if name.startswith("tables/")]) == 1
    assert (value(project, "one"), value(project, "two")) == (1, 5)

    command("archive", project.results, "study.tar")
    assert "inner.py" in command("restore", "study.tar", "copy")
    copy = Project(tmp_path / "copy")
    assert not list(copy.folder.rglob("unused.py")) and copy.to_remake() == set()
    copy.change(couplings=[1.2, 2.0])
    assert copy.points_in(copy.run())["observables"] == {(12, 2.0)}
    assert (copy.open().one.values.tolist(), copy.open().two.values.tolist()) == ([[1, 1]], [[5, 5]])


LIKE_A_MODULE = """
import multiprocessing, os, pathlib, pickle, sys
from dataclasses import dataclass
import numba
from helper import scale

@dataclass
class Box:
    size: "float"

@numba.njit(cache=True)
def compiled(x):
    return scale(x)

def total(row):
    return compiled(float(row.sum()))

def pooled(point):
    assert __name__ == "mine" and sys.modules["mine"].Box is Box
    weight = float(pathlib.Path(__file__).with_name("weight.txt").read_text())
    pathlib.Path(__file__).with_name("helper.py").write_text("raise SystemExit('edited during the run')")
    os.chdir("/")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        (summed,) = pool.map(total, [point.P.sel(T=4)])
    return pickle.loads(pickle.dumps(Box(summed * weight * compiled(1.0)))).size
"""


def test_pools_pickles_data_files_and_numba_work_on_the_planned_text(project):
    project.change(couplings=1.2, observables="code/mine.py:pooled")
    write(project, {"code/mine.py": LIKE_A_MODULE, "code/weight.txt": "10"})
    for factor in (2, 3):
        write(project, {"code/helper.py": f"import numba\n@numba.njit\ndef scale(x):\n    return {factor} * x\n"})
        project.run()
        assert value(project, "pooled") == pytest.approx(10 * factor**2)
        assert "Warning" not in project.output


JITCLASS = """
from numba.experimental import jitclass

@jitclass
class Holder:
    value: {kind}

    def __init__(self, value):
        self.value = value

def held(point):
    return Holder(2.5).value
"""


def test_a_changed_annotation_in_a_jitclass_recomputes(project):
    project.change(observables="mine.py:held")
    for kind, expected in (("float", 2.5), ("int", 2)):
        write(project, {"mine.py": JITCLASS.format(kind=kind)})
        project.run()
        assert value(project, "held") == expected


DOUBTFUL = """
import pathlib, random, sys
sys.path.insert(0, str(pathlib.Path(__file__).parent / "lib"))
import hidden

def lost(point):
    return point.P.sum("M") * 0 + point.P.values.sum() + random.Random(1).random()

def sound(point):
    return hidden.VALUE
"""


def test_the_closing_lines_warn_of_nan_and_of_a_hidden_neighbour(project):
    write(project, {"statistics.py": DOUBTFUL, "lib/hidden.py": "VALUE = 1", "random.py": "raise SystemExit"})
    write(project, {"hidden.py": "VALUE = 2"})  # Python would find the other one first
    project.change(observables=["statistics.py:lost", "statistics.py:sound"])
    for _ in range(2):
        output = project.pqcore("run", env=os.environ | {"PYTHONSAFEPATH": "1"})
        warnings = [line for line in output.splitlines() if line.startswith("Warning")]
        assert len(warnings) == 2 and "All " not in output
        assert "lost is NaN at every point" in warnings[0] and "every second M" in warnings[0]
        assert "installed module random" in warnings[1]
    assert value(project, "sound") == 1


def along(dim, labels, more=""):
    return f"xr.DataArray([1.0, 2.0], dims={dim!r}, coords={{{dim!r}: {labels}, {more}}})"


CLASHES = {
    "a result and a dimension": ("1.0", along("k", [1, 2])),
    "a result and a coordinate": ("1.0", along("n", [1, 2], "'k': ('n', [3, 4])")),
    "two results": ("1.0", "xr.Dataset({'k': 2.0})"),
    "words and numbers": (along("n", [1, 2]), along("n", ["a", "b"])),
    "two of words": (along("n", [1, 2], "'w': ('n', ['a', 'b'])"), along("n", [1, 2], "'w': ('n', ['a', 'c'])")),
    "two coordinates": (along("n", [1, 2], "'w': ('n', [3, 4])"), along("n", [1, 2], "'w': ('n', [3, 5])")),
}


@pytest.mark.parametrize("clash", CLASHES)
def test_a_clash_fails_the_run_and_names_both_functions(project, clash):
    first, second = CLASHES[clash]
    source = f"import xarray as xr\ndef k(point):\n    return {first}\ndef other(point):\n    return {second}\n"
    write(project, {"mine.py": source})
    project.change(observables=["mine.py:k", "mine.py:other"])
    targets = ["observables"] if clash == "two results" else []
    (line,) = {line for line in project.pqcore("run", *targets, status=1).splitlines() if "one meaning" in line}
    assert {"k", "other"} <= {line.partition("the observable ")[2].split()[0], line.partition(", and ")[2].split()[0]}


LABELLED = '''
import xarray as xr

def spectrum(point):
    """The power in each mode."""
    k = xr.DataArray([1, 2], dims="k", attrs={"units": "rad"})
    coords = {"k": k, "period": ("k", [6.0, 3.0], {"units": "s"}), "kind": ("k", ["slow", "fast"])}
    power = xr.DataArray([1.0, 2.0], dims="k", coords=coords, attrs={"units": "W"}) * float(point.j)
    return power.assign_attrs(units="W").assign_coords(wavelength=("k", [int(point.N0), int(point.N0) / 2]))

def heat(point):
    return point.binder.assign_attrs(units="J") if point.j > 1 else float("nan")

def width(point):
    return (point.P * point.M**2).sum("M").assign_coords(fraction=point["T"] / point.N0)
'''


def test_units_coordinates_and_the_docstring_are_kept(project, command):
    write(project, {"mine.py": LABELLED})
    project.change(sizes=[8, 12], observables=["mine.py:spectrum", "mine.py:width", "mine.py:heat"])
    project.run()
    command("export", project.results, "all.nc", "--variables", "spectrum", "width")
    namespace = {}
    exec(LABELLED, namespace)
    mapped = project.open()[["P"]].drop_vars("fraction").pq.map(namespace["spectrum"])
    for spectrum in (project.open().spectrum, xr.load_dataset("all.nc").spectrum, mapped):
        assert (spectrum.units, spectrum.k.units, spectrum.period.units) == ("W", "rad", "s")
        assert spectrum.period.values.tolist() == [6, 3] and spectrum.kind.values.tolist() == ["slow", "fast"]
        assert spectrum.wavelength.sel(j=1.2).values.tolist() == [[8, 4], [12, 6]]
    study = project.open()
    assert study.spectrum.description == "The power in each mode." and "PQ" not in study.width.description
    assert study.heat.units == study.pq.map(namespace["heat"]).units == "J"
    np.testing.assert_array_equal(study.pq.point(8, 1.2).width.fraction, np.arange(9) / 8)
    command("export", project.results, "spectrum.csv", "--variables", "spectrum", "--N0", 8, "--j", 1.2)
    row = pd.read_csv("spectrum.csv").iloc[1].to_dict()
    assert row == {"N0": 8, "j": 1.2, "k": 2, "period": 3, "kind": "fast", "spectrum": 2.4, "wavelength": 4}
    for path in project.results.glob("tables/observables/*/*.nc"):
        table = xr.load_dataset(path)
        assert "heat" in table or "fraction" in table.coords or {"period", "kind", "wavelength"} <= table.coords.keys()

    write(project, {"mine.py": LABELLED.replace("The power in", "The heat of")})
    assert project.points_in(project.run("archive")) == {}
    assert pqcore.open_study(project.results).spectrum.description == "The heat of each mode."
