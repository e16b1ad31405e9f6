"""One run at a time in a results folder, across folders and hosts, with no file-system locks.

A run writes a claim and then looks for others, so of two that race at least one sees the other.
"""

import json
import os
import secrets
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

import psutil

from pqcore.common.errors import CLAIM_LOST_SIGNAL, ClaimLost, StudyError
from pqcore.store.disk import write_json

HEARTBEAT_SECONDS = 5.0
SILENT_SECONDS = 120.0  # twice the time for which NFS caches a file's attributes


class _Claim(NamedTuple):
    host: str
    machine: str
    pid: int
    started: float  # tells the process from a later one with the same pid


def _machine() -> str:
    """Equal for two processes only if each can look the other up by its pid."""
    identity = [socket.gethostname()]
    with suppress(OSError):
        identity.append(os.readlink("/proc/self/ns/pid"))
    return " ".join(identity)


def _age_at_start(process: psutil.Process) -> float:
    # Measured from boot, so that setting the clock does not change it.
    return float(process.create_time() - psutil.boot_time())


def _is_alive(claim: _Claim, silent_for: float) -> bool:
    if claim.machine != _machine():
        return silent_for < SILENT_SECONDS
    try:
        process = psutil.Process(claim.pid)
        return process.status() != psutil.STATUS_ZOMBIE and abs(_age_at_start(process) - claim.started) < 2
    except psutil.Error:
        return silent_for < SILENT_SECONDS and psutil.pid_exists(claim.pid)


def _read_claim(path: Path) -> _Claim | None:
    """The claim in a file, or None for the remains of a crash. A live run's claim appears whole, by rename."""
    with suppress(ValueError, TypeError, KeyError):
        content = json.loads(path.read_bytes())
        return _Claim(*(content[name] for name in _Claim._fields))
    return None


def _claims(results: Path) -> Path:
    return results / ".run" / "claims"


def require_unclaimed(results: Path, own: Path | None = None) -> None:
    """Raise StudyError if another live run holds the results. The owner of a claim clears dead ones."""
    now = own.stat().st_mtime if own else time.time()  # the file server's clock, where possible
    for path in _claims(results).glob("[0-9a-f]" * 16 + ".json"):
        if path == own:
            continue
        with suppress(FileNotFoundError):
            claim = _read_claim(path)
            # A claim dated far ahead was copied here: a live one has the file server's time.
            if claim and _is_alive(claim, abs(now - path.stat().st_mtime)):
                raise StudyError(
                    f"{results} is in use by another run (process {claim.pid} on {claim.host}). Wait for it "
                    f"or stop it. The claim of a run killed on another host lapses after {SILENT_SECONDS:.0f} s."
                )
            if own:
                path.unlink()


def _raise_claim_lost(*_: object) -> None:
    raise ClaimLost


class ResultsLock:
    """A claim on a results folder, kept alive by a heartbeat.

    If the claim is lost, the main thread gets ClaimLost. `stop_jobs` is then called, for what writes outside it.
    """

    def __init__(self, results: Path, stop_jobs: Callable[[], None] = lambda: None) -> None:
        self._results = results
        self._stop_jobs = stop_jobs
        self._path = _claims(results).absolute() / f"{secrets.token_hex(8)}.json"
        self._released = threading.Event()

    def __enter__(self) -> Self:
        started = _age_at_start(psutil.Process())
        claim = _Claim(host=socket.gethostname(), machine=_machine(), pid=os.getpid(), started=started)
        write_json(self._path, claim._asdict())
        try:
            require_unclaimed(self._results.absolute(), self._path)
        except StudyError:
            self._path.unlink()
            raise
        if not callable(signal.getsignal(CLAIM_LOST_SIGNAL)):  # `pqcore run` has a handler of its own
            with suppress(ValueError):  # outside the main thread, the signal just ends the process
                signal.signal(CLAIM_LOST_SIGNAL, _raise_claim_lost)
        threading.Thread(target=self._beat, daemon=True).start()
        return self

    def now(self) -> float:
        """The time by the clock that dates the results."""
        os.utime(self._path)
        return self._path.stat().st_mtime

    def __exit__(self, *exception: object) -> None:
        self._released.set()
        with suppress(OSError):
            self._path.unlink()

    def _beat(self) -> None:
        while not self._released.wait(HEARTBEAT_SECONDS):
            try:
                os.utime(self._path)
            except FileNotFoundError:
                if not self._released.is_set():
                    self._stop_the_run()
                return
            except OSError:
                continue  # a file server's hiccup; the next beat may get through

    def _stop_the_run(self) -> None:
        with suppress(OSError):  # a background job may have outlived its terminal
            print(
                f"pqcore: this run lost its claim on {self._results}, and stops. Finished tables are kept. "
                "Once no other run uses that folder, run the same command to go on.",
                file=sys.stderr,
            )
        os.kill(os.getpid(), CLAIM_LOST_SIGNAL)
        self._stop_jobs()
