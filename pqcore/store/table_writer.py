"""Stream the points of a batch into one table."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pqcore.physics.lattice import Floats, Integers, unpack
from pqcore.store.layout import Axis, Labels, Variable
from pqcore.store.netcdf import POINT_AXES, add_axis, add_variable, as_array, writing

_SLAB_CELLS = 2**19


class _VariableWriter:
    """Collects points until they fill a chunk, so that each chunk is compressed once."""

    def __init__(self, target: Any, packing: str | None, N0: int, stages: Integers) -> None:
        self._target, self._packing, self._N0, self._stages = target, packing, N0, stages
        self._chunks = target.chunking()
        self._points: list[Floats] = []
        self._written = 0

    def add(self, values: Floats) -> None:
        self._points.append(values)
        if len(self._points) == self._chunks[1]:
            self.flush()

    def flush(self) -> None:
        if not self._points:
            return
        block = np.stack(self._points) if len(self._points) > 1 else np.asarray(self._points[0])[np.newaxis]
        couplings = slice(self._written, self._written + len(block))
        if self._packing:
            self._write_lattice(couplings, block, self._packing)
        else:
            self._target[0, couplings] = block
        self._written, self._points = couplings.stop, []

    def _write_lattice(self, couplings: slice, packed: Floats, packing: str) -> None:
        row_cells = math.prod(packed.shape[:-2]) * (2 * self._N0 + 1)
        height = self._chunks[-2] * max(1, min(len(self._stages) // 16, _SLAB_CELLS // row_cells) // self._chunks[-2])
        for first in range(0, len(self._stages), height):
            rows = slice(first, min(first + height, len(self._stages)))
            reach = int(self._stages[rows][-1])
            dense = unpack(packed[..., rows, :], self._stages[rows], packing, reach)
            self._target[0, couplings, ..., rows, self._N0 - reach : self._N0 + reach + 1] = dense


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
    """Write `points`, one for each of `couplings`, holding no more than a chunk of them."""
    axes = POINT_AXES | dict(axes)
    stages = as_array(labels.get("T", ()))
    with writing(path, attributes) as file:
        for name, values in {"N0": [N0], "j": couplings, **labels}.items():
            add_axis(file, name, values, axes[name])
        writers = {
            name: _VariableWriter(
                add_variable(file, name, ("N0", "j", *variable.dims), variable, axes),
                variable.packing,
                N0,
                stages,
            )
            for name, variable in variables.items()
        }
        for point in points:
            for name, writer in writers.items():
                writer.add(point[name])
            del point  # or two large points would be in memory at once
        for writer in writers.values():
            writer.flush()
