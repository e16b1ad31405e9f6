"""Compile kernels with numba, through a cache that many processes can share."""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import llvmlite.binding
import numba

Function = TypeVar("Function", bound=Callable[..., object])


@cache
def _cache_folder() -> str:
    # numba numbers the variants of a function without a lock, and misses edits to a callee's file.
    # One folder per source, toolchain and CPU leaves one variant, so racing writers agree.
    identity = hashlib.sha256(f"{sys.version} {numba.__version__}".encode())
    identity.update(llvmlite.binding.get_host_cpu_name().encode())
    identity.update(llvmlite.binding.get_host_cpu_features().flatten().encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        identity.update(source.read_bytes())
    base = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return os.path.join(base, "pqcore", identity.hexdigest()[:16])


def kernel(signature: str) -> Callable[[Function], Function]:
    """Compile a function for exactly one signature, with IEEE arithmetic."""

    def compile_function(function: Function) -> Function:
        folder, users_folder = _cache_folder(), numba.config.CACHE_DIR
        numba.config.CACHE_DIR = folder
        try:
            compiled = numba.njit(signature, cache=True, error_model="numpy")(function)
        except (RuntimeError, OSError):  # no writable folder, or a full one
            compiled = numba.njit(signature, error_model="numpy")(function)
        finally:
            numba.config.CACHE_DIR = users_folder
        return cast(Function, compiled)

    return compile_function
