"""numba's cache on a shared or read-only file system."""

import os
import subprocess
import sys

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


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    only_here = {"NUMBA_CACHE_DIR": str(tmp_path / "file"), "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator"}
    assert start(**only_here).communicate()[0].split() == ["3.0", "0"]
