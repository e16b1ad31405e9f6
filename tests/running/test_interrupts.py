"""A signal stops a run at whatever moment it comes."""

import logging
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest
from snakemake_interface_logger_plugins.common import LogEvent

from pqcore.common.errors import LOCK_LOST_SIGNAL
from pqcore.running.progress import Progress

WAITS_AS_THE_SCHEDULER_DOES = """
import signal, sys, threading, time
from pqcore.running.interrupts import stopping_at_signals

send = signal.pthread_kill

def miss_the_main_thread(_, number):
    time.sleep(0.2)  # it is waiting by then
    send(threading.get_ident(), number)

def miss_it_once(thread, number):
    signal.pthread_kill = send
    miss_the_main_thread(thread, number)

signal.pthread_kill = miss_it_once  # so the first repeat misses too, and only the second arrives
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    with stopping_at_signals(silence_snakemake=False):
        signal.signal(signal.SIGTERM, lambda *_: None)  # Snakemake's handler lets the jobs go on
        threading.Thread(target=miss_the_main_thread, args=[None, int(sys.argv[1])]).start()
        threading.Semaphore(0).acquire()
except KeyboardInterrupt as interrupt:
    print(type(interrupt).__name__)
"""


@pytest.mark.parametrize(
    ("number", "raised"),
    [(signal.SIGINT, "KeyboardInterrupt"), (signal.SIGTERM, "Terminated"), (LOCK_LOST_SIGNAL, "LockLost")],
)
def test_a_signal_that_misses_the_main_thread_still_ends_its_wait(number, raised):
    """As one does that comes just before a wait begins. Here it is sent to another thread, to the same effect."""
    command = [sys.executable, "-c", WAITS_AS_THE_SCHEDULER_DOES, str(int(number))]
    process = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (process.stdout, process.stderr, process.returncode) == (f"{raised}\n", "", 0)


IS_INTERRUPTED_AS_IT_WAKES_A_THREAD = """
import functools, signal, threading, types
from pqcore.running.interrupts import stopping_at_signals

signal.signal(signal.SIGINT, signal.default_int_handler)
condition = threading.Condition()
condition._waiters.append(types.SimpleNamespace(release=functools.partial(signal.raise_signal, signal.SIGINT)))
try:
    with stopping_at_signals(silence_snakemake=False):
        with condition:
            condition.notify()
        threading.Semaphore(0).acquire()
except KeyboardInterrupt:
    print(len(condition._waiters))
"""


def test_a_signal_leaves_no_waiter_that_would_take_the_next_wake_up():
    """Snakemake's thread for the log would then sleep on, and the run would wait for it for ever."""
    command = [sys.executable, "-c", IS_INTERRUPTED_AS_IT_WAKES_A_THREAD]
    process = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (process.stdout, process.stderr, process.returncode) == ("0\n", "", 0)


@pytest.mark.parametrize(("is_stopped", "count"), [(True, 0), (False, 1)])
def test_a_job_that_ctrl_c_ends_as_its_python_starts_is_no_failure(tmp_path, is_stopped, count):
    log, failures = tmp_path / "job.log", []
    log.write_text("Traceback (most recent call last):\nKeyboardInterrupt\n")
    progress = Progress(1, False, SimpleNamespace(show_failure=failures.append))
    progress.jobs[str(log)] = SimpleNamespace(work="index")
    logging.disable(logging.CRITICAL if is_stopped else logging.NOTSET)
    try:
        for event in (LogEvent.JOB_INFO, LogEvent.JOB_ERROR):
            progress.follow(logging.makeLogRecord({"event": event, "log": [str(log)], "jobid": 1, "rule_msg": None}))
    finally:
        logging.disable(logging.NOTSET)
    assert len(failures) == count
