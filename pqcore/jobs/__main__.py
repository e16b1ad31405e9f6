"""Run the job that a file in results/.run/jobs describes."""

import gc
import json
import resource
import sys
import time
from importlib import import_module
from pathlib import Path

from pqcore.errors import InputError, StudyError, describe
from pqcore.units import readable_bytes


def _peak_memory() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main(description: Path) -> int:
    """The exit status."""
    started = time.monotonic()
    try:
        if not description.exists():
            raise StudyError(f"{description} is missing. The onstart hook writes it, so run without --no-hooks.")
        job = json.loads(description.read_text())
        kind = "table" if "batch" in job else "product"
        if kind == "table":
            # numba probes for BLAS by importing this, which is a fifth of a job's start. No kernel uses it.
            sys.modules["scipy.linalg"] = None  # type: ignore[assignment]
        made = import_module(f"pqcore.jobs.{kind}").run(description.parents[2], job)
    except (InputError, StudyError, OSError) as error:
        print(f"pqcore: {describe(error)}", flush=True)
        return 1
    print(f"{made}: done in {time.monotonic() - started:.1f} s, peak memory {readable_bytes(_peak_memory())}")
    return 0


if __name__ == "__main__":
    # Imports make many objects and no garbage, and neither they nor the exit need a collection.
    gc.set_threshold(200_000)
    status = main(Path(sys.argv[1]))
    gc.freeze()
    sys.exit(status)
