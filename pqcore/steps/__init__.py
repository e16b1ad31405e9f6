"""The steps of the workflow, one folder each. A folder's __init__.py describes its step, and is light to import."""

import gc
import sys

if any(argument.startswith("pqcore.steps.") for argument in sys.orig_argv):  # this process is a job
    # Imports make many objects and no garbage, so collecting after every few hundred is wasted.
    gc.set_threshold(200_000)
    if sys.orig_argv[-2].endswith((".meq.compute", ".pq.compute", ".rq.compute", ".checks.compute")):
        # numba probes for BLAS by importing this, which is a fifth of a job's start. No kernel uses it.
        sys.modules["scipy.linalg"] = None  # type: ignore[assignment]
