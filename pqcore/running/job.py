"""The entry point of every job: python -m pqcore.running.job MODULE DESCRIPTION.

MODULE computes the job's files. DESCRIPTION is a file that the run has written for the job.
The libraries are imported only once the process is set up, since some read their settings as they are loaded.
"""

import gc
import os
import resource
import shlex  # noqa: F401  (as socket)
import signal
import socket  # noqa: F401  (a forked job has it from its server, and a helper must meet the same modules in both)
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from pqcore.common.errors import InputError, StudyError, describe
from pqcore.common.identity import CODE_VARIABLE
from pqcore.common.phrases import readable_bytes
from pqcore.physics.cache import cache_root
from pqcore.store.disk import do_without_file_locks


def set_up_process() -> None:
    """Prepare a job, or a server that forks jobs, before it imports any library."""
    # Imports make many objects and no garbage, so collecting after every few hundred is wasted.
    gc.set_threshold(200_000)
    do_without_file_locks()
    # A job has no screen, and the backend that Jupyter passes on may not be installed here.
    os.environ["MPLBACKEND"] = "agg"
    # Without a home to write in, matplotlib would leave a folder in /tmp, since a job's exit skips its clean-up.
    if not os.access(os.path.expanduser("~"), os.W_OK) and (root := cache_root()):
        os.environ.setdefault("MPLCONFIGDIR", str(root / "matplotlib"))
    # Ctrl-C ends a job at once, also inside a kernel, and with no traceback. Its finished tables are safe.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # A user's input() would wait forever, since its prompt goes to the log.
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)


def _work(module_name: str, description: Path) -> None:
    """Write the job's files."""
    from pqcore.engine.jobs import (
        ProductJobDescription,
        ReplayDescription,
        read_job_file,
        write_job_file,
        write_product,
    )
    from pqcore.steps.registry import REGISTRY

    job = read_job_file(description)
    module = import_module(module_name)
    if isinstance(job, ReplayDescription):
        outcomes = module.replay_all(job.results, job.replays, description.parent)
        write_job_file(description.with_suffix(".done"), outcomes)
        return
    results = description.parents[2]  # the description lies in results/.run/jobs-*/
    if isinstance(job, ProductJobDescription):
        write_product(results, job, module, REGISTRY)
        return

    from pqcore.engine.table_job import JobProgress, TableJob

    progress = JobProgress(description.with_suffix(".progress"))
    TableJob(results, job, REGISTRY, description.with_suffix(".scratch"), progress).write_tables(module)
    description.with_suffix(".done").touch()  # the receipt


def _peak_memory() -> int:
    unit = 1 if sys.platform == "darwin" else 1024  # macOS counts in bytes, and Linux in kB
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main() -> NoReturn:
    """Run the job that the command line names."""
    started = time.monotonic()
    set_up_process()
    module_name = sys.argv[1]
    description = Path(sys.argv[2]).absolute()  # a user's code may change folder
    os.environ.pop(CODE_VARIABLE, None)
    try:
        _work(module_name, description)
    except (InputError, StudyError, OSError) as error:
        print(flush=True)  # the message must start a line of the log, after all that a user's code has printed
        sys.exit(f"pqcore: {describe(error)}")
    print(f"Done in {time.monotonic() - started:.1f} s, peak memory {readable_bytes(_peak_memory())}", flush=True)
    if CODE_VARIABLE in os.environ:  # some of the user's code has run, which may leave files open, or use atexit
        sys.exit(0)
    # Taking the modules apart would take longer than many a job. Our own files are closed already.
    sys.stderr.flush()
    os._exit(0)


def _set_up_worker() -> None:
    """Prepare a process that the user's code has spawned with multiprocessing. It imports that code anew."""
    from pqcore.engine.users_code import code_described_in

    planned, loader = code_described_in(Path(os.environ[CODE_VARIABLE]))
    if not planned.is_model:
        from pqcore.datasets.accessor import register_accessor

        register_accessor()
    loader.start()


if __name__ == "__main__":
    main()
elif __name__ == "__mp_main__":
    _set_up_worker()
