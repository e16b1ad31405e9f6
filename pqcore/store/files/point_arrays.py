"""The variables of a file that have a value at each of some points, on a grid or along `point`."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import netCDF4
import numpy as np

from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.points import positions_by_value
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.arrangement import Arrangement
from pqcore.store.files.arrays import CHUNK_CELLS, Arrays, add_variable, define_coordinate, variable_attributes
from pqcore.store.format.layout import Axis, Variable

_FEWEST_POINTS_IN_A_CHUNK = 256  # smaller chunks would make a whole variable slow to read


def labels_of_cells(file: netCDF4.Dataset, name: str, coordinates: Iterable[str]) -> Arrays:
    """Some coordinates of a variable, each with its shape. They may be its dimensions, or lie along one."""
    variable = file[name]
    labels = {}
    for coordinate in coordinates:
        shape = [-1 if dim in file[coordinate].dimensions else 1 for dim in variable.dimensions]
        labels[coordinate] = np.broadcast_to(np.asarray(file[coordinate][:]).reshape(shape), variable.shape)
    return labels


def read_j_crit(file: netCDF4.Dataset, name: str, parameters: Sequence[str] | None) -> CriticalCouplings:
    """What add_by_line wrote. `parameters` is None for a value that depends on the size alone."""
    labels = labels_of_cells(file, name, ["N0", *(parameters or ())])
    values = file[name][...]
    is_by_size = parameters is None
    is_kept = np.full(values.shape, True) if is_by_size else ~np.isnan(values)  # a grid has cells that are no line
    return CriticalCouplings.of_lines({dim: each[is_kept] for dim, each in labels.items()}, values[is_kept], is_by_size)


class PointArrays:
    """The part of an open file that is arranged by points. `axes` describes every dimension and coordinate."""

    def __init__(self, file: netCDF4.Dataset, arrangement: Arrangement, axes: Mapping[str, Axis]) -> None:
        self._file = file
        self._arrangement = arrangement
        self._axes = axes

    def define_points(self) -> Arrays:
        """Add the dimensions of the points, and their empty coordinates. Return the values that belong in those."""
        for dim, length in self._arrangement.lengths.items():
            self._file.createDimension(dim, length)
        unwritten = {}
        for name, (dim, labels) in self._arrangement.coordinates.items():
            unwritten[name] = define_coordinate(
                self._file, name, dim, labels, variable_attributes(name, self._axes[name])
            )
        return unwritten

    def add_points(self) -> None:
        """Add the dimensions of the points, and their coordinates."""
        for name, labels in self.define_points().items():
            self._file[name][:] = labels

    def add_by_line(self, name: str, variable: Variable, by_line: CriticalCouplings) -> None:
        """Add j_crit or the like, along the dimensions that N0 has, and the parameters if it depends on those."""
        coordinates = self._arrangement.coordinates
        labelling = ["N0"] if by_line.is_by_size else [each for each in coordinates if each != "j"]
        dims = list(dict.fromkeys(coordinates[each][0] for each in labelling))
        listed = tuple(each for each in labelling if each not in dims and not by_line.is_by_size)
        target = add_variable(self._file, name, dims, replace(variable, dims=(), coordinates=listed), self._axes)
        target[:] = by_line.at(labels_of_cells(self._file, name, labelling))

    def add_variable(self, name: str, variable: Variable) -> None:
        """Add an all-NaN variable, over the dimensions of the points and then its own."""
        arrangement = self._arrangement
        listed = [coordinate for coordinate, (dim, _) in arrangement.coordinates.items() if coordinate != dim]
        labelled = replace(variable, coordinates=(*listed, *variable.coordinates))
        # A chunk is written whole, so those of a sparse grid are small.
        most_points = max(_FEWEST_POINTS_IN_A_CHUNK, int(CHUNK_CELLS * arrangement.filling))
        add_variable(self._file, name, (*arrangement.lengths, *variable.dims), labelled, self._axes, most_points)

    def write(self, name: str, positions: Integers, values: Floats, cells: Sequence[slice | Integers] = ()) -> None:
        """Write `values`, which are (positions, ...). `cells` says where, along the variable's own dimensions."""
        target = self._file[name]
        places = np.array([along[positions] for along in self._arrangement.places.values()])
        chunk_shape = np.array(target.chunking()[: len(places)])
        chunks = np.ravel_multi_index(tuple(places // chunk_shape[:, np.newaxis]), target.shape[: len(places)])
        for _, in_chunk in positions_by_value(chunks):
            corner = places[:, in_chunk].min(axis=1)
            in_box = places[:, in_chunk] - corner[:, np.newaxis]
            shape = (in_box.max(axis=1) + 1).tolist()
            box = (*map(slice, corner, corner + shape), *cells)
            # The box may hold other points too, which an earlier call has written.
            block = np.empty((*shape, *values.shape[1:])) if len(in_chunk) == math.prod(shape) else target[box]
            block[tuple(in_box)] = values[in_chunk]
            target[box] = block
