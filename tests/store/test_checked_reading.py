"""A reader gets no value from a file that has changed, or from a point that has failed a check."""

import os
import shutil

import netCDF4
import numpy as np
import pandas as pd
import pytest

import pqcore
from pqcore.store.format import records
from pqcore.store.format.records import file_entry, read_sealed, write_sealed

FITTED = "susceptibility_power_law_exponent"
pytestmark = pytest.mark.filterwarnings("ignore:.*have not passed")


@pytest.fixture
def copy(full, tmp_path):
    return full.copy_to(tmp_path / "copy")


def edit(path, name, value=9.0):
    with netCDF4.Dataset(path, "a") as file:
        file[name][...] = value


@pytest.mark.parametrize("is_open", [False, True])
def test_a_changed_table_is_refused_and_the_others_are_read(copy, command, is_open):
    study = copy.open() if is_open else None
    (table,) = copy.results.glob("tables/pq/N0=9/*.nc")
    edit(table, "binder")
    study = study or copy.open()
    for _ in range(2):
        with pytest.raises(RuntimeError, match=f"{table.name} is damaged"):
            study.binder.load()
    assert study.pq.point(20, 0.8).binder == pqcore.solve(20, 0.8).binder
    assert table.name in command("export", copy.results, "out.csv", "--variables", "binder", status=1)
    assert not os.path.exists("out.csv")


def test_a_table_without_its_record_is_refused(project):
    project.table("pq").with_suffix(".json").unlink()
    with pytest.raises(RuntimeError, match="has no record with its checksum"):
        project.open().binder.load()


@pytest.mark.parametrize(
    ("file", "name", "figure"), [("fits.nc", FITTED, "fitted_power_laws"), ("scaling.nc", "nu", "critical_scaling")]
)
def test_changed_estimates_are_neither_exported_nor_drawn(copy, command, file, name, figure):
    edit(copy.results / file, name)
    assert f"{file} is damaged" in command("export", copy.results, "out.csv", "--variables", name, status=1)
    with pytest.raises(RuntimeError, match=f"{file} is damaged"):
        copy.open().pq.plot(figure)


def test_only_a_file_that_is_newer_than_its_record_is_read_whole_and_only_once(project, monkeypatch):
    read, sha256 = [], records.sha256
    monkeypatch.setattr(records, "sha256", lambda path: read.append(path) or sha256(path))
    table = project.table("pq")
    os.utime(table)
    study = project.open()
    for name in ("binder", "m_eq", "P"):
        study[name].load()
        study.close()
    assert read == [table]


@pytest.fixture
def failed(copy):
    """Its binder is wrong at N0 = 9 and j = 0.8."""
    (table,) = copy.results.glob("tables/pq/N0=9/*.nc")
    copy.falsify(table, "binder", lambda binder: binder + np.array([0.1, 0, 0]))
    copy.pqcore("run", "--keep-going", "--config", "report=false", status=1)
    return copy


def test_a_failed_point_raises_and_partial_leaves_it_out(failed, command):
    study = failed.open()
    for read in (study.pq.scalars, study.binder.load, lambda: study.pq.point(9, 0.8).m_eq.load()):
        with pytest.raises(RuntimeError, match=r"N0 = 9, j = 0\.8 has failed a check.*partial=True"):
            read()
    assert study.pq.point(9, 1.2).binder == pqcore.solve(9, 1.2).binder
    export = ["export", failed.results, "out.csv", "--variables"]
    assert "has failed a check" in command(*export, "binder", status=1)
    for flags in ([], ["--partial"]):
        assert "failed a check" in command(*export, FITTED, *flags, status=1)
    command(*export, "binder", "--partial")
    assert len(rows := pd.read_csv("out.csv")) == 5 and rows.query("N0 == 9 and j == 0.8").empty

    # A table that is missing too does not hide the failure.
    shutil.rmtree(failed.results / "tables/stopping")
    with pytest.warns(UserWarning), pytest.raises(RuntimeError, match="has failed a check"):
        failed.open().binder.load()


def test_an_earlier_study_knows_that_its_table_has_failed_since(failed):
    with pytest.raises(RuntimeError, match="has failed a check"):
        pqcore.open_study(failed.results / "earlier/study-1.json").binder.load()


@pytest.mark.parametrize(("product", "name"), [("scaling_data", "nu"), ("critical", "j_crit")])
def test_a_product_that_has_failed_its_check_is_not_handed_out(copy, command, product, name):
    path, (record,) = copy.results / f"{product}.nc", copy.results.glob(f"records/{product}-*")
    content = read_sealed(record)
    content["findings"][0][3] = 9.0  # the residual
    write_sealed(record, content | {"files": {path.name: file_entry(path)}})
    (copy.results / "checks.nc").unlink()
    copy.pqcore("run", "checks", status=1)
    assert "failed a check" in command("export", copy.results, "out.csv", "--variables", name, status=1)
