"""Stream a selection into one NetCDF or CSV file."""

import csv
import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from pqcore.common.errors import InputError
from pqcore.physics.lattice import Integers
from pqcore.store.arrangement import Arrangement
from pqcore.store.disk import atomic
from pqcore.store.files.arrays import add_axis, coordinates
from pqcore.store.files.netcdf import Attributes, create, file_attributes
from pqcore.store.files.point_arrays import PointArrays
from pqcore.store.format.layout import j_crit_variable
from pqcore.store.labels import LabelArray, as_indexer, is_text
from pqcore.store.reading.selection import Selection

_ROWS_AT_ONCE = 2**16


def _positions(labels: LabelArray, part: LabelArray) -> slice | Integers:
    """Where `part` lies in `labels`."""
    return as_indexer(np.flatnonzero(np.isin(labels, part)))


def export_netcdf(selection: Selection, out: Path, further_attributes: Attributes) -> None:
    """Write one plain file over the union of the selected labels. Scattered points lie along `point`."""
    index, labels = selection.index, selection.labels
    manifest = index.manifest
    arrangement = Arrangement.of(selection.points, index.point_dim)
    title, method = "Export of a pqcore study", "copied from the study's tables"
    attributes = file_attributes(title, method, manifest.config)
    own_dims: list[str] = []
    for name in selection.variables:
        own_dims += index.variables[name].dims
    with create(out, {**attributes, **further_attributes}) as file:
        arrays = PointArrays(file, arrangement, index.axes)
        arrays.add_points()
        for dim in dict.fromkeys(own_dims):
            add_axis(file, dim, labels[dim], index.axes[dim])
        if manifest.has_j_crit:
            arrays.add_by_line("j_crit", j_crit_variable(manifest.j_crit), manifest.j_crit)
        for name in selection.variables:
            variable = index.variables[name]
            arrays.add_variable(name, variable)
            for positions, piece in selection.pieces(variable.dims):
                cells = [_positions(labels[dim], piece[dim]) for dim in variable.dims]
                arrays.write(name, positions, selection.read(name, positions, piece), cells)


def widest_dims(dims_of: Mapping[str, tuple[str, ...]]) -> tuple[str, ...]:
    """The dimensions of the rows of a CSV file, from those of each of its variables."""
    widest = max(dims_of, key=lambda name: len(dims_of[name]), default="")
    for name, dims in dims_of.items():
        if not set(dims) <= set(dims_of[widest]):
            raise InputError(f"{widest} and {name} have different dimensions, so they need a CSV file each.")
    return dims_of.get(widest, ())


def _as_cells(labels: LabelArray) -> LabelArray:
    """A spreadsheet would run a word that begins like a formula. An apostrophe before it makes it text there."""
    if not is_text(labels):
        return labels
    return np.array([f"'{word}" if word.lstrip().startswith(tuple("=+-@")) else word for word in labels.tolist()])


def _rows(
    selection: Selection, chosen: Integers, piece: dict[str, LabelArray], with_j_crit: bool
) -> Iterator[tuple[object, ...]]:
    """A row for each cell of some points and of `piece` at which one of the widest variables has a value."""
    index = selection.index
    points = selection.points.take(chosen)
    shape = [len(points), *map(len, piece.values())]
    exists = np.full(shape, not piece)  # a point has a row even if all its scalars are NaN
    values = []
    for name in selection.variables:
        own_dims = index.variables[name].dims
        own_shape = [len(piece[dim]) if dim in own_dims else 1 for dim in piece]
        block = selection.read(name, chosen, piece).reshape(len(points), *own_shape)
        values.append(np.broadcast_to(block, shape))
        if len(own_dims) == len(piece):
            exists |= ~np.isnan(block)
    if with_j_crit:
        j_crit = index.manifest.j_crit.at(points.columns)
        values.append(np.broadcast_to(j_crit.reshape(len(points), *[1] * len(piece)), shape))

    labels_by_axis = [(0, points[dim]) for dim in points.dims]
    for axis, dim in enumerate(piece, start=1):
        for labels, _ in coordinates(dim, piece[dim], index.axes[dim]).values():
            labels_by_axis.append((axis, _as_cells(labels)))
    cells = np.argwhere(exists)
    for first in range(0, len(cells), _ROWS_AT_ONCE):
        positions = tuple(cells[first : first + _ROWS_AT_ONCE].T)
        columns = [labels[positions[axis]].tolist() for axis, labels in labels_by_axis]
        for variable in values:
            columns.append(["" if math.isnan(number) else number for number in variable[positions].tolist()])
        yield from zip(*columns, strict=True)


def export_csv(selection: Selection, out: Path, with_j_crit: bool) -> None:
    """One row for each cell that exists. Numbers are written so that they read back exactly; NaN is empty."""
    dims = widest_dims({name: selection.index.variables[name].dims for name in selection.variables})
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
        for positions, piece in selection.pieces(dims):
            writer.writerows(_rows(selection, positions, piece, with_j_crit))
