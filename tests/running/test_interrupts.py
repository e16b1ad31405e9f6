"""A signal stops a run even if it does not wake the main thread.

That happens to one that comes just before a wait begins. Here it is sent to another thread, to the same effect.
"""

import signal
import subprocess
import sys

import pytest

from pqcore.common.errors import CLAIM_LOST_SIGNAL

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
    [(signal.SIGINT, "KeyboardInterrupt"), (signal.SIGTERM, "Terminated"), (CLAIM_LOST_SIGNAL, "ClaimLost")],
)
def test_a_signal_that_misses_the_main_thread_still_ends_its_wait(number, raised):
    command = [sys.executable, "-c", WAITS_AS_THE_SCHEDULER_DOES, str(int(number))]
    process = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (process.stdout, process.stderr, process.returncode) == (f"{raised}\n", "", 0)
