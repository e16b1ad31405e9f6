"""Stream the points of a table into its file, holding no more than a chunk of them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from pqcore.model.models import EVEN_MODEL, Model
from pqcore.model.points import Points
from pqcore.physics.lattice import Floats
from pqcore.physics.unpacking import unpack
from pqcore.store.arrangement import Arrangement, point_dim
from pqcore.store.files.arrays import define_axis, point_axes
from pqcore.store.files.chunks import FileVariable, chunks_of, open_to_write, variable_in, write_block
from pqcore.store.files.netcdf import Attributes, explaining_a_failed_write, writing
from pqcore.store.files.point_arrays import PointArrays
from pqcore.store.format.layout import STAGE_AXES, Axis, Labels, Variable
from pqcore.store.labels import as_array

_DENSE_CELLS_AT_ONCE = 2**16


@dataclass(frozen=True)
class TableShape:
    """What the file of a table has, apart from its values."""

    points: Points
    labels: Mapping[str, Labels]  # of each dimension after those of the points
    axes: Mapping[str, Axis]
    variables: Mapping[str, Variable]
    model: Model = EVEN_MODEL

    @cached_property
    def arrangement(self) -> Arrangement:
        """The dimensions of its points. All but the last have one label."""
        taken = {*self.points.parameters, *self.labels, *self.variables}
        for dim in self.labels:
            taken.update(self.axes[dim].further)
        return Arrangement.of_table(self.points, point_dim(taken))


class _VariableWriter:
    """Collects the values of one variable until they fill whole chunks, so that each chunk is compressed once.

    In the file, its dimensions are those of the points, and then its own.
    """

    def __init__(self, dataset: FileVariable, variable: Variable, shape: TableShape) -> None:
        self._dataset = dataset
        self._packing = variable.packing
        self._N0 = shape.points.N0
        self._stages = as_array(shape.labels.get("T", ()))
        self._chunk_shape = chunks_of(dataset)
        self._point_axis = len(shape.arrangement.lengths) - 1
        self._points_per_chunk = self._chunk_shape[self._point_axis]
        # Only a variable whose first dimension is a stage can come a few rows at a time.
        is_by_stage = bool(variable.dims) and variable.dims[0] in STAGE_AXES
        self._rows_per_point = dataset.shape[self._point_axis + 1] if is_by_stage else None
        self._waiting_points: list[Floats] = []
        self._waiting_rows: list[Floats] = []
        self._points_written = 0
        self._rows_received = 0  # of the point that is coming in parts

    def add(self, values: Floats) -> None:
        """Take the next point, or the next rows of one."""
        if self._rows_per_point is None or len(values) == self._rows_per_point:
            self._add_point(values)
        elif len(values):
            self._add_rows(values)

    def _add_point(self, values: Floats) -> None:
        self._waiting_points.append(values)
        if len(self._waiting_points) == self._points_per_chunk:
            self.flush()

    def _add_rows(self, rows: Floats) -> None:
        fills_its_own_chunks = self._points_per_chunk == 1 and self._chunk_shape[self._point_axis + 1] == 1
        if fills_its_own_chunks:
            self._write(rows[np.newaxis], first_row=self._rows_received)
        else:
            self._waiting_rows.append(rows)
        self._rows_received += len(rows)
        if self._rows_received != self._rows_per_point:
            return
        self._rows_received = 0
        if fills_its_own_chunks:
            self._points_written += 1
        else:
            self._add_point(np.concatenate(self._waiting_rows))
            self._waiting_rows = []

    def flush(self) -> None:
        """Write the points that are waiting."""
        points = self._waiting_points
        if len(points) == 1:
            self._write(np.asarray(points[0])[np.newaxis])  # a point may be too large to copy
        elif points:
            self._write(np.stack(points))
        self._points_written += len(points)
        self._waiting_points = []

    def _write(self, block: Floats, first_row: int = 0) -> None:
        """`block` is (points, ...), and follows the points that are written."""
        corner = [0] * len(self._chunk_shape)
        corner[self._point_axis] = self._points_written
        if self._packing:
            self._write_packed(block, self._packing, corner, first_row)
            return
        if first_row:
            corner[self._point_axis + 1] = first_row
        self._write_dense(block.astype(float, copy=False), corner)

    def _write_dense(self, block: Floats, corner: list[int]) -> None:
        write_block(self._dataset, self._chunk_shape, corner, block[(np.newaxis,) * self._point_axis])

    def _write_packed(self, block: Floats, packing: str, corner: list[int], first_row: int) -> None:
        """`block` is (points, ..., T, packed M). It is spread over every M a few stages at a time."""
        cells_per_stage = math.prod(block.shape[:-2]) * (2 * self._N0 + 1)
        stages_per_chunk = self._chunk_shape[-2]
        stages_at_once = stages_per_chunk * max(1, _DENSE_CELLS_AT_ONCE // cells_per_stage // stages_per_chunk)
        for start in range(0, block.shape[-2], stages_at_once):
            rows = block[..., start : start + stages_at_once, :]
            row_in_file = first_row + start
            stages = self._stages[row_in_file : row_in_file + rows.shape[-2]]
            dense = unpack(rows, stages, packing, self._N0)
            corner[-2] = row_in_file
            self._write_dense(dense, corner)


def _define(path: Path, attributes: Attributes, shape: TableShape) -> None:
    axes = {**shape.axes, **point_axes(shape.points.parameters, is_curie_weiss=not shape.model.function)}
    with writing(path, attributes) as file:
        arrays = PointArrays(file, shape.arrangement, axes)
        coordinates = arrays.define_points()
        for dim, labels in shape.labels.items():
            coordinates |= define_axis(file, dim, labels, axes[dim])
        for name, variable in shape.variables.items():
            arrays.add_variable(name, variable)
        # These come last, since the library rewrites the file's header whenever values follow a definition.
        for name, values in coordinates.items():
            file[name][:] = values


def write_table(
    path: Path, attributes: Attributes, shape: TableShape, points: Iterable[Mapping[str, Floats | float]]
) -> None:
    """Write the values of each point. A point may come in parts, each with the next stages of some variables."""
    _define(path, attributes, shape)
    with explaining_a_failed_write(path):
        file = open_to_write(path)
    try:
        writers = {}
        for name, variable in shape.variables.items():
            writers[name] = _VariableWriter(variable_in(file, name), variable, shape)
        for point in points:
            with explaining_a_failed_write(path):
                for name, writer in writers.items():
                    if name in point:
                        writer.add(np.asarray(point[name]))
            del point  # or two large points would be in memory at once
        with explaining_a_failed_write(path):
            for writer in writers.values():
                writer.flush()
    finally:
        with explaining_a_failed_write(path):
            file.close()
