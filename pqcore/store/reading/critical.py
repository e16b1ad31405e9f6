"""Read critical.nc."""

import json
from functools import cache
from pathlib import Path

from pqcore.store.files.netcdf import open_file


def couplings_by_method(path: Path) -> dict[str, dict[int, float]]:
    """j_crit by method and size: that of the config's method, then those that `couplings` names."""
    by_method = {}
    with open_file(path) as file:
        own_method = json.loads(file.parameters)["method"]
        sizes = file["N0"][:].tolist()
        for name in file.variables:
            if name.startswith("j_crit"):
                method = own_method if name == "j_crit" else name.removeprefix("j_crit_")
                by_method[method] = dict(zip(sizes, file[name][:].tolist(), strict=True))
    return by_method


@cache
def read_critical_couplings(results: Path) -> dict[str, dict[int, float]]:
    """j_crit by method and size, read once for all the tables of a job."""
    return couplings_by_method(results / "critical.nc")
