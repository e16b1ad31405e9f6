"""study.tar, for the workflow's `archive` target."""

from pathlib import Path
from typing import Any

from pqcore.engine.job import run_derived
from pqcore.shipped import CITATION
from pqcore.steps.archive import ARCHIVE
from pqcore.store.sharing.archive import write_archive


def make(results: Path, settings: dict[str, Any]) -> None:
    """Archive the study that this run has finished."""
    write_archive(results, results / ARCHIVE, CITATION)


if __name__ == "__main__":
    run_derived(make)
