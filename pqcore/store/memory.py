"""Refuse an array that cannot fit, before the system kills the process for it."""

import resource
from contextlib import suppress
from pathlib import Path

import psutil

from pqcore.common.phrases import readable_bytes

_ALWAYS_FITS = 2**26


def _cgroup_limits() -> list[int]:
    """The limits that a container or a batch system has set on this process and its parents."""
    limits = []
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.rpartition(":")[2].lstrip("/"))
            for folder in (group, *group.parents):
                for name in (folder / "memory.max", "memory" / folder / "memory.limit_in_bytes"):
                    with suppress(OSError, ValueError):
                        limits.append(int(("/sys/fs/cgroup" / name).read_text()))
    return limits


def available_bytes() -> int:
    """The memory that this process can still take."""
    used = psutil.Process().memory_info()
    room = [psutil.virtual_memory().available]
    room += [limit - used.rss for limit in _cgroup_limits()]
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    if address_space != resource.RLIM_INFINITY:
        room.append(address_space - used.vms)
    return int(max(0, min(room)))


def require_memory(size: float, what: str, hint: str) -> None:
    """Raise MemoryError unless `size` bytes and a working copy fit."""
    if size <= _ALWAYS_FITS:
        return
    available = available_bytes()
    if 2 * size > available:
        raise MemoryError(
            f"{what} would take {readable_bytes(size)}, and as much again to assemble, "
            f"but {readable_bytes(available)} of memory is free. {hint}"
        )


def total_bytes() -> int:
    """The memory of this machine, or of the container or batch job that this process is in."""
    return int(min([psutil.virtual_memory().total, *_cgroup_limits()]))
