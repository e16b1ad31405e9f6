"""Atomic writes and checksums."""

import hashlib
import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL_SUFFIX = ".pqcore-partial"


def do_without_file_locks() -> None:
    """Tell HDF5 to take no locks, which many shared file systems lack. Our files appear by rename and never change.

    HDF5 reads the setting as it is loaded, so call this before netCDF4 or h5py is imported.
    """
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which takes its place if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())  # or a power cut could leave the name without its data
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write a UTF-8 file atomically."""
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_json(path: Path, content: object) -> None:
    """Write a JSON file atomically."""
    write_text(path, json.dumps(content, separators=(",", ":")) + "\n")


def nearest_existing(path: Path) -> Path:
    """`path`, or else the closest of its parents that exists."""
    return next(each for each in (path, *path.absolute().parents) if each.exists())


def sha256(path: Path) -> str:
    """The checksum of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def partial_files(results: Path) -> list[Path]:
    """The files that killed jobs left half written."""
    found: list[Path] = []
    for folder in ("", "records/", "inputs/", "earlier/", "figures/", "tables/*/*/"):
        found += results.glob(f"{folder}.*{PARTIAL_SUFFIX}")
    return found


def remove_partial_files(results: Path) -> None:
    """Delete the files that killed jobs left half written. No job may be running."""
    for path in partial_files(results):
        path.unlink(missing_ok=True)
