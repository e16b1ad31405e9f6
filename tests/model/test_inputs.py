"""Results follow every file that the user's code reads, and hold a copy of just those."""

import os
import shutil
import tarfile

import h5py
import numpy as np
import pytest
import xarray as xr

from pqcore.common import caps
from pqcore.model.input_files import locate
from pqcore.model.user_code import read_user_code
from tests.project import Project, write

STUDY = {"model": {"energy": "mine.py:energy"}, "sizes": 16, "couplings": 1, "variables": "scalars", "report": False}
ENERGY = """import glob, multiprocessing, os, runpy, subprocess
from pathlib import Path
import numpy as np
HERE = Path(__file__).parent
{top}

def field(N0=16):
    return float({expression})

def energy(N0, j, M):
    return -j * M**2 / (2 * N0) - field(N0) * M
"""


def mean_M(N0, j, h):
    """By a direct sum over the equilibrium, which is the last stage."""
    M = np.arange(-N0, N0 + 1, 2)
    ways = np.cumprod([1.0, *((N0 - up) / (up + 1) for up in range(N0))])
    weights = ways * np.exp(j * M**2 / (2 * N0) + h * M)
    return weights @ M / weights.sum()


def assert_has_field(project, h, results=None):
    """`h` is a number, or a function of N0."""
    study = xr.open_dataset(results or project.results, engine="pqcore")
    for row in study.pq.scalars().itertuples():
        assert row.mean_M == pytest.approx(mean_M(row.N0, row.j, h(row.N0) if callable(h) else h), abs=1e-11)


def study_of(folder, expression, top="", files=(), **settings):
    project = Project(folder, STUDY | settings)
    write(project, {"mine.py": ENERGY.format(top=top, expression=expression), **dict(files)})
    return project


def tables_in(made):
    return {name for name in made if name.startswith("tables/")}


def save(path, h):
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".nc":
        xr.Dataset({"h": h}).to_netcdf(path)
    elif path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            file["h"] = h
    else:
        path.write_text(f"H = {h}" if path.suffix == ".py" else str(h))


IN_A_POOL = """
def load():
    return np.loadtxt("field.txt")
def in_a_pool():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(load)
"""
# The file, the expression that reads it, and what stands at the top.
WAYS = {
    "loadtxt": ("field.txt", "np.loadtxt('field.txt')", ""),
    "at import": ("field.txt", "H", "H = (HERE / 'field.txt').read_text()"),
    "xarray": ("data/field.nc", "xr.load_dataset('data/field.nc', engine='netcdf4').h", "import xarray as xr"),
    "netCDF4": ("field.nc", "Dataset('field.nc')['h'][...]", "from netCDF4 import Dataset"),
    "h5py": ("field.h5", "h5py.File(HERE / 'field.h5')['h'][()]", "import h5py"),
    "a late import": ("lib/late.py", "__import__('lib.' + 'late').late.H", ""),
    "sys.path": ("lib/far.py", "far.H", "import sys; sys.path.insert(0, 'lib'); import far"),
    "runpy": ("lib/far.py", "runpy.run_path('lib/far.py')['H']", ""),
    "a worker": ("field.txt", "in_a_pool()", IN_A_POOL),
}


@pytest.mark.parametrize("way", WAYS)
def test_an_edit_recomputes_and_an_archive_extends(tmp_path, command, way):
    name, expression, top = WAYS[way]
    project = study_of(tmp_path / "study", expression, top)
    save(project.folder / name, 0.1)
    project.run()
    save(project.folder / name, -0.1)
    project.change(couplings=[1, 1.01])
    assert sum(len(table.points) for table in project.plan().pending if table.step == "pq") == 2  # with no code run
    project.run()
    assert project.open().mean_M.values.round(2).tolist() == [[-6.34, -6.45]]
    assert_has_field(project, -0.1)
    assert f"{name.rpartition('/')[2]} has changed" in project.output

    assert name in command("archive", project.results, "study.tar")
    shutil.rmtree(project.folder)
    command("restore", "study.tar", "copy")
    copy = Project(tmp_path / "copy")
    assert copy.to_remake() == set()
    copy.change(couplings=[1, 1.01, 2])
    assert copy.points_in(copy.run())["pq"] == {(16, 2)}
    assert_has_field(copy, -0.1)


