"""One run at a time in a results folder, across folders and hosts.

The lock is a plain file that its holder touches now and then, since many shared file systems have no real locks.
filelock takes over that of a process which has died on this host.
"""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import SoftFileLease, Timeout

from pqcore.common.errors import LOCK_LOST_SIGNAL, LockLost, StudyError

LOCK = ".run/lock"
HEARTBEAT_SECONDS = 5.0
SILENT_SECONDS = 120.0  # twice the time for which NFS caches a file's attributes


def time_in(folder: Path) -> float:
    """The time by the clock that dates the files of a folder, which may be that of a file server."""
    (folder / "clock").touch()
    return (folder / "clock").stat().st_mtime


def _is_abandoned(lease: SoftFileLease, path: Path) -> bool:
    """Whether a crash has left the lock empty, or its holder on another host has fallen silent.

    filelock would watch it for the whole lease first, and would then also rob a run that is only suspended here.
    """
    if not lease.owner:
        time.sleep(1)  # its holder may be writing it just now
    if not (owner := lease.owner):
        return True
    if abs(time_in(path.parent) - path.stat().st_mtime) < SILENT_SECONDS:  # one that is dated ahead was copied here
        return False
    with SoftFileLease(f"{path}-{os.getpid()}") as probe:  # which shows what filelock calls this host
        return probe.owner is not None and probe.owner.hostname != owner.hostname


def _raise_lock_lost(*_: object) -> None:
    raise LockLost


@contextmanager
def locked(results: Path, stop_jobs: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Hold the lock of a results folder. StudyError if another run has it.

    If it is lost, the main thread gets LockLost. `stop_jobs` is then called, for what writes outside that thread.
    """

    def stop_the_run(cause: object) -> None:
        with suppress(OSError):  # a background job may have outlived its terminal
            print(
                f"pqcore: this run lost its lock on {results}, and stops. Finished tables are kept. "
                "Once no other run uses that folder, run the same command to go on.",
                file=sys.stderr,
            )
        os.kill(os.getpid(), LOCK_LOST_SIGNAL)
        stop_jobs()

    path = results.absolute() / LOCK
    lease = SoftFileLease(
        path,
        lease_duration=SILENT_SECONDS,
        heartbeat_interval=HEARTBEAT_SECONDS,
        on_compromise=stop_the_run,
        thread_local=False,
    )
    with suppress(FileNotFoundError):
        if path.exists() and _is_abandoned(lease, path):
            lease.force_break()
    try:
        held = lease.acquire(blocking=False)
    except Timeout:
        holder = f" (process {owner.pid} on {owner.hostname.partition('?')[0]})" if (owner := lease.owner) else ""
        raise StudyError(
            f"{results} is in use by another run{holder}. Wait for it or stop it. "
            f"The lock of a run that was killed on another host lapses after {SILENT_SECONDS:.0f} s."
        ) from None
    if not callable(signal.getsignal(LOCK_LOST_SIGNAL)):  # `pqcore run` has a handler of its own
        with suppress(ValueError):  # outside the main thread, the signal just ends the process
            signal.signal(LOCK_LOST_SIGNAL, _raise_lock_lost)
    with held:
        yield


def require_unlocked(results: Path) -> None:
    """StudyError if another run has the lock. Only taking it shows that, so a read-only folder passes."""
    if (results / LOCK).exists() and os.access((results / LOCK).parent, os.W_OK):
        with locked(results):
            pass
