"""What every job does around its work. A rule runs `python -m <module> DESCRIPTION`, a file that the plan wrote."""

import gc
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from pqcore.errors import InputError, StudyError, describe
from pqcore.units import readable_bytes


def _peak_memory() -> int:
    unit = 1 if sys.platform == "darwin" else 1024  # macOS counts in bytes, and Linux in kB
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def run_job(work: Callable[[Path, Path], None]) -> NoReturn:
    """Call `work` with the results folder and the path of the job's description, and exit."""
    started = time.monotonic()
    description = Path(sys.argv[1]).absolute()  # a user's code may change folder
    results = description.parents[2]  # the description lies in results/.run/jobs-*/
    try:
        if not description.exists():
            raise StudyError(f"{description} is gone: a later run has replaced the one that started this job.")
        work(results, description)
    except (InputError, StudyError, OSError) as error:
        sys.exit(f"pqcore: {describe(error)}")
    print(f"Done in {time.monotonic() - started:.1f} s, peak memory {readable_bytes(_peak_memory())}")
    gc.freeze()  # or the exit would collect every object
    sys.exit(0)
