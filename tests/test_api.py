import json
import os
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import numpy as np
import pytest

import pqcore
from pqcore.running.servers import COMPUTING_MODULES


def test_planning_imports_nothing_heavy():
    code = "import sys, pqcore.running.requests; print({'netCDF4', 'numba', 'xarray', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_jobs_import_neither_the_config_nor_xarray():
    modules = ", ".join(["sys", *COMPUTING_MODULES])
    code = f"import {modules}; print({{'pydantic', 'xarray', 'snakemake'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_job_that_writes_the_page_imports_no_matplotlib():
    code = "import sys, pqcore.report.page; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


EVERY_IMPORT = """
import gc, importlib, json, os, pkgutil, signal, sys
import bokeh, h5py, matplotlib.figure, netCDF4, numba, snakemake.cli, xarray
import pqcore

def state():
    handlers = [str(signal.getsignal(each)) for each in signal.valid_signals()]
    return dict(os.environ), list(sys.path), handlers, gc.get_threshold(), os.fstat(0).st_ino, str(matplotlib.rcParams)

print(json.dumps(state()))
for module in pkgutil.walk_packages(pqcore.__path__, "pqcore."):
    importlib.import_module(module.name)
print(json.dumps(state()))
"""


def test_importing_a_module_leaves_the_process_as_it_was():
    environment = {name: value for name, value in os.environ.items() if not name.startswith("HDF5_")}
    output = subprocess.check_output([sys.executable, "-c", EVERY_IMPORT], env=environment, input="", text=True)
    before, after = map(json.loads, output.splitlines())
    assert after == before


def test_arguments_may_come_from_a_dataset():
    point = pqcore.solve(np.int64(8), pqcore.solve(8, 1).j_crit, stages=np.array([8, 2]))
    assert (point.P.dims, point["T"].values.tolist()) == (("T", "M"), [2, 8])
    assert point.j == pqcore.critical_coupling(8)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (pqcore.critical_coupling, (1,), "undefined for N0 = 1"),
        (pqcore.critical_coupling, (2, "curie_fit"), "undefined for N0 = 2"),
        (pqcore.critical_coupling, (8, "currie"), "Did you mean 'curie'"),
        (pqcore.critical_coupling, (8, "curie", 1.2), "reference: 1.2 is out of range"),
        (pqcore.mean_spin, (8, 1, 8, 0), "needs a free spin"),
        (pqcore.mean_spin, (8, 1, 3, 2), "odd M"),
        (pqcore.mean_spin, (8, float("nan"), 3, 1), "j: nan"),
        (pqcore.solve, (8.5, 1), "N0: 8.5 is not a whole number"),
        (pqcore.solve, (8, -301), "j: -301 is out of range"),
        (pqcore.solve, (8,), "solve needs j"),
        (pqcore.mean_spin, (8, -1, 3, 1), "j: -1 is out of range"),
        (pqcore.mean_spin, (8, 1, 3, 1, 301), "h: 301 is out of range"),
        (pqcore.solve, (8, 1, [2, 9]), "T = 9 is above N0 = 8"),
        (pqcore.solve, (8, 1, "all", [{"T0": 9, "M0": 1}]), "T0 = 9 is above"),
        (pqcore.open_study, ("nowhere",), "holds no study"),
    ],
)
def test_bad_arguments(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)


def test_solve_refuses_what_cannot_fit():
    with pytest.raises(MemoryError, match=r"TB.*fewer stages"):
        pqcore.solve(2**20, 1.0, stages="all")


def test_no_imports_form_a_circle():
    graph = grimp.build_graph("pqcore", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 100  # CycleError names a circle


def test_only_the_migration_names_a_release():
    naming = re.compile(r"pqcore 1\.\d|\bformats? [123]\b|earlier release", re.IGNORECASE)
    package = Path(pqcore.__file__).parent
    assert [path.name for path in package.rglob("*.py") if naming.search(path.read_text())] == ["migrate.py"]
