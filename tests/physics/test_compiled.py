"""numba's cache on a shared or read-only file system."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import numpy
from pqcore.physics.summation import partial_sums
print(partial_sums(numpy.ones(3), 0)[-1], partial_sums.stats.cache_hits.total())
"""


def start(**variables):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    return subprocess.Popen(
        [sys.executable, "-c", PROGRAM], env=inherited | variables, stdout=subprocess.PIPE, text=True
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
