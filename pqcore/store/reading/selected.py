"""A study's Dataset after the user has selected from it or changed it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from pqcore.errors import InputError
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.format.layout import Layout
from pqcore.store.format.manifest import OBSERVABLES, Manifest
from pqcore.store.labels import LabelArray, as_array, joined_labels, matches
from pqcore.store.reading.index import Chosen, StudyIndex
from pqcore.store.reading.lazy import INDEX


def index_of(study: xr.Dataset) -> StudyIndex:
    """The index of the study that a Dataset comes from."""
    if {"N0", "j"} <= study.coords.keys():
        for coordinate in study.coords.variables.values():
            if INDEX in coordinate.encoding:
                return coordinate.encoding[INDEX]
    raise InputError("`pq` needs a study from pqcore.open_study, or a selection of one that keeps N0 and j.")


def labels_in(study: xr.Dataset, dim: str, index: StudyIndex) -> LabelArray | None:
    """The labels that a Dataset has for one of the study's dimensions; None if it has dropped them."""
    names = index.axes[dim].parts or (dim,)
    if not all(name in study.coords for name in names):
        return None
    columns = [np.ravel(study.variables[name].values) for name in names]
    return joined_labels(columns) if index.axes[dim].parts else columns[0]


def _has_own_labels(study: xr.Dataset, dim: str, index: StudyIndex) -> bool:
    labels = labels_in(study, dim, index)
    if labels is None:
        return dim not in study.dims  # a dimension that is gone needs none
    known = index.labels[dim]
    if np.array_equal(labels, known):
        return True
    # A selection keeps a coordinate's encoding, and new values do not, even where they look like old ones.
    names = index.axes[dim].parts or (dim,)
    is_selection = all(INDEX in study.variables[name].encoding for name in names)
    return is_selection and bool(np.isin(labels, known).all())


def require_own_labels(study: xr.Dataset, index: StudyIndex) -> None:
    """Refuse labels that are not the study's. `pq` tells padding by its label, and would drop real values."""
    for dim in filter(index.labels.__contains__, index.axes):
        if _has_own_labels(study, dim, index):
            continue
        raise InputError(
            f"the labels of {dim} are not the study's own, so `pq` cannot tell which cells exist. "
            f"Call `pq` first, and change {dim} in its result."
        )


def _narrowed_layout(layout: Layout, study: xr.Dataset, index: StudyIndex) -> Layout | None:
    """With the variables, stages and items that `study` has. A figure needs the whole of any other dimension."""
    axes = dict(layout.axes)
    for dim, labels in layout.axes.items():
        is_free = dim in ("T", layout.item_axis) or (layout.step == OBSERVABLES and dim != "M")
        if is_free and (selected := labels_in(study, dim, index)) is not None:
            axes[dim] = tuple(as_array(labels)[np.isin(as_array(labels), selected)].tolist())
    variables = []
    for name in filter(study.__contains__, layout.variables):
        if all(axes.get(dim, True) for dim in index.manifest.variables[name].dims):
            variables.append(name)
    axes = {dim: labels for dim, labels in axes.items() if len(labels)}
    return replace(layout, axes=axes, variables=tuple(variables)) if variables else None


def _narrowed_manifest(study: xr.Dataset, index: StudyIndex) -> Manifest:
    whole, couplings = index.manifest, set(np.ravel(study.j.values).tolist())
    points = {}
    for N0 in sorted(np.ravel(study.N0.values).tolist()):
        if keys := [key for key in whole.points[N0] if whole.coupling(N0, key) in couplings]:
            points[str(N0)] = keys
    if not points:
        raise InputError("this selection holds no point of the study, so there is nothing to draw. Widen it.")
    public = list(filter(study.__contains__, whole.content["public_variables"]))
    manifest = Manifest(whole.results, whole.content | {"points": points, "public_variables": public})
    manifest.observations = whole.observations
    layouts = [_narrowed_layout(layout, study, index) for layout in whole.requested if layout.N0 in manifest.points]
    manifest.requested = [layout for layout in layouts if layout]
    return manifest


class SelectedIndex(StudyIndex):
    """An index of the points that a Dataset holds. Its values are those of the Dataset, not of the tables."""

    def __init__(self, study: xr.Dataset, whole: StudyIndex) -> None:
        super().__init__(_narrowed_manifest(study, whole))
        self._study, self._whole = study, whole

    def read_several(self, names: Sequence[str], chosen: Chosen) -> dict[str, Floats]:
        """InputError for what the Dataset lacks."""
        return {name: self._read_one(name, chosen) for name in names}

    def _read_one(self, name: str, chosen: Chosen) -> Floats:
        if name not in self._study:
            raise InputError(f"this figure needs {name}, which the selection leaves out. Keep it.")
        variable, dims = self._study.variables[name], self.dims(name)
        if not set(variable.dims) <= set(dims):
            raise InputError(f"{name} has gained dimensions, as it does in `where`. Draw the figure before that.")
        wanted = self._wanted_labels(dims, chosen)
        positions = {dim: self._positions(dim, labels) for dim, labels in wanted.items()}
        selected = variable.isel({dim: positions[dim] for dim in map(str, variable.dims)})
        values = selected.set_dims({dim: len(labels) for dim, labels in wanted.items()}).values
        if "M" in dims and np.isnan(values).any():
            stored = self._whole.read(name, wanted)
            if (np.isnan(values) & ~np.isnan(stored)).any():
                raise InputError(f"cells of {name} are masked here, as by `where`. Draw the figure before that.")
        return values

    def _positions(self, dim: str, wanted: LabelArray) -> Integers:
        held = labels_in(self._study, dim, self)
        if held is not None and len(held):
            found, positions = matches(wanted, held)
            if len(found) == len(wanted):
                return positions
        raise InputError(f"this figure needs labels of {dim} that the selection leaves out. Keep all of {dim}.")
