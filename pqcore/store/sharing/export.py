"""Stream a selection into one NetCDF or CSV file."""

import csv
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pqcore.common.errors import InputError
from pqcore.physics.lattice import Integers
from pqcore.store.disk import atomic
from pqcore.store.files.arrays import add_axis, add_variable, coordinates
from pqcore.store.files.netcdf import Attributes, create, file_attributes
from pqcore.store.format.layout import J_CRIT
from pqcore.store.labels import LabelArray, as_indexer
from pqcore.store.reading.selection import Selection

_ROWS_AT_ONCE = 2**16


def _positions(labels: LabelArray, part: LabelArray) -> slice | Integers:
    """Where `part` lies in `labels`."""
    return as_indexer(np.flatnonzero(np.isin(labels, part)))


def export_netcdf(selection: Selection, out: Path, further_attributes: Attributes) -> None:
    """Write one plain file over the union of the selected labels."""
    index, labels = selection.index, selection.labels
    manifest = index.manifest
    attributes = file_attributes(
        "Export of a pqcore study", "copied from the study's tables", manifest.config, manifest.is_general
    )
    every_dim = list(index.point_axes)
    for name in selection.variables:
        every_dim += index.dims(name)
    with create(out, {**attributes, **further_attributes}) as file:
        for dim in dict.fromkeys(every_dim):
            add_axis(file, dim, labels[dim], index.axes[dim])
        if manifest.has_j_crit:
            j_crit = add_variable(file, "j_crit", ("N0",), J_CRIT, index.axes)
            j_crit[:] = [manifest.j_crit[N0] for N0 in labels["N0"].tolist()]
        for name in selection.variables:
            variable = index.variables[name]
            target = add_variable(file, name, index.dims(name), variable, index.axes, most_couplings=256)
            for system in selection.couplings:
                for piece in selection.pieces(system, variable.dims):
                    place = tuple(_positions(labels[dim], piece[dim]) for dim in index.dims(name))
                    target[place] = index.read(name, piece)


def _common_dims(selection: Selection) -> tuple[str, ...]:
    dims_of = {name: selection.index.variables[name].dims for name in selection.variables}
    widest = max(dims_of, key=lambda name: len(dims_of[name]), default="")
    for name, dims in dims_of.items():
        if not set(dims) <= set(dims_of[widest]):
            raise InputError(f"{widest} and {name} have different dimensions, so they need a CSV file each.")
    return dims_of.get(widest, ())


def _rows(selection: Selection, piece: dict[str, LabelArray], with_j_crit: bool) -> Iterator[tuple[object, ...]]:
    """A row for each cell of `piece` at which one of the widest variables has a value."""
    index = selection.index
    dims = list(piece)
    shape = [len(piece[dim]) for dim in dims]
    exists = np.full(shape, dims == list(index.point_axes))  # a point has a row even if all its scalars are NaN
    values = []
    for name in selection.variables:
        own_dims = index.dims(name)
        own_shape = [len(piece[dim]) if dim in own_dims else 1 for dim in dims]
        block = index.read(name, piece).reshape(own_shape)
        values.append(np.broadcast_to(block, shape))
        if len(own_dims) == len(dims):
            exists |= ~np.isnan(block)
    if with_j_crit:
        values.append(np.broadcast_to(index.manifest.j_crit[int(piece["N0"][0])], shape))

    labels_by_axis = []
    for axis, dim in enumerate(dims):
        for labels, _ in coordinates(dim, piece[dim], index.axes[dim]).values():
            labels_by_axis.append((axis, labels))
    cells = np.argwhere(exists)
    for first in range(0, len(cells), _ROWS_AT_ONCE):
        positions = tuple(cells[first : first + _ROWS_AT_ONCE].T)
        columns = [labels[positions[axis]].tolist() for axis, labels in labels_by_axis]
        for variable in values:
            columns.append(["" if math.isnan(number) else number for number in variable[positions].tolist()])
        yield from zip(*columns, strict=True)


def export_csv(selection: Selection, out: Path, with_j_crit: bool) -> None:
    """One row for each cell that exists. Numbers are written so that they read back exactly; NaN is empty."""
    dims = _common_dims(selection)
    axes = selection.index.axes
    header = list(selection.index.point_axes)
    for dim in dims:
        header += axes[dim].parts or [dim, *axes[dim].further]
    header += selection.variables
    if with_j_crit:
        header.append("j_crit")
    with atomic(out) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for system in selection.couplings:
            for piece in selection.pieces(system, dims):
                writer.writerows(_rows(selection, piece, with_j_crit))
