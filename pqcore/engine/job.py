"""What every job does around its work. A rule runs `python -m <module> DESCRIPTION`, a file that the plan wrote."""

import gc
import json
import resource
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NoReturn

from pqcore.errors import InputError, StudyError, describe
from pqcore.store.format.records import UNFINISHED, Record, file_entry, product_record_path, write_sealed
from pqcore.units import readable_bytes


def _peak_memory() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def run_job(work: Callable[[Path, dict[str, Any], Path], None]) -> NoReturn:
    """Call work(results folder, description, its path), and exit."""
    started, description = time.monotonic(), Path(sys.argv[1]).absolute()  # a user's code may change folder
    try:
        if not description.exists():
            raise StudyError(f"{description} is gone: a later run has replaced the one that started this job.")
        work(description.parents[2], json.loads(description.read_text()), description)
    except (InputError, StudyError, OSError) as error:
        sys.exit(f"pqcore: {describe(error)}")
    print(f"Done in {time.monotonic() - started:.1f} s, peak memory {readable_bytes(_peak_memory())}")
    gc.freeze()  # or the exit would collect every object
    sys.exit(0)


def findings_of(check: Callable[[Path], Iterable[Any]], results: Path) -> list[list[Any]]:
    """What the check of a derived step finds: N0, j, the check's name, its residual and its tolerance."""
    return [[N0, j, name, float(residual), tolerance] for N0, j, (name, residual, tolerance) in check(results)]


def run_derived(
    make: Callable[[Path, dict[str, Any]], dict[str, Any] | None], check: Callable[[Path], Iterable[Any]] = lambda _: ()
) -> NoReturn:
    """Make a derived step's files, check them, and record both. What `make` returns goes into the record too."""

    def work(results: Path, job: dict[str, Any], _: Path) -> None:
        made_from: dict[str, str] = {}
        for path in job["source_records"]:
            made_from |= Record(results, path).checksums
        notes = make(results, job["settings"] | {"fingerprint": job["fingerprint"]}) or {}
        files = {path: file_entry(results / path) for path in (*job["files"], *notes.get("files", ()))}
        record = notes | {"files": files, "made_from": made_from}
        if findings := findings_of(check, results):
            record |= {"findings": findings, "checked": files}
        write_sealed(results / product_record_path(job["name"], job["fingerprint"]), record)
        (results / product_record_path(job["name"], UNFINISHED)).unlink(missing_ok=True)
        print(f"Made {job['name']}")

    run_job(work)
