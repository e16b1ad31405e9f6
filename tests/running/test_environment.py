"""What surrounds a run: pipes, inherited settings, and other versions of the libraries."""

import os
import subprocess
import sys

import pytest
import xarray as xr

from pqcore.running.snakemake_internals import TESTED_VERSION
from pqcore.store.files.netcdf import explaining_a_failed_write
from tests.project import SMALL, Project


@pytest.mark.parametrize("arguments", [["status"], ["prune"], ["run"], ["run", "-n"], ["--help"]])
def test_a_closed_pipe_is_silent(project, arguments):
    project.change(couplings=[2.0])
    reader, writer = os.pipe()
    os.close(reader)
    process = project.start(*arguments, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    errors = process.communicate()[1]
    assert [line for line in errors.splitlines() if "% after" not in line] == []
    assert process.returncode in (0, 141)


def test_jupyters_backend_does_not_reach_the_report(project):
    (project.folder / "mine.py").write_text(
        "import matplotlib.pyplot as plt\ndef f(point):\n    return plt.figure().dpi"
    )
    project.change(report=True, variables=["P"], stages="final", observables="mine.py:f")
    project.run(env=os.environ | {"MPLBACKEND": "module://installed_only_for_the_kernel"})
    assert (project.results / "figures/distribution.png").exists()


WITHOUT_A_NAME = """
import sys
import snakemake.api
from pqcore.commands.main import main
{removal}
sys.exit(main(["run"]))
"""


REMOVALS = {
    "_build_dag": "del snakemake.workflow.Workflow._build_dag",
    "forcerules": "snakemake.dag.DAG.forcerules = property(lambda dag: dag.gone, lambda dag, rules: None)",
}


@pytest.mark.parametrize("name", REMOVALS)
def test_a_snakemake_without_a_name_that_we_use_is_told_the_tested_versions(tmp_path, name):
    project = Project(tmp_path, SMALL)
    command = [sys.executable, "-c", WITHOUT_A_NAME.format(removal=REMOVALS[name])]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and name in line and TESTED_VERSION in line
    assert not project.results.exists()


@pytest.mark.parametrize(("installed", "lines"), [(f"{TESTED_VERSION}.5", 0), (f"{TESTED_VERSION}0.0", 1)])
def test_a_minor_version_that_we_have_not_tested_gets_one_line(project, installed, lines):
    metadata = project.folder / f"site/snakemake-{installed}.dist-info/METADATA"
    metadata.parent.mkdir(parents=True)
    metadata.write_text(f"Name: snakemake\nVersion: {installed}\n")
    output = project.pqcore("run", env=os.environ | {"PYTHONPATH": str(project.folder / "site")})
    assert output.count(f"tested with Snakemake {TESTED_VERSION}, and this is {installed}") == lines
    assert "checks passed" in output


def test_the_disk_is_blamed_only_when_it_is_full(tmp_path):
    def fail(path):
        with explaining_a_failed_write(path):
            raise RuntimeError("NetCDF: HDF error")

    with pytest.raises(RuntimeError, match="may clash"):
        fail(tmp_path / "table")
    if os.path.exists("/dev/full"):
        (tmp_path / "full").symlink_to("/dev/full")
        with pytest.raises(RuntimeError, match="Free some disk space"):
            fail(tmp_path / "full")


def test_a_notebook_may_import_h5py_first(small, tmp_path):
    pytest.importorskip("h5py")
    code = "import h5py, sys; from pqcore.commands.main import main; sys.exit(main(sys.argv[1:]))"
    subprocess.run([sys.executable, "-c", code, "export", small.results, tmp_path / "all.nc"], check=True)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "all.nc").P, small.open().P)


OTHER_READERS = """
import pathlib, sys
import h5py, netCDF4, xarray
import pqcore
study = pqcore.open_study(sys.argv[1])
study.P.values
for table in pathlib.Path(sys.argv[1]).glob("tables/pq/*/*.nc"):
    for reader in (h5py.File, netCDF4.Dataset, xarray.open_dataset):
        reader(table).close()
        print("opened")
"""


def test_readers_that_were_loaded_first_open_the_tables_of_an_open_study(small):
    pytest.importorskip("h5py")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("HDF5_")}
    output = subprocess.check_output([sys.executable, "-c", OTHER_READERS, small.results], env=environment, text=True)
    assert output.count("opened") == 3 * len(small.tables("pq"))
