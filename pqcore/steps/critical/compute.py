"""critical.nc: j_crit of each size."""

from pathlib import Path
from typing import Any

from pqcore.config.points import method_in
from pqcore.engine.job import run_derived
from pqcore.physics.curie_weiss.critical import METHOD_DESCRIPTIONS, critical_coupling
from pqcore.steps.critical.check import check
from pqcore.store.files.arrays import J_CRIT, POINT_AXES, write_small
from pqcore.store.files.netcdf import file_attributes
from pqcore.store.format.layout import Variable


def make(results: Path, settings: dict[str, Any]) -> None:
    """Estimate j_crit, keeping the values that existing tables were computed with."""
    sizes, method, reference = settings["sizes"], settings["method"], settings["reference"]
    recorded, variables = {(key, N0): j for key, N0, j in settings["recorded"]}, {}
    for key in settings["keys"]:
        each = method_in(key)
        values = [
            recorded[key, N0] if (key, N0) in recorded else critical_coupling(N0, each, reference) for N0 in sizes
        ]
        other = Variable(("N0",), f"critical coupling by {each}: {METHOD_DESCRIPTIONS[each]}")
        variables["j_crit" if each == method else f"j_crit_{each}"] = (J_CRIT if each == method else other), values
    attributes = file_attributes(
        "Critical coupling", METHOD_DESCRIPTIONS[method], {"method": method, "reference": reference}
    )
    write_small(results / "critical.nc", attributes, {"N0": POINT_AXES["N0"]}, {"N0": sizes}, variables)


if __name__ == "__main__":
    run_derived(make, check)
