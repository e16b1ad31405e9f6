"""study.json: the planned study, with the value of each critical coupling."""

import math
from pathlib import Path
from typing import Any

from pqcore.steps.job import run_derived
from pqcore.store.manifest import MANIFEST
from pqcore.store.netcdf import read_small
from pqcore.store.records import write_sealed


def make(results: Path, settings: dict[str, Any]) -> None:
    """Write the manifest."""
    critical = read_small(results / "critical.nc")
    pairs = zip(critical["N0"].tolist(), critical["j_crit"].tolist(), strict=True)
    write_sealed(results / MANIFEST, settings | {"j_crit": {str(N0): None if math.isnan(j) else j for N0, j in pairs}})


if __name__ == "__main__":
    run_derived(make)
