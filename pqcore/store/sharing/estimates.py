"""Export the estimates of a study: the variables of fits.nc, scaling.nc and critical.nc. Those files are small."""

import difflib
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from pqcore.common.errors import InputError
from pqcore.store.disk import atomic
from pqcore.store.files.netcdf import open_file
from pqcore.store.format.layout import Label
from pqcore.store.format.manifest import Manifest, not_stored
from pqcore.store.reading.selection import find_label
from pqcore.store.sharing.export import widest_dims

# Where two have a name, such as j_crit, the first counts.
_PRODUCTS = ("fits", "scaling", "critical")


def _names_by_file(manifest: Manifest) -> dict[Path, list[str]]:
    """The names in each file of estimates that the study has computed."""
    names = {}
    for product in _PRODUCTS:
        if product in manifest.products and (manifest.results / manifest.products[product].record).exists():
            path = manifest.product_file(product, f"{product}.nc")
            with open_file(path) as file:
                labels = {*file.dimensions, *manifest.parameters, "N0"}
                names[path] = [name for name in file.variables if name not in labels]
    return names


def file_with(manifest: Manifest, names: Sequence[str], of_points: Sequence[str]) -> Path:
    """The file of estimates that has all `names`. The study's points have the variables `of_points`."""
    for name in names:
        if name in manifest.unstored_variables:
            raise InputError(not_stored(name))
    homes = dict.fromkeys(of_points, "the tables")
    for path, in_file in _names_by_file(manifest).items():
        if set(names) <= set(in_file):
            return path
        for name in in_file:
            homes.setdefault(name, path.name)

    for name in names:
        if name not in homes:
            close = difflib.get_close_matches(name, homes) or homes
            raise InputError(f"the study has no variable {name!r}. Choose from: {', '.join(close)}.")
    places = ", ".join(f"{name} in {homes[name]}" for name in names)
    raise InputError(f"these variables lie apart: {places}. Export those of each place to a file of their own.")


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
        with atomic(out) as temporary:
            estimates.drop_encoding().to_netcdf(temporary, engine="netcdf4")
        return
    dims = widest_dims({str(name): tuple(map(str, each.dims)) for name, each in estimates.items()})
    table = estimates.to_dataframe(dims).reset_index() if dims else estimates.expand_dims("row").to_dataframe()
    labels = [column for column in table if column in estimates.coords]
    with atomic(out) as temporary:
        table[[*labels, *estimates]].to_csv(temporary, index=False, lineterminator="\n")
