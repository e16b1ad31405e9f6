"""study.json: the planned study, with the value of each critical coupling."""

import math
from pathlib import Path
from typing import Any

from pqcore.config.points import method_in
from pqcore.engine.job import run_derived
from pqcore.store.format.manifest import MANIFEST
from pqcore.store.format.records import write_sealed
from pqcore.store.reading.critical import couplings_by_method


def make(results: Path, settings: dict[str, Any]) -> None:
    """Write the manifest."""
    by_method = {
        method: {str(N0): None if math.isnan(j) else j for N0, j in of_size.items()}
        for method, of_size in couplings_by_method(results / "critical.nc").items()
    }
    j_crit = by_method.pop(method_in(settings["critical_key"]))
    write_sealed(results / MANIFEST, settings | {"j_crit": j_crit, "j_crit_by_other_methods": by_method})


if __name__ == "__main__":
    run_derived(make)
