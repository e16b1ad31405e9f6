"""study.json: the planned study, with the value of each critical coupling."""

from pathlib import Path

from pqcore.common.identity import Json
from pqcore.engine.jobs import run_derived
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.manifest import write_manifest
from pqcore.store.reading.table_reader import couplings_by_method


def make(results: Path, settings: Json) -> None:
    """Write the manifest."""
    has_j_crit = "critical" in settings["products"]
    write_manifest(results, settings, couplings_by_method(results / "critical.nc") if has_j_crit else {})


if __name__ == "__main__":
    run_derived(make, REGISTRY)
