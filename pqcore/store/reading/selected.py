"""A study's Dataset after the user has selected from it or changed it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from pqcore.common.errors import InputError
from pqcore.model.points import Points, System
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.format.layout import Layout
from pqcore.store.format.manifest import Manifest
from pqcore.store.labels import LabelArray, as_array, joined_labels, matches
from pqcore.store.reading.index import Chosen, StudyIndex
from pqcore.store.reading.lazy import INDEX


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


def labels_in(dataset: xr.Dataset, dim: str, index: StudyIndex) -> LabelArray | None:
    """The labels that a Dataset has for one of the study's dimensions; None if it has dropped them."""
    names = index.axes[dim].parts or (dim,)
    if not all(name in dataset.coords for name in names):
        return None
    columns = [np.ravel(dataset.variables[name].values) for name in names]
    return joined_labels(columns) if index.axes[dim].parts else columns[0]


def _has_own_labels(dataset: xr.Dataset, dim: str, index: StudyIndex) -> bool:
    labels = labels_in(dataset, dim, index)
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


def _follows_selection(dim: str, layout: Layout) -> bool:
    """Whether a figure can do with some labels of a dimension. It needs all labels of the others."""
    if layout.function:
        return dim != "M"
    return dim in ("T", layout.item_axis)


def _narrowed_layout(layout: Layout, dataset: xr.Dataset, index: StudyIndex) -> Layout | None:
    """`layout` with only the variables, stages and items that `dataset` has. None if no variable is left."""
    axes = dict(layout.axes)
    for dim, labels in layout.axes.items():
        selected = labels_in(dataset, dim, index) if _follows_selection(dim, layout) else None
        if selected is not None:
            held = as_array(labels)
            axes[dim] = tuple(held[np.isin(held, selected)].tolist())
    emptied = {dim for dim, labels in axes.items() if not len(labels)}
    variables = []
    for name in layout.variables:
        if name in dataset and emptied.isdisjoint(index.variables[name].dims):
            variables.append(name)
    if not variables:
        return None
    axes = {dim: labels for dim, labels in axes.items() if dim not in emptied}
    return replace(layout, axes=axes, variables=tuple(variables))


def systems_in(dataset: xr.Dataset, manifest: Manifest) -> list[System]:
    """The systems of the study whose labels a Dataset has."""
    held = {dim: set(np.ravel(dataset[dim].values).tolist()) for dim in (*manifest.parameters, "N0")}
    return [system for system in manifest.points if all(label in held[dim] for dim, label in system.labels.items())]


def _selected_points(dataset: xr.Dataset, manifest: Manifest) -> Points:
    couplings = set(np.ravel(dataset.j.values).tolist())
    points = {}
    for system in systems_in(dataset, manifest):
        keys = tuple(key for key in manifest.points[system] if manifest.coupling(system.N0, key) in couplings)
        if keys:
            points[system] = keys
    if not points:
        raise InputError("this selection holds no point of the study, so there is nothing to draw. Widen it.")
    return points


class SelectedIndex(StudyIndex):
    """An index of the points that a Dataset holds. Its values are those of the Dataset, not of the tables."""

    def __init__(self, dataset: xr.Dataset, whole: StudyIndex) -> None:
        points = _selected_points(dataset, whole.manifest)
        super().__init__(replace(whole.manifest, points=points), observations=whole.observations)
        self._dataset = dataset
        self._whole = whole
        self.public_variables = [name for name in whole.public_variables if name in dataset]
        layouts = [layout for layout in whole.requested if whole.manifest.system_of(layout) in points]
        narrowed = [_narrowed_layout(layout, dataset, whole) for layout in layouts]
        self.requested = [layout for layout in narrowed if layout]

    def at_stages(self, stages: Sequence[int]) -> "SelectedIndex":
        """The same points with only some of their stages."""
        has_several = "T" in self._dataset.dims
        return SelectedIndex(self._dataset.sel(T=list(stages)), self._whole) if has_several else self

    def read_several(self, names: Sequence[str], chosen: Chosen) -> dict[str, Floats]:
        """Several variables of the Dataset at the `chosen` labels. InputError if it lacks one of them."""
        return {name: self._read_one(name, chosen) for name in names}

    def _read_one(self, name: str, chosen: Chosen) -> Floats:
        if name not in self._dataset:
            raise InputError(f"this figure needs {name}, which the selection leaves out. Keep it.")
        variable = self._dataset.variables[name]
        dims = self.dims(name)
        if not set(variable.dims) <= set(dims):
            raise InputError(f"{name} has gained dimensions, as it does in `where`. Draw the figure before that.")
        wanted = self._wanted_labels(dims, chosen)
        positions = {dim: self._positions(dim, labels) for dim, labels in wanted.items()}
        selected = variable.isel({dim: positions[dim] for dim in map(str, variable.dims)})
        values = selected.set_dims({dim: len(labels) for dim, labels in wanted.items()}).values
        may_be_masked = "M" in dims and np.isnan(values).any()
        if may_be_masked and (np.isnan(values) & self._whole.has_value(name, wanted)).any():
            raise InputError(f"cells of {name} are masked here, as by `where`. Draw the figure before that.")
        return values

    def _positions(self, dim: str, wanted: LabelArray) -> Integers:
        held = labels_in(self._dataset, dim, self)
        if held is not None and len(held):
            found, positions = matches(wanted, held)
            if len(found) == len(wanted):
                return positions
        raise InputError(f"this figure needs labels of {dim} that the selection leaves out. Keep all of {dim}.")
