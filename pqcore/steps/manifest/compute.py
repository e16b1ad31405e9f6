"""study.json: the planned study, with the value of each critical coupling."""

from pathlib import Path

from pqcore.engine.derived_job import run_derived
from pqcore.identity import Json
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.manifest import write_manifest
from pqcore.store.reading.critical import couplings_by_method


def make(results: Path, settings: Json) -> None:
    """Write the manifest."""
    has_j_crit = "critical" in settings["products"]
    write_manifest(results, settings, couplings_by_method(results / "critical.nc") if has_j_crit else {})


if __name__ == "__main__":
    run_derived(make, REGISTRY)
