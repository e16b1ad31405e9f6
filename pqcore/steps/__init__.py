"""The steps of the workflow, one folder each. A folder's __init__.py describes its step, and is light to import."""

import gc
import os
import signal
import sys

from pqcore.physics.cache import cache_root

# Whether this process is a job, which a rule starts as `python -m pqcore.steps...`, or a server that forks jobs.
IS_A_JOB = any(argument.startswith("pqcore.steps.") for argument in sys.orig_argv)

if IS_A_JOB:
    # Imports make many objects and no garbage, so collecting after every few hundred is wasted.
    gc.set_threshold(200_000)
    # A job has no screen, and the backend that Jupyter passes on may not be installed here.
    os.environ["MPLBACKEND"] = "agg"
    # Without a home to write in, matplotlib would leave a folder in /tmp, since a job's exit skips its clean-up.
    if not os.access(os.path.expanduser("~"), os.W_OK) and (root := cache_root()):
        os.environ.setdefault("MPLCONFIGDIR", str(root / "matplotlib"))
    # Ctrl-C ends a job at once, also inside a kernel, and with no traceback. Its finished tables are safe.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
