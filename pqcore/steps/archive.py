"""The study as one tar file."""

from pathlib import Path

from pqcore.common.identity import Json
from pqcore.engine.derived_step import DerivedStep
from pqcore.engine.registry import Registry
from pqcore.store.format.table import CHECKS

ARCHIVE = "study.tar"
_PRODUCTS = ("critical", "summary", "scaling_data", "scaling", "fits", "collect_checks", "verdict", "report")


def step_after(registry: Registry) -> DerivedStep:
    """The step that packs the tables of every step in `registry`, and the products."""
    return DerivedStep(
        name="archive",
        title="archive",
        reads=("manifest", *registry.table_steps, CHECKS, *_PRODUCTS),
        files=lambda plan: [ARCHIVE],
        seconds=lambda plan: 1.0 + 0.02 * len(plan.tables) + 1.5e-5 * len(plan.study.points),
    )


def compute(results: Path, settings: Json) -> None:
    """Archive the study that this run has finished."""
    from pqcore.store.sharing.archive import write_archive  # here, since planning needs no netCDF4

    write_archive(results, results / ARCHIVE)