EDITABLE = """
import sys
from importlib.util import spec_from_file_location

class Finder:
    def find_spec(name, path=None, target=None):
        if name == "mylib":
            return spec_from_file_location(name, {!r})

sys.meta_path.append(Finder)
"""


@pytest.mark.slow
@pytest.mark.parametrize("install", ["PYTHONPATH", "editable"])
def test_a_package_elsewhere_is_followed_and_archived_with_its_data(tmp_path, command, install):
    """An editable install of setuptools adds a finder, as this sitecustomize does."""
    project = study_of(tmp_path / "study", "consts.A * consts.H", "from mylib import consts")
    library = Project(tmp_path / "src")
    consts = "import importlib.resources as r\nH = float(r.files('mylib').joinpath('h.txt').read_text())\nA = {}"
    write(library, {"mylib/__init__.py": "", "mylib/unused.py": "", "mylib/h.txt": "0.1"})
    write(Project(tmp_path / "site"), {"sitecustomize.py": EDITABLE.format(str(library.folder / "mylib/__init__.py"))})
    environment = os.environ | {"PYTHONPATH": str(library.folder if install == "PYTHONPATH" else tmp_path / "site")}
    for sign in (1, -1):
        write(library, {"mylib/consts.py": consts.format(sign)})
        project.run("archive", env=environment)
        assert_has_field(project, sign * 0.1)
    assert "Nothing to compute" in project.pqcore("status", env=environment)

    command("restore", project.results / "study.tar", "copy")
    copy = Project(tmp_path / "copy")
    copy.change(couplings=[1, 2])
    assert copy.points_in(copy.run())["pq"] == {(16, 2)} and not list(copy.folder.rglob("unused.py"))
    assert_has_field(copy, -0.1)


def test_comments_touching_moving_and_undoing_recompute_nothing(tmp_path):
    files = {"helper.py": "A = 1", "late.py": "B = 1", "field.txt": "0.1"}
    expression = "helper.A * __import__('late').B * np.loadtxt(HERE / 'field.txt')"
    project = study_of(tmp_path / "study", expression, "import helper", files)
    project.run("archive")
    assert project.run("archive") == set()

    write(project, {"helper.py": '"""Why."""\nA = 1', "late.py": "B = 1  # so", "field.txt": "0.1"})
    assert tables_in(project.run("archive")) == set()
    with tarfile.open(project.results / "study.tar") as tar:
        assert tar.extractfile("pqcore-study/data/code/late.py").read() == b"B = 1  # so"

    for name, edited in {"helper.py": "A = 2", "late.py": "B = 2", "field.txt": "0.2"}.items():
        write(project, {name: edited})
        project.run()
        assert_has_field(project, 0.2)
        write(project, {name: files[name]})
        assert tables_in(project.run()) == set()
        assert_has_field(project, 0.1)

    moved = Project(project.folder.rename(tmp_path / "moved"))
    (moved.folder / "src").mkdir()
    for name in files:
        (moved.folder / name).rename(moved.folder / "src" / name)
    (moved.folder / "mine.py").rename(moved.folder / "src/renamed.py")
    moved.change(model={"energy": "src/renamed.py:energy"}, couplings=[1, 2])
    assert moved.points_in(moved.run())["pq"] == {(16, 2)}

    assert len(list(moved.results.glob("inputs/*"))) == 6
    moved.pqcore("prune", "--yes")
    assert len(list(moved.results.glob("inputs/*"))) == 3 and moved.to_remake() == set()


def test_each_size_may_have_a_file_of_its_own_or_none(tmp_path):
    expression = "np.loadtxt(f'h{N0}.txt') if os.path.exists(f'h{N0}.txt') else 0"
    project = study_of(tmp_path, expression, files={"h8.txt": "0.1", "h12.txt": "0.2"}, sizes=[8, 10])
    project.run()
    project.change(sizes=[8, 10, 12])
    assert project.points_in(project.run())["pq"] == {(12, 1)}
    write(project, {"h10.txt": "0.3"})
    assert "h10.txt has appeared" in project.pqcore("status")
    project.run()
    assert_has_field(project, {8: 0.1, 10: 0.3, 12: 0.2}.get)


