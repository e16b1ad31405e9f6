"""The keys of pqcore.run become the settings that a user would have typed."""

import functools
import importlib
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import pqcore
from pqcore.config.from_python import plain_settings
from pqcore.config.values import parse_couplings

MINE = """
import functools, numba

def plain(point): return 1
def scaled_by(factor):
    return lambda point: factor
double = scaled_by(2)

@functools.cache
def cached(N0): return 1

@numba.njit
def compiled(M): return M

first = plain
def plain(point): return 2
"""


def plain(value):
    return plain_settings({"key": value})["key"]


@pytest.mark.parametrize(
    ("value", "typed"),
    [
        (np.arange(-0.3, 0.35, 0.1), [-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3]),
        (np.geomspace(32, 1024, 6), [32, 64, 128, 256, 512, 1024]),
        (np.array([1.1, 0.7], dtype=np.float32), [1.1, 0.7]),
        (np.linspace(0, 1, 7)[::2], [0, 0.333333333333, 0.666666666667, 1]),
        (1 + 2.0**-40 * np.arange(3), [1, 1 + 2**-40, 1 + 2**-39]),
        (np.array([1e-20, 1, np.pi]), [1e-20, 1, np.pi]),
        (["critical", np.float64(0.1) * 3, range(1, 3), np.array([4, 5])], ["critical", 0.3, 1, 2, 4, 5]),
        (0.1 * 3, 0.30000000000000004),
        ({"h": xr.DataArray([0.5]), "g": pd.Series([2]), "k": np.int64(3)}, {"h": [0.5], "g": [2], "k": 3}),
        ((2**power for power in range(3)), [1, 2, 4]),
        (np.array(["critical", 1.5], dtype=object), ["critical", 1.5]),
        (Path("a/b"), "a/b"),
    ],
)
def test_arrays_and_paths_become_what_a_user_would_type(value, typed):
    assert plain(value) == typed


@given(st.integers(-2000, 2000), st.integers(1, 50), st.integers(3, 300))
def test_a_grid_of_numpy_has_the_points_of_the_same_range(start, step, count):
    first, last = start / 1000, (start + step * (count - 1)) / 1000
    in_a_config = parse_couplings({"start": first, "stop": last, "num": count})
    assert parse_couplings(plain(np.linspace(first, last, count))) == in_a_config
    assert parse_couplings(plain(np.arange(first, last + step / 2000, step / 1000))) == in_a_config


def test_critical_couplings_keep_every_digit():
    couplings = pqcore.critical_coupling([32, 64, 128, 256])
    assert plain(couplings) == couplings.tolist()


def test_no_array_makes_a_config_too_long_to_be_read_from_an_archive():
    assert plain(np.linspace(0, 1, 500_001)) == [{"start": 0, "stop": 1, "num": 500_001}]
    assert plain(range(10, 5000, 2)) == [{"start": 10, "stop": 4998, "step": 2}]
    with pytest.raises(ValueError, match=r"too many values.*`points`"):
        plain(np.geomspace(1, 2, 100_000))


@pytest.fixture
def mine(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("mine")
    del sys.modules["mine"]


def test_a_function_is_named_as_its_file_binds_it(mine):
    names = ["plain", "double", "cached", "compiled", "first"]
    assert plain([getattr(mine, name) for name in names]) == [f"mine.py:{name}" for name in names]


def test_a_function_that_its_file_would_not_give_is_refused(mine):
    wrapped = functools.wraps(mine.plain)(lambda point: 3)
    for function in (mine.scaled_by(3), wrapped, mine.cached.__wrapped__):
        with pytest.raises(ValueError, match=r"not a function at the top level of mine\.py"):
            plain(function)
    with pytest.raises(ValueError, match="Write a `def`"):
        plain(functools.partial(mine.plain))


@pytest.mark.parametrize("cell", [{}, {"__file__": __file__}])
def test_a_function_of_a_cell_gets_the_way_to_save_it(cell):
    exec("def entropy(point): return 1", cell)
    with pytest.raises(ValueError, match=r'observables: entropy .*%%writefile mine\.py.*"mine\.py:entropy"'):
        pqcore.run(observables=[cell["entropy"]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sizes": object()}, "sizes: .* cannot be a setting"),
        ({"sizes": range(10**30)}, "sizes: .* raise step"),
        ({"cores": 0}, "cores: 0 is out of range"),
        ({"config": [64, 128]}, r"is not a config.*sizes=\["),
    ],
)
def test_what_no_config_could_hold_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        pqcore.run(**arguments)
