"""Where compiled kernels are kept, and whether some are being compiled now. Light to import, since a run asks that."""

import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path

_SIGN = "compiling"  # an empty file in the cache, which is touched again and again while numba compiles
_SIGN_HOLDS_SECONDS = 2.0


def _usual_root(chosen: str | None) -> Path | None:
    base = chosen or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if base.startswith("~"):  # the account has no home
        return None
    root = Path(base, "pqcore")
    with suppress(OSError):
        root.mkdir(parents=True, exist_ok=True)
        if os.access(root, os.W_OK):
            return root
    return None


def _temporary_root() -> Path | None:
    """For an account without a writable home. The cache holds code, so nobody else may be able to write there."""
    with suppress(OSError):
        root = Path(tempfile.gettempdir(), f"pqcore-cache-{os.getuid()}")
        root.mkdir(mode=0o700, exist_ok=True)
        status = root.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return root
    return None


def cache_root(chosen: str | None = None) -> Path | None:
    """pqcore's folder in the `chosen` cache, by default that of NUMBA_CACHE_DIR. None if nowhere is writable."""
    return _usual_root(chosen or os.environ.get("NUMBA_CACHE_DIR")) or _temporary_root()


def note_compiling(root: Path) -> None:
    """Tell other processes that this one is compiling a kernel."""
    with suppress(OSError):
        (root / _SIGN).touch()


def is_compiling() -> bool:
    """Whether any process that shares the cache has just been compiling a kernel."""
    root = cache_root()
    try:
        return root is not None and abs(time.time() - (root / _SIGN).stat().st_mtime) < _SIGN_HOLDS_SECONDS
    except OSError:
        return False
