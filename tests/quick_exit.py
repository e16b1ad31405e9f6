"""For the servers of warm.py: a process that succeeds skips Python's clean-up, which takes longer than a small job."""

import atexit
import os
import sys


def _exit(status=0):
    if status:
        raise SystemExit(status)
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)


if "pqcore.running.fork_server" in sys.orig_argv:  # pytest imports this file too
    sys.exit = _exit
