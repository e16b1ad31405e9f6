"""Tables held open, and read by their labels."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pqcore.common.errors import StudyError
from pqcore.model.points import ABSENT, Points
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.files.chunks import (
    BoxReader,
    InflateError,
    Span,
    box_reader,
    open_to_read,
    read_coordinate,
    variable_in,
)
from pqcore.store.files.netcdf import unreadable
from pqcore.store.format.layout import Labels, Layout
from pqcore.store.format.records import RUN_AGAIN
from pqcore.store.format.table import Table
from pqcore.store.labels import LabelArray, is_run, matches

_MOST_OPEN_FILES = 24
_SMALL_BOX_CELLS = 2**16


def _spans_over(positions: Integers, widest_gap: int) -> list[Span]:
    """Spans that cover the positions. A new one begins where more than `widest_gap` positions lie unused."""
    ordered = np.sort(positions)
    breaks = np.flatnonzero(np.diff(ordered) > widest_gap) + 1
    return [(int(run[0]), int(run[-1]) + 1) for run in np.split(ordered, breaks)]


def _places_in(spans: list[Span], positions: Integers) -> Integers:
    """Where the positions lie once the spans are joined."""
    if len(spans) == 1:  # as for the cells of one stage, which can be too many to search
        first, _ = spans[0]
        return positions - first
    joined = np.concatenate([np.arange(first, stop) for first, stop in spans])
    return joined.searchsorted(positions)


def _read_spans(reader: BoxReader, spans: list[list[Span]], chosen: tuple[Span, ...] = ()) -> Floats:
    """Read a box for each choice of one span along each axis, and join the boxes."""
    axis = len(chosen)
    if axis == len(spans):
        return reader.box(chosen)
    boxes = [_read_spans(reader, spans, (*chosen, span)) for span in spans[axis]]
    return boxes[0] if len(boxes) == 1 else np.concatenate(boxes, axis)


def _read_positions(reader: BoxReader, positions: dict[int, Integers]) -> Floats:
    """The outer product of the `positions` along some axes, and of all positions along the others."""
    spans = [[(0, length)] for length in reader.shape]
    scattered = []
    for axis, chosen in positions.items():
        if is_run(chosen):
            spans[axis] = [(int(chosen[0]), int(chosen[-1]) + 1)]
        else:  # reading across a small gap is cheaper than reading twice
            cells_per_position = math.prod(reader.shape[axis + 1 :])
            spans[axis] = _spans_over(chosen, widest_gap=max(1, _SMALL_BOX_CELLS // cells_per_position))
            scattered.append(axis)
    values = _read_spans(reader, spans)
    for axis in scattered:
        values = values.take(_places_in(spans[axis], positions[axis]), axis)
    return values


class OpenTable:
    """The file of one table. Its points lie along j or along `point`."""

    def __init__(self, path: Path, table: Table, axes: Mapping[str, Labels]) -> None:
        """`axes` are its labels along the dimensions after those of the points."""
        self._path = path
        self._axes = axes
        self._readers: dict[str, BoxReader] = {}
        self.file = open_to_read(path)
        with self._explained():
            columns = {dim: read_coordinate(self.file, dim) for dim in (*table.model.parameters, "j")}
        # A table of one line has a single value of each parameter.
        columns = {"N0": np.array([table.N0])} | columns
        self.points = Points(dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True)))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError, ValueError, InflateError) as error:
            raise unreadable(self._path, str(error)) from None

    def read(
        self, name: str, positions: Integers, dims: Sequence[str], wanted: Mapping[str, LabelArray]
    ) -> tuple[Floats, dict[str, Integers]] | None:
        """A variable at some `positions` among its points, and at those `wanted` labels of its `dims` that it has.

        A dimension that `wanted` does not name is read whole. The values come with the places of their labels in
        `wanted`, by dimension. None if the table has no wanted label along some dimension.
        """
        if ABSENT in positions:
            raise StudyError(
                f"{self._path} lacks a point of the study, or holds another j_crit. Move it away, then {RUN_AGAIN}."
            )
        with self._explained():
            if name not in self._readers:
                self._readers[name] = box_reader(variable_in(self.file, name))
            reader = self._readers[name]
            point_axis = len(reader.shape) - len(dims) - 1  # the axes before it have one label each
            places, by_axis = {}, {point_axis: positions}
            for axis, dim in enumerate(dims, start=point_axis + 1):
                if dim in wanted:
                    places[dim], by_axis[axis] = matches(wanted[dim], self._axes[dim])
                    if not len(places[dim]):
                        return None
            return _read_positions(reader, by_axis)[(0,) * point_axis], places


class OpenTables:
    """The few tables that were last read. A file never changes, so holding it open is safe.

    `confirm` is given the paths of a table's record and file, to refuse one that is damaged or has been replaced.
    """

    def __init__(self, results: Path, confirm: Callable[[str, str], None] | None = None) -> None:
        self._results = results
        self._confirm = confirm
        self._open: dict[str, OpenTable] = {}

    def get(self, table: Table, layout: Layout) -> OpenTable:
        """The file of `table`, opened now if it is not open yet."""
        if table.name not in self._open:
            if len(self._open) == _MOST_OPEN_FILES:
                oldest = next(iter(self._open))
                self._open.pop(oldest).file.close()
            opened = OpenTable(self._results / table.path, table, layout.axes_for(table.items))
            if self._confirm:  # only now, since a new record comes before its file
                try:
                    self._confirm(table.record, table.path)
                except StudyError:
                    opened.file.close()
                    raise
            self._open[table.name] = opened
        return self._open[table.name]

    def __reduce__(self) -> tuple[type["OpenTables"], tuple[object, ...]]:
        """Another process opens the files for itself."""
        return OpenTables, (self._results, self._confirm)

    def close(self) -> None:
        """Close every table. A later read opens it again."""
        for table in self._open.values():
            table.file.close()
        self._open.clear()
