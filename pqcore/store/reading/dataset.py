"""A study as one lazy xarray.Dataset, and what is left of the study after the user has selected from it."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK
from xarray.core import indexing

from pqcore.common.errors import InputError
from pqcore.model.points import Columns
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.files.arrays import coordinates, variable_attributes
from pqcore.store.files.netcdf import file_attributes
from pqcore.store.format.layout import Axis, j_crit_variable
from pqcore.store.format.manifest import not_stored
from pqcore.store.labels import LabelArray, joined_labels
from pqcore.store.memory import require_memory
from pqcore.store.reading.index import Chosen, StudyIndex
from pqcore.store.reading.opening import study_to_read

# Where each coordinate keeps the study's index for the accessor. It outlasts `sel` and `where`, and no file stores it.
INDEX = "pqcore_index"
# A Dataset prints only the start of this, so the advice comes first.
_DESCRIPTION = (
    "To plot a stage, use .pq.point(N0, j, T). Here the labels of all sizes are joined, and a cell that does not "
    "exist is NaN, as is every second M of a stage."
)


class GridVariable(BackendArray):
    """A variable of a study, on the grid of its labels. It is read when xarray asks for values."""

    def __init__(self, index: StudyIndex, name: str) -> None:
        self.index = index
        self.name = name
        self.shape = tuple(len(index.labels[dim]) for dim in self.dims)
        self.dtype = np.dtype(np.float64)

    @property
    def dims(self) -> tuple[str, ...]:
        """Its dimensions."""
        return self.index.dims(self.name)

    def on_grid(self, chosen: Chosen) -> Floats:
        """Its values at the outer product of some labels."""
        return self.index.read(self.name, chosen)

    def at_points(self, points: Columns, chosen: Chosen) -> Floats:
        """Its values at some points, and at the `chosen` labels of its own dimensions."""
        return self.index.read_points([self.name], points, chosen)[self.name]

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Floats:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[int | slice | Integers, ...]) -> Floats:
        chosen = {}
        shape = []
        for dim, positions in zip(self.dims, key, strict=True):
            labels = self.index.labels[dim][positions]
            chosen[dim] = np.atleast_1d(labels)
            if np.ndim(labels):  # a single position drops its dimension
                shape.append(len(labels))
        advice = "Select first, as in .sel(N0=..., j=...), or stream it to a file with `pqcore export`."
        if self.index.manifest.parameters:
            advice += " For scattered points, use pq.stacked()."
        require_memory(8 * math.prod(shape), f"This selection of {self.name}", advice)
        return self.on_grid(chosen).reshape(shape)


class _SearchedCoupling(GridVariable):
    """j_crit by the parameters and N0. It is lazy too, since scattered parameters make its grid huge."""

    @property
    def dims(self) -> tuple[str, ...]:
        return *self.index.manifest.parameters, "N0"

    def on_grid(self, chosen: Chosen) -> Floats:
        crossed = np.meshgrid(*chosen.values(), indexing="ij", sparse=True)
        return self.index.manifest.j_crit.at(dict(zip(chosen, crossed, strict=True)))

    def at_points(self, points: Columns, chosen: Chosen) -> Floats:
        return self.index.manifest.j_crit.at(points)


class _WithUnstoredVariables(xr.Dataset):
    """A study whose `variables` leave some out. Asking for one of those names the setting."""

    __slots__ = ()

    def _is_unstored(self, name: object) -> bool:
        unstored = self.attrs.get("unstored_variables", "").split()
        return isinstance(name, str) and name in unstored and name not in self

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and self._is_unstored(name):
            raise AttributeError(not_stored(name))
        return super().__getattr__(name)

    def __getitem__(self, key: Any) -> Any:
        names = key if isinstance(key, list) else [key]
        for name in names:
            if self._is_unstored(name):
                raise KeyError(not_stored(name))
        return super().__getitem__(key)


def as_lazy_data(array: BackendArray) -> indexing.MemoryCachedArray:
    """An array wrapped as xarray wraps those of a file: it is loaded once, and copied before it is changed."""
    lazy: Any = indexing.LazilyIndexedArray(array)
    return indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))


def _lazy_variable(index: StudyIndex, name: str) -> xr.Variable:
    described = index.variables[name]
    return xr.Variable(
        dims=index.dims(name),
        data=indexing.LazilyIndexedArray(GridVariable(index, name)),
        attrs=variable_attributes(name, described),
        encoding={"preferred_chunks": dict.fromkeys(index.point_axes, 1) if described.dims else {}},
    )


def _j_crit(index: StudyIndex) -> xr.Variable:
    attributes = variable_attributes("j_crit", j_crit_variable(index.manifest.j_crit))
    if index.manifest.j_crit.is_by_size:
        return xr.Variable("N0", index.manifest.j_crit.at({"N0": index.labels["N0"]}), attributes)
    lazy = _SearchedCoupling(index, "j_crit")
    return xr.Variable(lazy.dims, indexing.LazilyIndexedArray(lazy), attributes)


def _coordinates_of(variables: dict[str, xr.Variable], index: StudyIndex) -> dict[str, xr.Variable]:
    dims: list[str] = []
    for name in variables:
        dims += index.dims(name)
    coords = {}
    for dim in dict.fromkeys(dims):
        for name, (values, attributes) in coordinates(dim, index.labels[dim], index.axes[dim]).items():
            coords[name] = xr.Variable(dim, values, attributes, encoding={INDEX: index})
    return coords


def dataset_of(index: StudyIndex) -> xr.Dataset:
    """The study of an index. No table is opened until values are asked for."""
    manifest = index.manifest
    variables = {name: _lazy_variable(index, name) for name in index.public_variables}
    coords = _coordinates_of(variables, index)
    for name in index.observations.coordinates:
        coords[name] = variables.pop(name)
    if manifest.has_j_crit:
        variables["j_crit"] = _j_crit(index)

    attributes = file_attributes("pqcore study", "see each table's attributes", manifest.config)
    attributes = {"description": _DESCRIPTION} | attributes
    if manifest.unstored_variables:
        attributes["unstored_variables"] = " ".join(manifest.unstored_variables)
    kind = _WithUnstoredVariables if manifest.unstored_variables else xr.Dataset
    return kind(variables, coords, attributes)


def lazy_dataset(results: Path, dropped: list[str], partial: bool) -> xr.Dataset:
    """The study of a results folder, or an earlier one there, as open_study returns it."""
    manifest, caution, of_part = study_to_read(results.absolute(), partial)
    index = StudyIndex(manifest, NETCDF4_PYTHON_LOCK)  # shared with every other NetCDF file that xarray has open
    if caution:
        warnings.warn(caution, stacklevel=5)
    dataset = dataset_of(index).assign_attrs(of_part).drop_vars(dropped, errors="ignore")
    dataset.set_close(index.close)
    return dataset


def is_of_a_study(dataset: xr.Dataset) -> bool:
    """Whether a Dataset comes from open_study."""
    return any(INDEX in coordinate.encoding for coordinate in dataset.coords.variables.values())


def index_of(dataset: xr.Dataset) -> StudyIndex:
    """The index of the study that a Dataset comes from."""
    if {"N0", "j"} <= dataset.coords.keys():
        for coordinate in dataset.coords.variables.values():
            if INDEX in coordinate.encoding:
                index: StudyIndex = coordinate.encoding[INDEX]
                for name in index.manifest.parameters:
                    if name not in dataset.coords:
                        raise InputError(f"`pq` needs the coordinate {name}. Keep it, or call `pq` before dropping it.")
                return index
    raise InputError(
        "`pq` needs a study from pqcore.open_study, or a selection of one that keeps N0 and j. "
        "A point from `solve` has pq.stage and pq.plot, as long as it keeps its attributes."
    )


def labels_in(dataset: xr.Dataset, dim: str, axis: Axis) -> LabelArray | None:
    """The labels that a Dataset has for one of the study's dimensions; None if it has dropped them."""
    names = axis.parts or (dim,)
    if not all(name in dataset.coords for name in names):
        return None
    columns = [np.ravel(dataset.variables[name].values) for name in names]
    return joined_labels(columns) if axis.parts else columns[0]


def _has_own_labels(dataset: xr.Dataset, dim: str, index: StudyIndex) -> bool:
    labels = labels_in(dataset, dim, index.axes[dim])
    if labels is None:
        return dim not in dataset.dims  # a dimension that is gone needs none
    known = index.labels[dim]
    if np.array_equal(labels, known):
        return True
    # A selection keeps a coordinate's encoding, and new values do not, even where they look like old ones.
    names = index.axes[dim].parts or (dim,)
    is_selection = all(INDEX in dataset.variables[name].encoding for name in names)
    return is_selection and bool(np.isin(labels, known).all())


def require_own_labels(dataset: xr.Dataset, index: StudyIndex) -> None:
    """Refuse labels that are not the study's. `pq` tells padding by its label, and would drop real values."""
    for dim in index.axes:
        if dim in index.labels and not _has_own_labels(dataset, dim, index):
            raise InputError(
                f"the labels of {dim} are not the study's own, so `pq` cannot tell which cells exist. "
                f"Call `pq` first, and change {dim} in its result."
            )
