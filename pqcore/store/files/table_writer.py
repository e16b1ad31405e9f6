"""Stream the points of a batch into one table."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.unpacking import unpack
from pqcore.store.files.chunks import chunks_of, open_to_write, write_block
from pqcore.store.files.netcdf import POINT_AXES, add_axis, add_variable, as_array, unwritable, writing
from pqcore.store.format.layout import STAGE_AXES, Axis, Labels, Variable

_SLAB_CELLS = 2**16


class _VariableWriter:
    """Collects values until they fill whole chunks, so that each chunk is compressed once."""

    def __init__(self, dataset: Any, variable: Variable, N0: int, stages: Integers) -> None:
        self._dataset, self._packing, self._N0, self._stages = dataset, variable.packing, N0, stages
        self._chunks = chunks_of(dataset)
        self._rows = dataset.shape[2] if variable.dims and variable.dims[0] in STAGE_AXES else 0
        self._points: list[Floats] = []
        self._parts: list[Floats] = []
        self._points_written = self._rows_seen = 0

    def add(self, values: Floats) -> None:
        """The next point, or the next rows of one."""
        if self._rows and len(values) < self._rows:
            if not len(values):
                return
            if is_streamed := self._chunks[1:3] == (1, 1):
                self._write(values[np.newaxis], self._rows_seen)
            else:
                self._parts.append(values)
            self._rows_seen = (self._rows_seen + len(values)) % self._rows
            if self._rows_seen or is_streamed:
                self._points_written += not self._rows_seen
                return
            values, self._parts = np.concatenate(self._parts), []
        self._points.append(values)
        if len(self._points) == self._chunks[1]:
            self.flush()

    def flush(self) -> None:
        """Write the points that wait."""
        if self._points:
            self._write(np.stack(self._points) if len(self._points) > 1 else np.asarray(self._points[0])[np.newaxis])
            self._points_written, self._points = self._points_written + len(self._points), []

    def _write(self, block: Floats, first_row: int = 0) -> None:
        corner = [0, self._points_written, *[0] * (block.ndim - 1)]
        if not self._packing:
            corner[2:3] = [first_row] * (block.ndim > 1)
            write_block(self._dataset, self._chunks, corner, block[np.newaxis].astype(float, copy=False))
            return
        row_cells = math.prod(block.shape[:-2]) * (2 * self._N0 + 1)
        height = self._chunks[-2] * max(1, _SLAB_CELLS // row_cells // self._chunks[-2])
        for first in range(0, block.shape[-2], height):
            rows, corner[-2] = block[..., first : first + height, :], first_row + first
            dense = unpack(rows, self._stages[corner[-2] :][: rows.shape[-2]], self._packing, self._N0)
            write_block(self._dataset, self._chunks, corner, dense[np.newaxis])


def write_table(
    path: Path,
    attributes: Mapping[str, Any],
    N0: int,
    couplings: Sequence[float],
    labels: Mapping[str, Labels],
    axes: Mapping[str, Axis],
    variables: Mapping[str, Variable],
    points: Iterable[Mapping[str, Floats]],
) -> None:
    """Write `points`, one for each of `couplings`, holding no more than a chunk of them.

    A point may come in parts, each with the next stages of some variables.
    """
    axes = POINT_AXES | dict(axes)
    stages = as_array(labels.get("T", ()))
    with writing(path, attributes) as definition:
        for name, values in {"N0": [N0], "j": couplings, **labels}.items():
            add_axis(definition, name, values, axes[name])
        for name, variable in variables.items():
            add_variable(definition, name, ("N0", "j", *variable.dims), variable, axes)
    with _reported(path):
        file = open_to_write(path)
    try:
        writers = {name: _VariableWriter(file[name], variable, N0, stages) for name, variable in variables.items()}
        for point in points:
            with _reported(path):
                for name in filter(point.__contains__, writers):
                    writers[name].add(point[name])
            del point  # or two large points would be in memory at once
        with _reported(path):
            for writer in writers.values():
                writer.flush()
    finally:
        with _reported(path):
            file.close()


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:
        raise unwritable(path, error) from None
