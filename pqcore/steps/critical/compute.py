"""critical.nc: j_crit of each size."""

from pathlib import Path

from pqcore.model.critical_keys import method_in
from pqcore.physics.curie_weiss.critical import METHOD_DESCRIPTIONS, critical_coupling
from pqcore.steps.critical import CriticalSettings
from pqcore.store.files.arrays import write_small
from pqcore.store.files.netcdf import file_attributes
from pqcore.store.format.layout import J_CRIT, POINT_AXES, Variable


def compute(results: Path, settings: CriticalSettings) -> None:
    """Estimate j_crit, keeping the values that existing tables were computed with."""
    own_method, reference = settings["method"], settings["reference"]
    recorded = {(key, N0): j for key, N0, j in settings["recorded"]}
    variables = {}
    for key in settings["keys"]:
        method = method_in(key)
        values = []
        for N0 in settings["sizes"]:
            values.append(recorded[key, N0] if (key, N0) in recorded else critical_coupling(N0, method, reference))
        if method == own_method:
            variables["j_crit"] = J_CRIT, values
        else:
            described = Variable(("N0",), f"critical coupling by {method}: {METHOD_DESCRIPTIONS[method]}")
            variables[f"j_crit_{method}"] = described, values
    parameters = {"method": own_method, "reference": reference}
    write_small(
        results / "critical.nc",
        file_attributes("Critical coupling", METHOD_DESCRIPTIONS[own_method], parameters),
        axes={"N0": POINT_AXES["N0"]},
        labels={"N0": settings["sizes"]},
        variables=variables,
    )
