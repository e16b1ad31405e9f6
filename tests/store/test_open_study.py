import fcntl
import json
import os
import pickle
import subprocess
import sys

import numpy as np
import psutil
import pytest
import xarray as xr

import pqcore
from pqcore.common.errors import StudyError
from pqcore.store import memory
from pqcore.store.files import netcdf
from tests.project import EVERY_STEP, flip_bit


@pytest.mark.parametrize("N0", [9, 20])
def test_the_study_holds_what_solve_returns(full, N0):
    study = full.open()
    origins = [origin for origin in EVERY_STEP["propagators"] if origin["T0"] <= N0]
    for j in (0.8, study.j_crit.sel(N0=N0)):
        point = pqcore.solve(N0, j, propagators=origins)
        stored = study.sel(N0=N0, j=j, T=point["T"], M=point.M).isel(origin=slice(-len(origins), None))
        xr.testing.assert_equal(stored[list(point)], point)


def test_cells_that_do_not_exist_are_nan(full):
    study = full.open()
    assert (study.P.dims, study.propagator.dims) == (("N0", "j", "T", "M"), ("N0", "j", "origin", "T", "M"))
    assert (study.T0.values.tolist(), study.M0.values.tolist()) == ([12, 3], [-2, 1])
    assert study.P.count(["j", "T", "M"]).values.tolist() == [3 * 55, 3 * 231]
    assert study.P.sel(N0=9, j=study.j_crit.sel(N0=20)).isnull().all()
    assert study.propagator.sel(N0=9).isel(origin=0).isnull().all()


@pytest.mark.parametrize(
    "indexers",
    [
        {"j": [3, 0, 0], "T": slice(None, None, -3)},
        {"N0": 1, "M": [40, 20, 0], "T": 20},
        {"T": slice(0, 0)},
        {"N0": xr.DataArray([0, 1], dims="point"), "j": xr.DataArray([3, 2], dims="point")},
    ],
)
def test_lazy_selections_equal_those_in_memory(full, indexers):
    xr.testing.assert_identical(full.open().P.isel(indexers).load(), full.open().P.load().isel(indexers))


def test_a_study_can_be_sent_to_another_process(full):
    assert pickle.loads(pickle.dumps(full.open())).onset.equals(full.open().onset)


def test_only_the_tables_that_a_selection_touches_are_read(full, tmp_path):
    project = full.copy_to(tmp_path / "copy")
    project.table("pq").unlink()  # N0 = 9
    with pytest.warns(UserWarning, match="1 tables"):
        study = project.open()
    assert float(study.P.sel(N0=20, j=0.8, T=20).sum()) == pytest.approx(1)
    with pytest.raises(StudyError, match=r"N0=9.*pqcore run"):
        study.P.sel(N0=9).load()


def test_a_load_that_cannot_fit_is_refused(full, monkeypatch):
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "available_bytes", lambda: 50_000)
    with pytest.raises(MemoryError, match=r"55.1 kB.*\.sel\("):
        full.open().P.load()
    assert full.open().P.sel(N0=9, j=0.8).load().shape == (21, 41)


def test_every_file_describes_itself_to_plain_xarray(full):
    paths = list(full.results.rglob("*.nc"))
    assert len(paths) > 20
    for path in paths:
        with xr.open_dataset(path) as file:
            assert (file.format_version, file.pqcore_version) == (4, pqcore.__version__)
            assert file.method and isinstance(json.loads(file.parameters), dict)
            assert all(each.attrs["long_name"] and each.attrs["units"] for each in file.variables.values())
    with xr.open_dataset(full.table("pq")) as table:
        assert table.P.encoding["zlib"] and table.indexes["j"].is_monotonic_increasing


def test_summary_has_the_scalars_of_the_final_distribution(full):
    summary, study = xr.load_dataset(full.results / "summary.nc"), full.open()
    final = study.P.sel(N0=20, T=20).dropna("j", how="all")
    row = summary.sel(N0=20, j=final.j)
    np.testing.assert_allclose(row.binder, 1 - (final * final.M**4).sum("M") / (3 * (final * final.M**2).sum("M") ** 2))
    np.testing.assert_array_equal(row.final_peak, abs(final.idxmax("M")))
    np.testing.assert_array_equal(summary.onset, study.onset)


def test_a_copy_can_be_changed_as_on_any_opened_file(small):
    study = small.open()
    by_values, by_label = study.binder.copy(), study.binder.copy()
    by_values.values[:] = 0
    by_label.loc[{"j": 0.8}] = 0
    assert [int((each == 0).sum()) for each in (by_values, by_label, study.binder)] == [3, 1, 0]


def test_xarray_knows_the_engine(small):
    xr.testing.assert_identical(xr.open_dataset(small.results), small.open())
    chunked = xr.open_dataset(str(small.results), engine="pqcore", chunks={}, drop_variables="m_eq")
    assert chunked.P.chunksizes["j"] == (1, 1, 1) and "m_eq" not in chunked
    xr.testing.assert_identical(chunked.P.compute(), small.open().P)


THREADS = """
import sys, pqcore, xarray as xr
from concurrent.futures import ThreadPoolExecutor
study = pqcore.open_study(sys.argv[1])[["P", "log_P", "m_eq", "binder"]]
for _ in range(3):
    study.chunk({"N0": 1, "j": 1}).to_netcdf("out.nc")
other = xr.open_dataset("out.nc", cache=False)
with ThreadPoolExecutor(8) as threads:
    sums = list(threads.map(lambda n: float((study, other)[n % 2].P.isel(j=n % 3).sum()), range(300)))
assert sums[:6] * 50 == sums and other.equals(study)
"""


def test_threads_may_read_a_study_beside_other_netcdf_files(full, tmp_path):
    subprocess.run([sys.executable, "-c", THREADS, full.results], cwd=tmp_path, check=True, timeout=200)


def test_a_table_is_read_where_file_locks_fail(project):
    program = "import sys, netCDF4, pqcore; print(float(pqcore.open_study(sys.argv[1]).P.isel(T=-1).sum()))"
    with project.table("pq").open() as table:
        fcntl.flock(table, fcntl.LOCK_EX)
        locking = os.environ | {"HDF5_USE_FILE_LOCKING": "TRUE"}
        output = subprocess.check_output([sys.executable, "-c", program, project.results], env=locking)
    assert float(output) == pytest.approx(3)


@pytest.mark.parametrize("pattern", ["tables/pq/*/*.nc", "summary.nc"])
def test_only_a_file_that_fails_its_checksum_is_called_damaged(project, monkeypatch, pattern):
    def fail(*arguments, **options):
        raise OSError(-101, "NetCDF: HDF error")

    path = next(project.results.glob(pattern))
    monkeypatch.setattr(netcdf.netCDF4, "Dataset", fail)
    with pytest.raises(StudyError, match=r"HDF error.*checksum holds") as raised:
        netcdf.open_file(path)
    assert "delete" not in str(raised.value).lower()
    flip_bit(path)
    with pytest.raises(StudyError, match=r"is damaged.*Delete it"):
        netcdf.open_file(path)


def test_closing_a_study_releases_its_tables(project):
    def open_tables():
        return [file.path for file in psutil.Process().open_files() if str(project.results) in file.path]

    with project.open() as study:
        study.P.sel(T=4).load()
        assert open_tables()
    assert open_tables() == []