def test_tables_that_were_computed_from_others_follow_too_once_those_are_pruned(tmp_path):
    project = study_of(tmp_path, "np.loadtxt('field.txt')", files={"field.txt": "0.1"}, variables="all")
    project.run()
    project.change(variables="scalars")
    project.run()
    project.pqcore("prune", "--yes")
    write(project, {"field.txt": "0.2"})
    assert not project.tables("meq") and not project.plan().existing


def test_the_critical_points_follow_the_data(tmp_path):
    settings = {"critical": {"between": [0.5, 3]}, "couplings": "critical", "scaling": False}
    project = Project(tmp_path, STUDY | settings)
    write(project, {"mine.py": "def energy(N0, j, M):\n    return (float(open('j.txt').read()) - j) * M**2 / (2 * N0)"})
    found = []
    for offset in (0, 0.5):
        write(project, {"j.txt": str(offset)})
        project.run()
        found.append(project.open().j.item())
    assert found[1] - found[0] == pytest.approx(0.5, abs=1e-6)


def test_the_data_of_an_observable_leave_the_model_alone(tmp_path):
    project = study_of(tmp_path, "0.1", "def scaled(point):\n    return point.mean_M * np.loadtxt('scale.txt')")
    project.change(observables="mine.py:scaled")
    for scale in (2, 3):
        write(project, {"scale.txt": str(scale)})
        made = project.run()
        assert project.open().scaled.item() == pytest.approx(scale * mean_M(16, 1, 0.1))
    assert project.points_in(made).keys() == {"observables"}


def test_a_model_and_an_observable_each_get_their_own_helper_of_one_name(tmp_path):
    observable = "def seen(point):\n    total = point.P.sum()\n    import utils\n    return utils.H + 0 * total"
    files = {"utils.py": "H = 0.1", "b/utils.py": "H = 7", "b/seen.py": observable}
    project = study_of(tmp_path, "utils.H", "import utils", files, observables="b/seen.py:seen")
    project.run()
    assert project.open().seen.item() == 7
    assert_has_field(project, 0.1)


PRIVATE = """
if __name__ == "__main__":
    import private
def log():
    with open("calls.log", "a") as file:
        file.write("sword" + "fish")
    return 0 * len(Path(".env").read_text()) * len([path for path in HERE.iterdir() if path.is_file()])
"""


def test_results_and_archives_hold_nothing_else_of_the_users(tmp_path, command):
    files = {"private.py": "A = 'swordfish'", "notes.txt": "swordfish", ".env": "swordfish", "field.txt": "0.1"}
    project = study_of(tmp_path / "study", "np.loadtxt('field.txt') + log()", PRIVATE, files)
    project.run("archive")
    assert "these files of yours: code/mine.py, field.txt\n" in project.output and "elsewhere: .env" in project.output
    assert not [path for path in project.results.rglob("*") if path.is_file() and b"swordfish" in path.read_bytes()]
    assert os.fsencode(tmp_path) not in (project.results / "study.tar").read_bytes()
    assert project.run("archive") == set()

    (copy,) = project.results.glob("inputs/*")
    copy.write_text("0.2")
    assert "the copy of field.txt, is damaged" in command("verify", project.results, status=1)
    copy.unlink()
    assert tables_in(project.run()) == set() and copy.read_text() == "0.1"


@pytest.mark.parametrize("kind", ["outside", "large"])
def test_a_file_that_is_not_copied_must_be_there_and_the_same(tmp_path, command, kind):
    path = tmp_path / "shared/field.txt" if kind == "outside" else tmp_path / "study/field.txt"
    padding = " " * caps.MAX_COPIED_BYTES if kind == "large" else ""
    project = study_of(tmp_path / "study", f"open({str(path) if kind == 'outside' else path.name!r}).read()")
    for h in (0.2, 0.1):  # in the folder that it has run in, a study follows the file
        save(path, f"{h}{padding}")
        project.run()
        assert_has_field(project, h)
    assert "only the checksums" in command("archive", project.results, "study.tar")
    assert "it needs files" in command("restore", "study.tar", "copy")
    copy = Project(tmp_path / "copy")
    assert not list(copy.folder.rglob("field.txt")) and not list(copy.results.glob("inputs/*"))

    path.unlink()
    path = path if kind == "outside" else copy.folder / path.name
    copy.change(couplings=[1, 2])
    before = copy.snapshot()
    assert "field.txt, which is missing here" in copy.pqcore("run", status=2)
    save(path, f"0.3{padding}")
    assert "field.txt, which differs here" in copy.pqcore("run", status=2)
    assert {path: state[1] for path, state in copy.snapshot().items()} == {
        path: each[1] for path, each in before.items()
    }
    save(path, f"0.1{padding}")
    assert copy.points_in(copy.run())["pq"] == {(16, 2)}


