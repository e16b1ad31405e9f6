"""Unpack an archive into a scratch folder, verify it there, and only then put it in place."""

import logging
import os
import re
import shutil
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

import bagit

from pqcore.common.errors import InputError, StudyError
from pqcore.common.phrases import listing, readable_bytes
from pqcore.store.format.completeness import require_intact

# What macOS, Windows, NFS and network disks add to a folder that someone packs again.
_LITTER = re.compile(r"\._.*|\.DS_Store|__MACOSX|Thumbs\.db|desktop\.ini|.*:Zone\.Identifier|\.nfs[0-9a-f]+|@eaDir")
_REPAIR = (
    "Fetch another copy, or run `pqcore archive` on the original results. Failing both, unpack it with tar, "
    "delete the damaged results, and run `pqcore run` in its data folder to recompute them."
)


def _damaged(archive: Path, problems: list[str]) -> StudyError:
    return StudyError(f"{archive} is damaged.\n{listing(problems)}\n{_REPAIR}")


def _extract_member(archive: Path, tar: tarfile.TarFile, member: tarfile.TarInfo, folder: Path) -> None:
    name = PurePosixPath(member.name)
    leaves_the_bag = name.is_absolute() or ".." in name.parts
    is_plain = (member.isfile() or member.isdir()) and not member.issparse()
    if leaves_the_bag or not is_plain:
        raise StudyError(f"{archive} holds {member.name!r}, which is not a plain file inside the bag. Do not use it.")
    if member.isdir() or any(map(_LITTER.fullmatch, name.parts)):
        return
    if member.size > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"{archive} does not fit in the {readable_bytes(free)} free in {folder.parent}. Use a larger disk."
        )
    target = folder / name
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as copy:
            shutil.copyfileobj(tar.extractfile(member), copy)  # type: ignore[arg-type]
    except (FileExistsError, NotADirectoryError):
        raise _damaged(archive, [f"{member.name} appears twice."]) from None


def _extract(archive: Path, folder: Path) -> list[str]:
    """Unpack `archive` into `folder`, and return what went wrong in reading it."""
    if not archive.is_file():
        raise InputError(f"{archive} is not a file. Check the path.")
    problems = []
    last = "the first header"
    try:
        with tarfile.open(archive) as tar:
            for member in tar:
                last = member.name
                _extract_member(archive, tar, member, folder)
    except (tarfile.TarError, EOFError):
        problems.append(f"It is truncated, or no tar file: it breaks off in or after {last}.")
    return problems


def _bag_problems(folder: Path) -> list[str]:
    logging.getLogger("bagit").setLevel(logging.CRITICAL)  # it would repeat each problem on stderr
    try:
        bag = bagit.Bag(str(folder))
        if not (folder / "tagmanifest-sha256.txt").is_file():
            return ["tagmanifest-sha256.txt is missing."]
        bag.info.pop("Payload-Oxum", None)  # its shortcut would fail without naming a file
        bag.validate()
    except bagit.BagValidationError as error:
        kinds = {bagit.FileMissing: "is missing", bagit.ChecksumMismatch: "does not match its checksum"}
        named = [f"{detail.path} {kinds.get(type(detail), 'is not in the manifest')}." for detail in error.details]
        return named or [f"{error}."]
    except (bagit.BagError, ValueError, LookupError) as error:
        return [f"A tag file (bagit.txt, bag-info.txt or a manifest) cannot be read: {error}."]
    return []


@contextmanager
def unpacked(archive: Path, parent: Path | None = None) -> Iterator[Path]:
    """Yield the verified payload of `archive`, in a scratch folder under `parent`."""
    with tempfile.TemporaryDirectory(prefix=".pqcore-unpack-", dir=parent) as scratch:
        problems = _extract(archive, Path(scratch))
        bags = list(Path(scratch).iterdir())
        if len(bags) == 1:
            problems += _bag_problems(bags[0])
        else:
            problems.append("It does not hold exactly one bag.")
        if problems:
            raise _damaged(archive, problems)
        require_intact(bags[0] / "data" / "results")
        yield bags[0] / "data"


def _refuse_existing(folder: Path, names: list[str]) -> None:
    if taken := [name for name in names if os.path.lexists(folder / name)]:
        raise InputError(f"{folder / taken[0]} exists, and restore never writes over data. Name a new folder.")


def restore_archive(archive: Path, folder: Path) -> None:
    """Leave folder/config.yaml, folder/results and their companions, or nothing at all."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a new folder.")
    _refuse_existing(folder, ["config.yaml", "results"])
    created = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with unpacked(archive, folder) as payload:
            names = sorted(path.name for path in payload.iterdir())
            _refuse_existing(folder, names)
            for name in names:
                (payload / name).rename(folder / name)
    finally:
        if created:
            with suppress(OSError):  # not empty: the restore succeeded
                folder.rmdir()
