"""Code beyond the user's one file is followed and archived. No cache of it outlives an edit."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import pqcore
from pqcore.model.user_code import read_user_code
from tests.project import Project, write

ONE_POINT = {"sizes": 8, "couplings": 1.0, "variables": "scalars", "report": False}
ENERGY = "def energy(N0, j, M):\n    return -{} * j * M**2 / (2 * N0)\n"


def assert_has_coupling(project, j):
    assert project.open().mean_M2.item() == pytest.approx(pqcore.solve(8, j).mean_M2.item(), rel=1e-12)


NOTEBOOK = """
import sys
sys.path.append("../src")
import pqcore
{}
keys = dict(model={{"energy": energy}}, observables=[seen], **{ONE_POINT})
if "plan only" not in sys.argv:
    pqcore.run(quiet=True, **keys)
from pqcore.running import from_python, requests
print(*(table.step for table in requests.plan_of_request(from_python._request(None, None, keys), None).pending))
"""
SEEN = "def seen(point):\n    return A\n"
ABSOLUTE = "from mylib.consts import A\n" + ENERGY.format("A") + SEEN
# The files beside mylib/consts.py, and how the notebook gets its functions.
PACKAGES = {
    "absolute": ({"src/mylib/__init__.py": "", "src/mylib/models.py": ABSOLUTE}, "mylib.models"),
    "no __init__.py": ({"src/mylib/models.py": ABSOLUTE}, "mylib.models"),
    "relative": (
        {
            "src/mylib/__init__.py": "from .deep.models import energy, seen",
            "src/mylib/deep/__init__.py": "",
            "src/mylib/deep/models.py": ABSOLUTE.replace("mylib.", ".."),
        },
        "mylib",
    ),
    "with a fallback": (
        {
            "src/mylib/models.py": "try:\n    from .consts import A\nexcept ImportError:\n    A = 1\n"
            + ABSOLUTE.partition("\n")[2]
        },
        "mylib.models",
    ),
    "in __init__.py": ({"src/mylib/__init__.py": ABSOLUTE.replace("mylib.", ".")}, "mylib"),
    "from a file elsewhere": ({"src/mylib/__init__.py": "", "work/mine.py": ABSOLUTE}, "mine"),
}


@pytest.mark.parametrize("kind", PACKAGES)
def test_the_users_own_package_is_tracked_and_archived(tmp_path, command, kind):
    files, module = PACKAGES[kind]
    project = Project(tmp_path / "work", {})
    notebook = NOTEBOOK.format(f"from {module} import energy, seen", ONE_POINT=ONE_POINT)
    write(Project(tmp_path), files | {"src/mylib/unused.py": "", "work/notebook.py": notebook})

    def run_notebook(strength, *arguments):
        """Returns the steps that are left to compute."""
        (tmp_path / "src/mylib/consts.py").write_text(f"A = {strength}")
        command = [sys.executable, "notebook.py", *arguments]
        done = subprocess.run(command, cwd=project.folder, capture_output=True, text=True)
        assert (done.returncode, "Warning" in done.stderr) == (0, False), done.stderr
        return done.stdout.split()

    for strength in (1.5, 0.25) if kind == "absolute" else (0.25,):
        assert run_notebook(strength) == []
        assert_has_coupling(project, strength)
        assert project.open().seen.item() == strength
    assert set(run_notebook(0.75, "plan only")) == {"pq", "observables", "checks"}

    command("archive", project.results, "study.tar")
    shutil.rmtree(tmp_path / "src")
    command("restore", "study.tar", "copy")
    copy = Project(tmp_path / "copy")
    assert not list(copy.folder.rglob("unused.py")) and copy.to_remake() == set()
    copy.change(couplings=[2.0])
    copy.run()
    assert_has_coupling(copy, 0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "file", "models"),
    [
        ("lib/site-packages", "mine.py", ABSOLUTE),
        ("lib/site-packages", "lib/site-packages/mylib/models.py", ABSOLUTE.replace("mylib.", ".")),
        ("editable", "editable/mylib/models.py", ABSOLUTE),
    ],
)
def test_an_installed_package_is_archived_only_if_it_is_editable(tmp_path, command, folder, file, models):
    project = Project(tmp_path / "study", ONE_POINT | {"model": {"energy": f"{file}:energy"}})
    package = {"__init__.py": "", "consts.py": "A = 1.5", "models.py": models}
    write(project, {f"{folder}/mylib/{name}": text for name, text in package.items()})
    write(project, {"mine.py": "import numpy\nfrom mylib.models import energy"})
    environment = os.environ | {"PYTHONPATH": str(project.folder / folder)}
    project.run("archive", env=environment)
    assert_has_coupling(project, 1.5)

    command("restore", project.results / "study.tar", "copy")
    copy = Project(tmp_path / "copy")
    assert bool(list(copy.folder.rglob("consts.py"))) == (folder == "editable")
    copy.change(couplings=[2.0])
    copy.run(env=environment)
    assert_has_coupling(copy, 3.0)


@pytest.mark.parametrize(
    "text",
    [
        "try:\n    from .helper import A\nexcept ImportError:\n    from helper import A",
        "import helper\nif TYPE_CHECKING:\n    from .types import B",
    ],
)
def test_a_file_that_can_run_alone_in_a_packages_folder_does(tmp_path, text):
    files = {"plain/mine.py": text, "plain/helper.py": "A = 1"}
    write(Project(tmp_path), files | {name.replace("plain", "mylib"): each for name, each in files.items()})
    (tmp_path / "mylib/__init__.py").touch()
    assert [read_user_code(tmp_path / folder / "mine.py").name for folder in ("plain", "mylib")] == ["mine.py"] * 2


CACHED = """
import multiprocessing, os
import numba
{}
import helper

