"""What every job does around its work. A rule runs `python -m <module> DESCRIPTION`, a file that the plan wrote."""

import os
import resource
import socket  # noqa: F401  (a forked job has it from its server, and a helper must meet the same modules in both)
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from pqcore.common.errors import InputError, StudyError, describe
from pqcore.common.phrases import readable_bytes

_has_run_users_code = False


def note_users_code() -> None:
    """Have this job end as any Python program does, since a user's code may leave files open or use atexit."""
    global _has_run_users_code
    _has_run_users_code = True


def _exit() -> NoReturn:
    """Taking the modules apart would take longer than many a job. Our own files are closed already."""
    if _has_run_users_code:
        sys.exit(0)
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)


def _give_up_standard_input() -> None:
    """A user's input() would wait forever, since its prompt goes to the log."""
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)


def _peak_memory() -> int:
    unit = 1 if sys.platform == "darwin" else 1024  # macOS counts in bytes, and Linux in kB
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def run_job(work: Callable[[Path, Path], None]) -> NoReturn:
    """Call `work` with the results folder and the path of the job's description, and exit."""
    started = time.monotonic()
    _give_up_standard_input()
    description = Path(sys.argv[1]).absolute()  # a user's code may change folder
    results = description.parents[2]  # the description lies in results/.run/jobs-*/
    try:
        if not description.exists():
            raise StudyError(f"{description} is gone: a later run has replaced the one that started this job.")
        work(results, description)
    except (InputError, StudyError, OSError) as error:
        print(flush=True)  # the message must start a line of the log, after all that a user's code has printed
        sys.exit(f"pqcore: {describe(error)}")
    print(f"Done in {time.monotonic() - started:.1f} s, peak memory {readable_bytes(_peak_memory())}")
    _exit()
