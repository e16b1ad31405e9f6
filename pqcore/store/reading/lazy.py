"""A study as one lazy xarray.Dataset."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK
from xarray.core import indexing

from pqcore.physics.lattice import Floats
from pqcore.store.files.arrays import J_CRIT, coordinates, variable_attributes
from pqcore.store.files.netcdf import file_attributes
from pqcore.store.format.manifest import not_stored, read_manifest
from pqcore.store.memory import require_memory
from pqcore.store.reading.index import StudyIndex

# Where each coordinate keeps the study's index for the accessor. It outlasts `sel` and `where`, and no file stores it.
INDEX = "pqcore_index"


class _LazyVariable(BackendArray):
    def __init__(self, index: StudyIndex, name: str) -> None:
        self._index, self._name = index, name
        self.shape = tuple(len(index.labels[dim]) for dim in index.dims(name))
        self.dtype = np.dtype(np.float64)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> Floats:
        labels = {
            dim: self._index.labels[dim][part] for dim, part in zip(self._index.dims(self._name), key, strict=True)
        }
        require_memory(
            8 * math.prod(np.size(each) for each in labels.values()),
            f"This selection of {self._name}",
            "Select first, as in .sel(N0=..., j=...), or stream it to a file with `pqcore export`.",
        )
        values = self._index.read(self._name, {dim: np.atleast_1d(each) for dim, each in labels.items()})
        return values.reshape([len(each) for each in labels.values() if np.ndim(each)])


class _PartialStudy(xr.Dataset):
    """A study whose `variables` leave some out. Asking for one of those names the setting."""

    __slots__ = ()

    def _is_unstored(self, name: Any) -> bool:
        return isinstance(name, str) and name in self.attrs.get("unstored_variables", "").split() and name not in self

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and self._is_unstored(name):
            raise AttributeError(not_stored(name))
        return super().__getattr__(name)

    def __getitem__(self, key: Any) -> Any:
        for name in filter(self._is_unstored, key if isinstance(key, list) else [key]):
            raise KeyError(not_stored(name))
        return super().__getitem__(key)


def lazy_dataset(results: Path, dropped: list[str]) -> xr.Dataset:
    """The current study of a results folder. No table is opened until values are asked for."""
    manifest = read_manifest(results.absolute())
    index = StudyIndex(manifest, NETCDF4_PYTHON_LOCK)  # shared with every other NetCDF file that xarray has open
    if caution := manifest.caution():
        warnings.warn(caution, stacklevel=5)
    variables: dict[str, Any] = {
        name: xr.Variable(
            index.dims(name),
            indexing.LazilyIndexedArray(_LazyVariable(index, name)),
            variable_attributes(name, manifest.variables[name]),
            {"preferred_chunks": {"N0": 1, "j": 1} if manifest.variables[name].dims else {}},
        )
        for name in manifest.public_variables
    }
    dims = dict.fromkeys(dim for variable in variables.values() for dim in variable.dims)
    coords = {
        name: xr.Variable(dim, values, attributes, {INDEX: index})
        for dim in dims
        for name, (values, attributes) in coordinates(dim, index.labels[dim], index.axes[dim]).items()
    }
    j_crit = [manifest.j_crit[N0] for N0 in index.labels["N0"].tolist()]
    variables["j_crit"] = ("N0", j_crit, variable_attributes("j_crit", J_CRIT))
    attributes = file_attributes("pqcore study", "see each table's attributes", manifest.content["config"])
    if unstored := manifest.content.get("unstored_variables"):
        attributes["unstored_variables"] = " ".join(unstored)
    for name in manifest.observations.coordinates:
        coords[name] = variables.pop(name)
    kind = _PartialStudy if unstored else xr.Dataset
    study = kind(variables, coords, attributes).drop_vars(dropped, errors="ignore")
    study.set_close(index.close)
    return study