@numba.njit("f8(f8)", cache=True)
def first(x):
    return x

@numba.njit(cache=True)
def compiled(N0, j, M):
    return -helper.A * j * M**2 / (2 * N0)

def by_name(*arguments):  # numba would send a worker the compiled function whole, without its cache
    return compiled(*arguments)

def energy(N0, j, M):
    {}
"""
IN_A_WORKER = "with multiprocessing.get_context('spawn').Pool(1) as pool: return pool.apply(by_name, (N0, j, M))"


@pytest.mark.parametrize(
    ("set_up", "call"),
    [
        ("os.environ['NUMBA_NUM_THREADS'] = '1'", "return compiled(N0, j, M)"),
        ("os.environ['NUMBA_CACHE_DIR'] = numba.config.CACHE_DIR = 'my_cache'", "return compiled(N0, j, M)"),
        ("os.environ['NUMBA_CACHE_LOCATOR_CLASSES'] = 'InTreeCacheLocator'", "return compiled(N0, j, M)"),
        ("", IN_A_WORKER),
    ],
)
def test_no_numba_cache_outlives_an_edit_to_a_helper(tmp_path, set_up, call):
    project = Project(tmp_path, ONE_POINT | {"model": {"energy": "mine.py:energy"}})
    write(project, {"mine.py": CACHED.format(set_up, call)})
    for strength in (1.5, 0.25):
        write(project, {"helper.py": f"A = {strength}"})
        project.run("pq")
        with pytest.warns(UserWarning, match="checks"):
            assert_has_coupling(project, strength)


@pytest.mark.slow
def test_nor_does_one_whose_place_the_environment_chooses(tmp_path):
    project = Project(tmp_path, ONE_POINT | {"model": {"energy": "mine.py:energy"}})
    write(project, {"mine.py": CACHED.format("", "return compiled(N0, j, M)")})
    environment = os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "InTreeCacheLocator"}
    write(project, {"helper.py": "A = 1.5"})
    filling = "import mine, numpy; mine.energy(8, 1.0, numpy.arange(-8, 9, 2.0))"
    subprocess.run([sys.executable, "-c", filling], cwd=tmp_path, env=environment, check=True)
    assert list(tmp_path.rglob("*.nbi"))
    write(project, {"helper.py": "A = 0.25"})
    project.run(env=environment)
    assert_has_coupling(project, 0.25)


def test_solve_sees_an_edit_to_any_module_of_the_users(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    imports = "import sys; sys.path.append('lib')\nimport far_off, numba\nfrom no_init import inner\n"
    energy = "@numba.njit(cache=True)\n" + ENERGY.format("far_off.A * inner.B")
    for A, B in ((1.5, 1.0), (0.5, 1.0), (0.5, 3.5)):
        write(
            Project(tmp_path), {"mine.py": imports + energy, "lib/far_off.py": f"{A = }", "no_init/inner.py": f"{B = }"}
        )
        found = pqcore.solve(8, model={"energy": "mine.py:energy"})
        np.testing.assert_allclose(found.P, pqcore.solve(8, A * B).P, rtol=1e-12)
