"""Read critical.nc."""

import json
from functools import cache
from pathlib import Path

from pqcore.store.files.netcdf import open_file


def couplings_by_method(path: Path) -> dict[str, dict[int, float]]:
    """j_crit by method and size: that of the config's method, then those that `couplings` names."""
    with open_file(path) as file:
        main, sizes = json.loads(file.parameters)["method"], file["N0"][:].tolist()
        names = {
            name.removeprefix("j_crit").lstrip("_") or main: name
            for name in file.variables
            if name.startswith("j_crit")
        }
        return {method: dict(zip(sizes, file[name][:].tolist(), strict=True)) for method, name in names.items()}


@cache
def read_critical_couplings(results: Path) -> dict[str, dict[int, float]]:
    """The same, read once for all the tables of a job."""
    return couplings_by_method(results / "critical.nc")
