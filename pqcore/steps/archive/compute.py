"""study.tar, for the workflow's `archive` target."""

from pathlib import Path

from pqcore.engine.derived_job import run_derived
from pqcore.identity import Json
from pqcore.shipped import CITATION
from pqcore.steps.archive import ARCHIVE
from pqcore.steps.registry import REGISTRY
from pqcore.store.sharing.archive import write_archive


def make(results: Path, settings: Json) -> None:
    """Archive the study that this run has finished."""
    write_archive(results, results / ARCHIVE, CITATION)


if __name__ == "__main__":
    run_derived(make, REGISTRY)
