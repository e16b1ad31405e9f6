"""study.tar, for the workflow's `archive` target."""

from pathlib import Path

from pqcore.common.identity import Json
from pqcore.common.shipped import CITATION
from pqcore.engine.jobs import run_derived
from pqcore.steps.archive import ARCHIVE
from pqcore.steps.registry import REGISTRY
from pqcore.store.sharing.archive import write_archive


def make(results: Path, settings: Json) -> None:
    """Archive the study that this run has finished."""
    write_archive(results, results / ARCHIVE, CITATION)


if __name__ == "__main__":
    run_derived(make, REGISTRY)
