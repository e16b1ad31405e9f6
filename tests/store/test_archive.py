import io
import subprocess
import tarfile

import bagit
import pytest
import xarray as xr

from pqcore.store.disk import sha256
from tests.project import SMALL, Project, flip_bit


@pytest.fixture
def archive(small, command, tmp_path):
    command("archive", small.results, "study.tar")
    return tmp_path / "study.tar"


def test_the_archive_is_a_valid_bag_that_explains_itself(full, command, tmp_path):
    command("archive", full.results, "study.tar")
    subprocess.run(["tar", "-xf", "study.tar"], check=True)
    bag = bagit.Bag(str(tmp_path / "pqcore-study"))
    bag.validate()
    assert bag.version_info == (1, 0)
    data = tmp_path / "pqcore-study/data"
    assert {path.name for path in data.iterdir()} == {
        "README.md",
        "CITATION.cff",
        "config.yaml",
        "index.csv",
        "points.csv",
        "versions.txt",
        "results",
    }
    assert sha256(data / "results/report.html") == sha256(full.results / "report.html")
    assert "numba==" in (data / "versions.txt").read_text()
    readme = (data / "README.md").read_text()
    for path in data.rglob("*.nc"):
        with xr.open_dataset(path) as file:
            assert [name for name in file.data_vars if f"`{name}`" not in readme] == []
    assert "identities hold at all 6 points" in command("verify", "study.tar")


def test_a_restored_study_computes_nothing_and_can_be_extended(full, command, tmp_path):
    command("archive", full.results, "study.tar")
    command("restore", "study.tar", "copy")
    restored = Project(tmp_path / "copy")
    xr.testing.assert_identical(restored.open(), full.open())
    assert restored.to_remake() == set()
    restored.change(couplings=["critical", 0.8, 1.0, 1.2])
    assert restored.points_in(restored.run("pq")) == {stage: {(9, 1.0), (20, 1.0)} for stage in ("meq", "pq")}


def test_the_archive_target_and_a_points_file(tmp_path, command):
    project = Project(tmp_path / "first", {"points": "my points.csv", "scaling": False, "report": False})
    (project.folder / "my points.csv").write_text("N0;j\n5;0,5\n5;critical\n")
    assert "archive" in project.run("archive")
    command("restore", project.results / "study.tar", "second")
    assert (tmp_path / "second/points.csv").read_text() == "N0,j\n5,critical\n5,0.5\n"
    assert Project(tmp_path / "second").to_remake() == set()


@pytest.mark.parametrize("harm", [flip_bit, lambda path: path.unlink()], ids=["flipped", "missing"])
def test_a_damaged_or_unfinished_study_is_refused(project, command, tmp_path, harm):
    table = project.table("rq")
    harm(table)
    assert str(table) in command("archive", project.results, "study.tar", status=1)
    assert [path.name for path in tmp_path.iterdir()] == ["project"]


def offset_of(archive, part):
    with tarfile.open(archive) as tar:
        member = next(member for member in tar if part in member.name)
    return member.name.partition("/")[2], member.offset_data, member.size


@pytest.mark.parametrize("part", ["tables/pq", "config.yaml", "bag-info.txt"])
@pytest.mark.parametrize("harm", ["flip", "truncate", "header"])
def test_a_damaged_archive_is_named_and_not_restored(archive, command, tmp_path, part, harm):
    name, offset, size = offset_of(archive, part)
    if harm == "truncate":
        archive.write_bytes(archive.read_bytes()[: offset + size // 2])
    else:
        flip_bit(archive, offset + size // 2 if harm == "flip" else offset - 500)
    for arguments in (["verify", archive], ["restore", archive, "out"]):
        output = command(*arguments, status=1)
        assert "another copy" in output
        assert name in output or (part, harm) == ("bag-info.txt", "header")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("kind", ["parent", "absolute", "link"])
def test_restore_stays_inside_its_folder(archive, command, tmp_path, kind):
    member = tarfile.TarInfo({"parent": "../../escaped", "absolute": str(tmp_path / "escaped"), "link": "link"}[kind])
    if kind == "link":
        member.type, member.linkname = tarfile.SYMTYPE, str(tmp_path)
    with tarfile.open(archive, "a") as tar:
        tar.addfile(member, io.BytesIO())
        tar.addfile(tarfile.TarInfo("link/escaped"), io.BytesIO())
    assert "not a plain file inside the bag" in command("restore", archive, "out", status=1)
    assert [path.name for path in tmp_path.iterdir()] == ["study.tar"]


@pytest.mark.parametrize("name", ["config.yaml", "README.md"])
def test_restore_writes_over_nothing(archive, command, tmp_path, name):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / name).write_text("mine")
    assert name in command("restore", archive, "out", status=2)
    assert {path.name: path.read_text() for path in (tmp_path / "out").iterdir()} == {name: "mine"}


def test_the_archive_holds_only_the_current_study(project, command):
    project.write_config(SMALL | {"sizes": [5]})
    project.run()
    command("archive", project.results, "study.tar")
    with tarfile.open("study.tar") as tar:
        assert {name.split("/")[-2] for name in tar.getnames() if "/tables/" in name} == {"N0=5"}
