"""critical.nc: j_crit of each size."""

from pathlib import Path
from typing import Any

from pqcore.physics.critical import METHOD_DESCRIPTIONS, critical_coupling
from pqcore.steps.critical.check import check
from pqcore.steps.job import run_derived
from pqcore.store.netcdf import J_CRIT, POINT_AXES, file_attributes, write_small


def make(results: Path, settings: dict[str, Any]) -> None:
    """Estimate j_crit, keeping the values that existing tables were computed with."""
    sizes, method, reference = settings["sizes"], settings["method"], settings["reference"]
    recorded = dict(settings["recorded"])
    j_crit = [recorded[N0] if N0 in recorded else critical_coupling(N0, method, reference) for N0 in sizes]
    attributes = file_attributes(
        "Critical coupling", METHOD_DESCRIPTIONS[method], {"method": method, "reference": reference}
    )
    write_small(results / "critical.nc", attributes, {"N0": (POINT_AXES["N0"], sizes)}, {"j_crit": (J_CRIT, j_crit)})


if __name__ == "__main__":
    run_derived(make, check)
