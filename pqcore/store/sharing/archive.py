"""Write a study as a BagIt bag (RFC 8493) in one tar file."""

import shutil
import tarfile
import tempfile
from pathlib import Path

import bagit

from pqcore.errors import InputError, StudyError
from pqcore.store.disk import atomic, sha256
from pqcore.store.format.integrity import outdated_problems, readable_records, require_intact
from pqcore.store.format.manifest import Manifest, study_title
from pqcore.store.format.records import Record
from pqcore.store.sharing.archive_companions import deposit_of, write_companions
from pqcore.units import listing, readable_bytes

BAG_NAME = "pqcore-study"
_BAG_LABELS = {"title": "Title", "authors": "Author", "license": "License"}


def _make_bag(folder: Path, manifest: Manifest, checksums: dict[str, str]) -> None:
    """Bag `folder`, and list the results in its manifest without copying them there."""
    description = f"{study_title(manifest)}; see data/README.md"
    information: dict[str, str | list[str]] = {"External-Description": description}
    for name, value in deposit_of(manifest).items():
        information[_BAG_LABELS[name]] = value
    bag = bagit.make_bag(str(folder), information, checksums=["sha256"])
    # The library declares the draft 0.97, although this bag meets the RFC.
    (folder / "bagit.txt").write_text("BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n")
    with (folder / "manifest-sha256.txt").open("a", encoding="utf-8") as bag_manifest:
        bag_manifest.writelines(f"{checksum}  data/results/{name}\n" for name, checksum in checksums.items())
    size, count = map(int, bag.info["Payload-Oxum"].split("."))
    size += sum((manifest.results / name).stat().st_size for name in checksums)
    bag.info["Payload-Oxum"] = f"{size}.{count + len(checksums)}"
    bag.save()


def _add(tar: tarfile.TarFile, path: Path, name: str) -> None:
    member = tarfile.TarInfo(f"{BAG_NAME}/{name}")  # built by hand, to leave out the owner and follow links
    member.size = path.stat().st_size
    member.mtime = int(path.stat().st_mtime)
    with path.open("rb") as file:
        tar.addfile(member, file)


def write_archive(results: Path, out: Path, citation: Path) -> None:
    """Stream the current study into `out`. StudyError if it is unfinished, damaged or outdated."""
    manifest = require_intact(results)
    if problems := outdated_problems(manifest, readable_records(manifest)):
        raise StudyError(listing(problems))
    checksums: dict[str, str] = {}
    for record in manifest.records():
        checksums |= Record(results, record).checksums
        checksums[record] = sha256(results / record)
    with tempfile.TemporaryDirectory() as scratch, atomic(out) as temporary:
        size = sum((results / name).stat().st_size for name in checksums)
        free = shutil.disk_usage(out.parent).free
        if size > free:
            raise InputError(
                f"the archive needs {readable_bytes(size)}, and {out.parent} has {readable_bytes(free)} free. "
                "Write it to another disk."
            )
        folder = Path(scratch)
        write_companions(manifest, folder, citation)
        _make_bag(folder, manifest, checksums)
        with tarfile.open(temporary, "w") as tar:
            tag_files = sorted(folder.glob("*.txt"))
            companions = sorted(path for path in folder.glob("data/**/*") if path.is_file())
            # The tag files lead, so that even a truncated archive says what it should hold.
            for path in tag_files + companions:
                _add(tar, path, path.relative_to(folder).as_posix())
            for name in checksums:
                _add(tar, results / name, f"data/results/{name}")
