"""Ctrl-C during a run: stop the jobs, and keep their deaths off the screen."""

import logging
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil


def _kill_local_jobs(until: threading.Event) -> None:
    """A terminal signals them itself, but `kill -INT` does not, and one may be starting just then."""
    while True:
        doomed = []
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if " -m pqcore." in " ".join(child.cmdline()):  # a job's shell, or a server of jobs
                    doomed += [*child.children(recursive=True), child]
        for process in doomed:
            with suppress(psutil.Error):
                process.kill()
        if until.wait(0.2):
            return


@contextmanager
def stopping_at_ctrl_c(silence_snakemake: bool) -> Iterator[None]:
    """Raise KeyboardInterrupt at the end of the block if one came, since Snakemake reports it as a failed job."""
    is_ignored = signal.getsignal(signal.SIGINT) is not signal.default_int_handler  # as in a shell's background job
    if is_ignored or threading.current_thread() is not threading.main_thread():
        yield
        return
    is_over = threading.Event()
    killer = threading.Thread(target=_kill_local_jobs, args=[is_over], daemon=True)

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # a second one must not cut short the cancelling of jobs
        if silence_snakemake:
            logging.disable()
            warnings.simplefilter("ignore")
        killer.start()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        was_interrupted = killer.is_alive()
        is_over.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if was_interrupted:
            killer.join()
            raise KeyboardInterrupt
