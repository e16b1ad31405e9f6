"""Stream a selection into one NetCDF or CSV file."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pqcore.errors import InputError
from pqcore.physics.lattice import Integers
from pqcore.store.disk import atomic
from pqcore.store.files.arrays import J_CRIT, add_axis, add_variable, coordinates
from pqcore.store.files.netcdf import create, file_attributes
from pqcore.store.labels import LabelArray, as_indexer
from pqcore.store.reading.selection import Selection

_ROWS_AT_ONCE = 2**16


def _positions(labels: LabelArray, part: LabelArray) -> slice | Integers:
    """Where `part` lies in `labels`."""
    return as_indexer(np.flatnonzero(np.isin(labels, part)))


def export_netcdf(selection: Selection, out: Path) -> None:
    """One plain file over the union of the selected labels."""
    index, labels = selection.index, selection.labels
    attributes = file_attributes(
        "Export of a pqcore study", "copied from the study's tables", index.manifest.content["config"]
    )
    with create(out, attributes) as file:
        for dim in dict.fromkeys(["N0", "j", *(dim for name in selection.variables for dim in index.dims(name))]):
            add_axis(file, dim, labels[dim], index.axes[dim])
        add_variable(file, "j_crit", ("N0",), J_CRIT, index.axes)[:] = [
            index.manifest.j_crit[N0] for N0 in selection.couplings
        ]
        for name in selection.variables:
            dims = index.dims(name)
            target = add_variable(file, name, dims, index.manifest.variables[name], index.axes, most_couplings=256)
            for N0 in selection.couplings:
                for piece in selection.pieces(N0, dims[2:]):
                    target[tuple(_positions(labels[dim], piece[dim]) for dim in dims)] = index.read(name, piece)


def _common_dims(selection: Selection) -> tuple[str, ...]:
    dims_of = {name: selection.index.manifest.variables[name].dims for name in selection.variables}
    widest = max(dims_of, key=lambda name: len(dims_of[name]), default="")
    for name, dims in dims_of.items():
        if not set(dims) <= set(dims_of[widest]):
            raise InputError(f"{widest} and {name} have different dimensions, so they need a CSV file each.")
    return dims_of.get(widest, ())


def _rows(selection: Selection, piece: dict[str, Any], with_j_crit: bool) -> Iterator[tuple[Any, ...]]:
    """The cells at which one of the widest variables has a value."""
    index, dims = selection.index, list(piece)
    shape = [len(piece[dim]) for dim in dims]
    values, exists = [], np.full(shape, len(dims) == 2)
    for name in selection.variables:
        own = index.dims(name)
        block = index.read(name, piece).reshape(
            [length if dim in own else 1 for dim, length in zip(dims, shape, strict=True)]
        )
        values.append(np.broadcast_to(block, shape))
        if len(own) == len(dims):
            exists |= ~np.isnan(block)
    if with_j_crit:
        values.append(np.broadcast_to(index.manifest.j_crit[int(piece["N0"][0])], shape))
    keys = [
        (axis, column)
        for axis, dim in enumerate(dims)
        for column, _ in coordinates(dim, piece[dim], index.axes[dim]).values()
    ]
    cells = np.argwhere(exists)
    for first in range(0, len(cells), _ROWS_AT_ONCE):
        at = tuple(cells[first : first + _ROWS_AT_ONCE].T)
        columns = [column[at[axis]].tolist() for axis, column in keys]
        columns += [[number if number == number else "" for number in each[at].tolist()] for each in values]
        yield from zip(*columns, strict=True)


def export_csv(selection: Selection, out: Path, with_j_crit: bool) -> None:
    """One row for each cell that exists. Numbers are written so that they read back exactly; NaN is empty."""
    dims, axes = _common_dims(selection), selection.index.axes
    header = ["N0", "j"]
    for dim in dims:
        header += axes[dim].parts or [dim, *axes[dim].further]
    header += selection.variables
    with atomic(out) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header + ["j_crit"] * with_j_crit)
        for N0 in selection.couplings:
            for piece in selection.pieces(N0, dims):
                writer.writerows(_rows(selection, piece, with_j_crit))
