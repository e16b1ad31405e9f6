"""Compile kernels with numba, through a cache that many processes can share."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import llvmlite.binding
import numba

Function = TypeVar("Function", bound=Callable[..., object])


def _usual_cache_root() -> Path | None:
    base = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if base.startswith("~"):  # the account has no home
        return None
    root = Path(base, "pqcore")
    with suppress(OSError):
        root.mkdir(parents=True, exist_ok=True)
        if os.access(root, os.W_OK):
            return root
    return None


def _temporary_cache_root() -> Path | None:
    """For an account without a writable home. The cache holds code, so nobody else may be able to write there."""
    with suppress(OSError):
        root = Path(tempfile.gettempdir(), f"pqcore-cache-{os.getuid()}")
        root.mkdir(mode=0o700, exist_ok=True)
        status = root.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return root
    return None


@cache
def _cache_folder() -> Path | None:
    root = _usual_cache_root() or _temporary_cache_root()
    if root is None:
        return None
    # numba numbers the variants of a function without a lock, and misses edits to a callee's file.
    # One folder per source, toolchain and CPU leaves one variant, so racing writers agree.
    identity = hashlib.sha256(f"{sys.version} {numba.__version__}".encode())
    identity.update(llvmlite.binding.get_host_cpu_name().encode())
    identity.update(llvmlite.binding.get_host_cpu_features().flatten().encode())
    for source in sorted(Path(__file__).parent.rglob("[a-z]*.py")):
        identity.update(source.read_bytes())
    return root / identity.hexdigest()[:16]


def _compile_with_cache(function: Function, signature: str, folder: Path) -> Function | None:
    """A damaged entry is deleted and compiled once more. None if that fails too."""
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        for _ in range(2):
            try:
                return cast(Function, numba.njit(signature, cache=True, error_model="numpy")(function))
            except Exception:  # unpickling a damaged entry can raise anything, and a full disk raises OSError
                for entry in folder.glob(f"*/*.{function.__qualname__}-*"):
                    with suppress(OSError):
                        entry.unlink()
        return None
    finally:
        numba.config.CACHE_DIR = users_folder


def kernel(signature: str) -> Callable[[Function], Function]:
    """Compile a function for exactly one signature, with IEEE arithmetic."""

    def compile_function(function: Function) -> Function:
        folder = _cache_folder()
        cached = _compile_with_cache(function, signature, folder) if folder else None
        return cached or cast(Function, numba.njit(signature, error_model="numpy")(function))

    return compile_function
