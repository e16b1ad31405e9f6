"""Merging studies, and what an archive tells its readers."""

import subprocess
from pathlib import Path

import bagit
import pandas as pd
import pytest
import xarray as xr

from pqcore.running import closing
from pqcore.store.sharing import merge
from tests.project import flip_bit


@pytest.fixture
def ours(project, monkeypatch, command):
    monkeypatch.chdir(project.folder)
    return project


def test_the_union_computes_nothing_even_after_an_interrupted_merge(ours, full, command, monkeypatch):
    before, copy, copies = ours.tables(), merge._copy, []

    def interrupted(*arguments):
        copies.append(arguments)
        if len(copies) == 6:
            raise KeyboardInterrupt
        copy(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(merge, "_copy", interrupted)
        command("merge", full.results, status=130)
    command("verify", ours.results, "--checksums-only")
    command("archive", full.results, "theirs.tar")
    assert "2 were there already" in command("merge", "theirs.tar")
    assert before.items() <= ours.tables().items()
    ours.change(sizes=[9, 12, 20])
    assert ours.points_in(ours.run()) == {}
    xr.testing.assert_equal(ours.open().pq.size(20).P, full.open().pq.size(20).P)


def test_a_damaged_study_is_not_merged(ours, full, command, tmp_path):
    other, before = full.copy_to(tmp_path / "other"), ours.tables()
    flip_bit(other.table("rq"))
    assert other.table("rq").name in command("merge", other.results, status=1)
    assert ours.tables() == before


def test_the_archive_has_the_depositors_words_and_an_index(ours, command):
    title = "Spins <b>&</b> *stars*"
    ours.change(deposit={"title": title, "authors": ["Ångström lab"], "license": "CC-BY-4.0"})
    assert ours.points_in(ours.run("archive")) == {}
    subprocess.run(["tar", "-xf", "results/study.tar"], check=True)
    assert {title, "Ångström lab", "CC-BY-4.0"} <= set(bagit.Bag("pqcore-study").info.values())
    data = Path("pqcore-study/data")
    readme = (data / "README.md").read_text()
    assert all(
        words in readme for words in (r"\<b>", r"\*stars\*", "Ångström lab", "CC-BY-4.0", "0.8, 1.2", "curie_fit")
    )
    index = pd.read_csv(data / "index.csv")
    assert index.groupby("variable").size().to_dict() == dict.fromkeys(set(ours.open()) - {"j_crit"}, 3)
    for row in index.itertuples():
        with xr.open_dataset(data / row.file) as table:
            assert row.variable in table.sel(N0=row.N0, j=row.j)


def test_an_archive_past_50_GB_is_told_how_to_shrink(tmp_path):
    with (path := tmp_path / "study.tar").open("w") as sparse:
        assert not closing.size_warning(path)
        sparse.truncate(51 * 10**9)
    assert "50 GB" in closing.size_warning(path) and "variables" in closing.size_warning(path)


def test_export_takes_the_final_stage_of_each_size(full, command):
    command("export", full.results, "final.csv", "--T", "final", "--j", 1.2, "--variables", "P")
    rows = pd.read_csv("final.csv")
    assert (rows["T"] == rows.N0).all() and rows.groupby("N0").P.sum().tolist() == pytest.approx([1, 1])


def test_merge_says_why_the_config_does_not_use_a_table(ours, full, of_model, command):
    assert "Add their points" in command("merge", full.results, "--checksums-only")
    output = command("merge", of_model("energy").results, "--checksums-only")
    assert "another model. Set `model` to three_spin" in output and "Add their points" not in output
    ours.write_config({"model": {"mean_spin": "models.py:restless"}})
    with (ours.folder / "models.py").open("a") as file:
        file.write("EDITED = True")
    output = command("merge", of_model("mean_spin").results, "--checksums-only")
    assert "other code for restless" in output and "Add their points" not in output
