"""The files of estimates, which fit in memory. xarray writes them, so the jobs of tables never import this."""

import json
from collections.abc import Mapping
from pathlib import Path

import xarray as xr
from numpy.typing import ArrayLike

from pqcore.store.disk import atomic
from pqcore.store.files.arrays import variable_attributes
from pqcore.store.files.netcdf import Attributes, explaining_a_failed_write
from pqcore.store.files.reasons import PlacesByReason
from pqcore.store.format.layout import Axis, Variable
from pqcore.store.labels import free_name

# Variables with their values, by name. Here the dims of a Variable are all of its dimensions.
Entries = dict[str, tuple[Variable, ArrayLike]]


def small_dataset(
    entries: Entries, labels: Mapping[str, object], axes: Mapping[str, Axis], attributes: Attributes
) -> xr.Dataset:
    """`labels` are the coordinates as xarray takes them, and `axes` describes each."""
    dataset = xr.Dataset(coords=labels, attrs=attributes)
    for name in labels:
        dataset[name].attrs = variable_attributes(name, axes[name])
    for name, (variable, values) in entries.items():
        comment = {"comment": variable.comment} if variable.comment else {}
        dataset[name] = variable.dims, values, variable_attributes(name, variable) | comment
    return dataset


def write_small(dataset: xr.Dataset, path: Path, reasons: Mapping[str, PlacesByReason] | None = None) -> None:
    """Write a Dataset, and the `reasons` of its estimates as reasons.py reads them."""
    compressed = {name: {"zlib": True, "complevel": 1} for name, each in dataset.items() if each.ndim}
    with atomic(path) as temporary, explaining_a_failed_write(temporary):
        dataset.drop_encoding().to_netcdf(temporary, engine="netcdf4", encoding=compressed)
        if reasons is not None:
            group = xr.Dataset(attrs={name: json.dumps(places) for name, places in reasons.items()})
            group.to_netcdf(temporary, "a", group=free_name("reasons", dataset.variables), engine="netcdf4")
