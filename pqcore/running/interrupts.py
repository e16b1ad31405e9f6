"""How a command ends at an error, Ctrl-C, SIGTERM or a lost lock: it stops its jobs, and prints one message."""

import gc
import io
import logging
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

from pqcore.common.errors import LOCK_LOST_SIGNAL, InputError, LockLost, StudyError, Terminated, describe, exit_status
from pqcore.running.servers import kill_local_jobs
from pqcore.store.disk import do_without_file_locks

_RELAYED_SIGTERM = signal.SIGUSR2
_RAISED_AT: dict[int, type[KeyboardInterrupt]] = {
    signal.SIGINT: KeyboardInterrupt,
    signal.SIGTERM: Terminated,
    _RELAYED_SIGTERM: Terminated,
    LOCK_LOST_SIGNAL: LockLost,
}


@contextmanager
def _handling(numbers: Iterable[int], handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    usual = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, usual_handler in usual.items():
            signal.signal(number, usual_handler)


def _is_main_thread() -> bool:
    """No other thread can handle signals."""
    return threading.current_thread() is threading.main_thread()


@contextmanager
def raising_at_sigterm() -> Iterator[None]:
    """Have SIGTERM raise Terminated, so that a command cleans up as it does at Ctrl-C."""

    def terminate(number: int, _: object) -> None:
        raise Terminated

    with _handling([signal.SIGTERM] if _is_main_thread() else [], terminate):
        yield


def _keep_killing_jobs(until: threading.Event) -> None:
    """A terminal signals them itself, but `kill` does not, and one may be starting just then."""
    kill_local_jobs()
    while not until.wait(0.2):
        kill_local_jobs()


def _is_passing_a_lock(frame: FrameType | None) -> bool:
    """An exception there would leave the lock held or lose a wake-up, and the run would wait for ever."""
    if frame is None or frame.f_globals.get("__name__") not in ("threading", "logging"):
        return False
    return frame.f_code.co_name in ("__enter__", "__exit__", "acquire", "release", "notify")


@contextmanager
def _relaying(numbers: Collection[int], is_handled: Callable[[], bool]) -> Iterator[None]:
    """Send each of these signals to the main thread again, until our handler has acted. It may miss one because:

    - Snakemake puts in its own handler of SIGTERM, which waits for the running jobs.
    - A signal that comes just before a wait begins does not end it. Snakemake may wait for as long as a job runs.
    - Our handler does nothing while the main thread is passing a lock.

    Python writes the number of each signal to a pipe, where a thread reads it.
    """
    reading, writing = os.pipe()
    os.set_blocking(writing, False)

    def relay(main_thread: int) -> None:
        while byte := os.read(reading, 1):
            number = ord(byte)
            if number in numbers and not is_handled():
                if number == signal.SIGTERM:  # which would only reach Snakemake's handler again
                    number = _RELAYED_SIGTERM
                # This signal is written to the pipe too, and so starts the next turn.
                signal.pthread_kill(main_thread, number)
                time.sleep(0.02)

    thread = threading.Thread(target=relay, args=[threading.get_ident()], daemon=True)
    thread.start()
    usual_pipe = signal.set_wakeup_fd(writing)
    try:
        yield
    finally:
        signal.set_wakeup_fd(usual_pipe)
        os.close(writing)
        thread.join()
        os.close(reading)


@contextmanager
def stopping_at_signals(silence_snakemake: bool) -> Iterator[None]:
    """Raise the first signal's exception again at the end of the block, since Snakemake takes it for a failed job."""
    if not _is_main_thread():
        yield
        return
    is_over = threading.Event()
    killer = threading.Thread(target=_keep_killing_jobs, args=[is_over], daemon=True)
    received: list[int] = []

    def stop(number: int, frame: FrameType | None) -> None:
        if received:  # a second signal must not cut short the cancelling of jobs
            return
        if _is_passing_a_lock(frame):  # the relay sends the signal again
            return
        received.append(number)
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the commands that cancel jobs inherit this
        if silence_snakemake:
            logging.disable()
            warnings.simplefilter("ignore")
        killer.start()
        raise KeyboardInterrupt

    numbers = set(_RAISED_AT)
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:  # a shell's background job ignores it
        numbers.remove(signal.SIGINT)
    try:
        with _handling(numbers, stop), _relaying(numbers, is_handled=lambda: bool(received)):
            yield
    finally:
        is_over.set()
        if received:
            killer.join()
            raise _RAISED_AT[received[0]]


def exit_status_of(command: Callable[[], None]) -> int:
    """Carry out a command. If it fails, print one message."""
    gc.set_threshold(200_000)  # by default, collections take a fifth of the time of importing Snakemake
    do_without_file_locks()
    if isinstance(sys.stdout, io.TextIOWrapper):  # the locale may lack a letter of an author's name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with raising_at_sigterm():
            command()
        sys.stdout.flush()  # so that a closed pipe shows here, and not as Python exits
    except BrokenPipeError:  # the reader has seen enough, as in `pqcore status | head -1`
        for stream in (sys.stdout, sys.stderr):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return 128 + signal.SIGPIPE
    except (InputError, StudyError, OSError) as error:
        print(f"pqcore: {describe(error)}", file=sys.stderr)
        return exit_status(error)
    except LockLost:  # the lock has said so
        return 1
    except KeyboardInterrupt as interrupt:
        print("pqcore: interrupted. Finished tables are kept; run the same command to go on.", file=sys.stderr)
        return 128 + (signal.SIGTERM if isinstance(interrupt, Terminated) else signal.SIGINT)
    return 0
