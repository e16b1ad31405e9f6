"""study.tar, for the workflow's `archive` target."""

from pathlib import Path
from typing import Any

from pqcore.planning.products import ARCHIVE
from pqcore.shipped import CITATION
from pqcore.store.archive import write_archive


def make(results: Path, settings: dict[str, Any]) -> None:
    """Archive the study that this run has finished."""
    write_archive(results, results / ARCHIVE, CITATION)
