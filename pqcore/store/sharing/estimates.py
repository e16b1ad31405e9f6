"""Export the estimates of a study: the variables of fits.nc, scaling.nc and critical.nc. Those files are small."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from pqcore.common.errors import InputError
from pqcore.store.disk import atomic
from pqcore.store.files.small import write_small
from pqcore.store.format.layout import Label
from pqcore.store.reading.selection import find_label
from pqcore.store.sharing.export import widest_dims


def select_estimates(path: Path, names: Sequence[str], chosen: Mapping[str, Sequence[Label]]) -> xr.Dataset:
    """Some variables of a file, at the `chosen` labels. An empty list selects all."""
    with xr.open_dataset(path, engine="netcdf4") as file:
        estimates = file[list(dict.fromkeys(names))].load()
    for dim, labels in chosen.items():
        if not labels:
            continue
        if dim not in estimates.coords:
            raise InputError(f"--{dim}: in {path.name}, {names[0]} has no dimension {dim}. Leave the flag out.")
        held = estimates[dim]
        found = []
        for label in labels:
            if isinstance(label, str):
                raise InputError(f"--{dim}: {path.name} does not know {label!r}. Give numbers.")
            found.append(find_label(dim, label, np.unique(held), f"in {path.name}"))
        estimates = estimates.isel({held.dims[0]: np.isin(held, found)})  # scattered parameters lie along `point`
    if 0 in estimates.sizes.values():
        raise InputError(f"{path.name} has no estimate at these labels together. Widen the selection.")
    return estimates


def remarks_on(estimates: xr.Dataset) -> list[str]:
    """Why some estimates are NaN or in doubt. A CSV file has no place for that. Each reason comes once."""
    first_with: dict[str, str] = {}
    for name, estimate in estimates.items():
        for reason in estimate.attrs.get("comment", "").splitlines():
            first_with.setdefault(reason, str(name))
    return [f"{name}: {reason}" for reason, name in first_with.items()]


def export_estimates(estimates: xr.Dataset, out: Path) -> None:
    """Write them in the format that the suffix names. A CSV file has a row for each cell, and NaN is empty there."""
    if out.suffix.lower() == ".nc":
        write_small(estimates, out)
        return
    dims = widest_dims({str(name): tuple(map(str, each.dims)) for name, each in estimates.items()})
    table = estimates.to_dataframe(dims).reset_index() if dims else estimates.expand_dims("row").to_dataframe()
    labels = [column for column in table if column in estimates.coords]
    with atomic(out) as temporary:
        table[[*labels, *estimates]].to_csv(temporary, index=False, lineterminator="\n")
