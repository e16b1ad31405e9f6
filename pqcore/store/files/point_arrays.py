"""The variables of a file that have a value at each of some points, on a grid or along `point`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import netCDF4
import numpy as np

from pqcore.model.points import positions_by_value
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.arrangement import Arrangement
from pqcore.store.files.arrays import CHUNK_CELLS, Arrays, add_variable, define_coordinate, variable_attributes
from pqcore.store.format.layout import J_CRIT, Axis, Variable

_FEWEST_POINTS_IN_A_CHUNK = 256  # smaller chunks would make a whole variable slow to read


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

    def add_j_crit(self, by_size: Mapping[int, float]) -> None:
        """Add j_crit, along the dimension that N0 has."""
        dim, sizes = self._arrangement.coordinates["N0"]
        target = add_variable(self._file, "j_crit", (dim,), replace(J_CRIT, dims=()), self._axes)
        target[:] = [by_size[N0] for N0 in sizes.tolist()]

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
