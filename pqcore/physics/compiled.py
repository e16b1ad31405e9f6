"""Compile kernels with numba, through a cache that many processes can share."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import llvmlite.binding
import numba
from numba.core import event

from pqcore.physics.cache import cache_root, note_compiling

Function = TypeVar("Function", bound=Callable[..., object])


class _CompileNotifier(event.Listener):
    """numba calls this for each function that it compiles, and never for one that it finds in the cache."""

    def __init__(self, root: Path) -> None:
        self._root = root

    def on_start(self, _: object) -> None:
        note_compiling(self._root)

    def on_end(self, _: object) -> None:
        note_compiling(self._root)


@cache
def _cache_folder() -> Path | None:
    root = cache_root(numba.config.CACHE_DIR)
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
    users_folder, users_locators = numba.config.CACHE_DIR, getattr(numba.config, "CACHE_LOCATOR_CLASSES", "")
    numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES = str(folder), ""  # other locators ignore the folder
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
        numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES = users_folder, users_locators


def kernel(signature: str) -> Callable[[Function], Function]:
    """Compile a function for exactly one signature, with IEEE arithmetic."""

    def compile_function(function: Function) -> Function:
        folder = _cache_folder()
        cached = None
        if folder:
            with event.install_listener("numba:compile", _CompileNotifier(folder.parent)):
                cached = _compile_with_cache(function, signature, folder)
        return cached or cast(Function, numba.njit(signature, error_model="numpy")(function))

    return compile_function
