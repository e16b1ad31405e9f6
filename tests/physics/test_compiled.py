"""numba's cache on a shared or read-only file system."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.project import CHECKOUT

pytestmark = pytest.mark.slow  # each test is the first use of an install

PROGRAM = """
import numpy
from pqcore.physics.summation import partial_sums
print(partial_sums(numpy.ones(3), 0)[-1], partial_sums.stats.cache_hits.total())
"""


def start(program=PROGRAM, **variables):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", program], env=inherited | variables, stdout=subprocess.PIPE, text=True
    )


def test_concurrent_first_use_leaves_one_usable_entry_outside_the_package(tmp_path):
    racers = [start(XDG_CACHE_HOME=str(tmp_path)) for _ in range(4)]
    assert {racer.communicate()[0].split()[0] for racer in racers} == {"3.0"}
    assert len(list(tmp_path.rglob("*.nbc"))) == 1
    assert start(XDG_CACHE_HOME=str(tmp_path)).communicate()[0].split() == ["3.0", "1"]


def test_without_a_writable_home_the_cache_is_temporary_and_private(tmp_path):
    (tmp_path / "file").touch()
    homeless = {"XDG_CACHE_HOME": str(tmp_path / "file"), "TMPDIR": str(tmp_path)}
    assert [start(**homeless).communicate()[0].split() for _ in range(2)] == [["3.0", "0"], ["3.0", "1"]]
    next(tmp_path.glob("pqcore-cache-*")).chmod(0o777)
    assert start(**homeless).communicate()[0].split() == ["3.0", "0"]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("size", [0, 100])
def test_a_damaged_entry_is_compiled_again(tmp_path, pattern, size):
    start(XDG_CACHE_HOME=str(tmp_path)).communicate()
    os.truncate(next(tmp_path.rglob(pattern)), size)
    assert [start(XDG_CACHE_HOME=str(tmp_path)).communicate()[0].split() for _ in range(2)] == [
        ["3.0", "0"],
        ["3.0", "1"],
    ]


def test_an_edit_to_a_kernel_in_a_subfolder_reaches_its_callers(tmp_path):
    folder = shutil.copytree(CHECKOUT / "pqcore", tmp_path / "pqcore") / "physics/mine"
    folder.mkdir()
    source = "from pqcore.physics.compiled import kernel\n{}\n@kernel('f8()')\ndef {}():\n    return {}\n"
    (folder / "outer.py").write_text(source.format("from .inner import inner", "outer", "inner()"))
    program = "from pqcore.physics.mine.outer import outer; print(outer())"
    for value in ("1.0", "2.25"):
        (folder / "inner.py").write_text(source.format("", "inner", value))
        process = start(program, PYTHONPATH=str(tmp_path), XDG_CACHE_HOME=str(tmp_path))
        assert process.communicate()[0].strip() == value