BY_A_PROGRAM = """
def computed():
    output = f"out{os.getpid()}.txt"
    subprocess.run(f"cat field.bin > {output}", shell=True, check=True)
    return np.loadtxt(output)
"""


def test_what_another_program_reads_is_listed_under_data(tmp_path, command):
    project = study_of(tmp_path / "study", "computed()", BY_A_PROGRAM, data="field.bin")
    assert "data: cannot read the file field.bin" in project.pqcore("status", status=2)
    for h in (0.1, 0.2):
        save(project.folder / "field.bin", h)
        assert not project.plan().existing
        project.run("archive")
    assert project.run("archive") == set()
    command("restore", project.results / "study.tar", "copy")
    copy = Project(tmp_path / "copy")
    assert not list(copy.folder.rglob("out*.txt"))
    copy.change(couplings=[1, 2])
    assert copy.points_in(copy.run())["pq"] == {(16, 2)}
    assert_has_field(copy, 0.2)


def test_code_that_looks_two_folders_up_finds_its_data_in_an_archive(tmp_path, command):
    project = study_of(tmp_path / "study", "(HERE.parents[1] / 'data/h.txt').read_text()", files={"data/h.txt": "0.1"})
    write(project, {"src/models/mine.py": (project.folder / "mine.py").read_text()})
    project.change(model={"energy": "src/models/mine.py:energy"})
    project.run("archive")
    command("restore", project.results / "study.tar", "copy")
    shutil.rmtree(project.folder)
    copy = Project(tmp_path / "copy")
    copy.change(couplings=[1, 2])
    assert copy.points_in(copy.run())["pq"] == {(16, 2)}
    assert_has_field(copy, 0.1)


EDITING = """import pqcore
configfile: "config.yaml"
module study:
    snakefile: pqcore.snakefile()
    config: config
use rule * from study
onstart:
    open("field.txt", "w").write("0.2")
"""


def test_a_file_that_changes_during_a_run_fails_it(tmp_path):
    project = study_of(tmp_path, "np.loadtxt('field.txt')", files={"field.txt": "0.1"}, sizes=[8, 16])
    project.run("pq")
    project.change(sizes=[8, 16, 32])
    write(project, {"Snakefile": EDITING})
    project.pqcore("--cores", 1, "all", module="snakemake", status=1)
    assert "field.txt has changed during the run" in "".join(project.logs().values())
    project.run()
    assert_has_field(project, 0.2)


def test_a_merge_takes_only_tables_of_the_same_data(tmp_path):
    ours, same, other = (
        study_of(tmp_path / name, "np.loadtxt('field.txt')", files={"field.txt": str(h)}, couplings=j)
        for name, h, j in (("ours", 0.1, 1), ("same", 0.1, 2), ("other", 0.2, 3))
    )
    for project in (ours, same, other):
        project.run()
    assert "Took 2 tables" in ours.pqcore("merge", same.results)
    assert "Left out 2 tables for which field.txt differs" in ours.pqcore("merge", other.results)
    ours.change(couplings=[1, 2, 3])
    assert ours.points_in(ours.run())["pq"] == {(16, 3)}
    assert_has_field(ours, 0.1)


def test_a_module_is_sought_beside_the_file_before_the_callers_folders(tmp_path):
    write(Project(tmp_path), {"a/mine.py": "", "a/near.py": "", "b/near.py": "", "b/far.py": ""})
    code = read_user_code(tmp_path / "a/mine.py", callers_path=[str(tmp_path / "b")])
    assert [locate(f"module:{name}", code).parent.name for name in ("near.py", "far.py")] == ["a", "b"]
