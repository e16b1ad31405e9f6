"""Tables held open for reading by position."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from pqcore.physics.lattice import Floats, Integers
from pqcore.store.files.chunks import BoxReader, InflateError, box_reader, open_to_read
from pqcore.store.files.netcdf import unreadable

_MOST_OPEN_FILES = 24
_SMALL_BOX_CELLS = 2**16


def is_run(positions: Integers) -> bool:
    """Whether one or more positions ascend in steps of 1, so that a slice can stand for them."""
    return len(positions) == 1 or bool((np.diff(positions) == 1).all())


def _runs(positions: Integers, gap: int) -> list[tuple[int, int]]:
    """Ranges that cover the positions, with breaks where more than `gap` lie unused."""
    ordered = np.sort(positions)
    return [(int(run[0]), int(run[-1]) + 1) for run in np.split(ordered, np.flatnonzero(np.diff(ordered) > gap) + 1)]


class OpenTable:
    """One table."""

    def __init__(self, path: Path) -> None:
        self._path, self.file = path, open_to_read(path)
        self.couplings: Floats = self.file["j"][:]
        self._readers: dict[str, BoxReader] = {}

    def read(self, name: str, positions: Sequence[Integers | None]) -> Floats:
        """The outer product of `positions` along j and each later dimension; None is all of one."""
        try:
            if name not in self._readers:
                self._readers[name] = box_reader(self.file[name])
            return self._read(self._readers[name], [None, *positions])[0]
        except (OSError, RuntimeError, ValueError, InflateError) as error:
            raise unreadable(self._path, str(error)) from None

    @staticmethod
    def _read(reader: BoxReader, positions: list[Integers | None]) -> Floats:
        spans, cells = [], 1
        for each, length in zip(reversed(positions), reversed(reader.shape), strict=True):
            if each is None or is_run(each):
                spans.append([(0, length) if each is None else (int(each[0]), int(each[-1]) + 1)])
                positions[len(positions) - len(spans)] = None
            else:  # read across gaps that cost little
                spans.append(_runs(each, max(1, _SMALL_BOX_CELLS // cells)))
            cells *= length
        spans.reverse()
        boxes = [reader.box(bounds) for bounds in product(*spans)]
        for axis in reversed(range(len(spans))):
            if (count := len(spans[axis])) > 1:
                boxes = [np.concatenate(boxes[first : first + count], axis) for first in range(0, len(boxes), count)]
        values = boxes[0]
        for axis, each in enumerate(positions):
            if each is not None:
                values = values.take(
                    np.concatenate([np.arange(*span) for span in spans[axis]]).searchsorted(each), axis
                )
        return values


class OpenTables:
    """The few tables that were last read. Tables never change, so holding them open is safe."""

    def __init__(self, results: Path) -> None:
        self._results = results
        self._open: dict[str, OpenTable] = {}

    def __getitem__(self, path: str) -> OpenTable:
        if path not in self._open:
            if len(self._open) == _MOST_OPEN_FILES:
                self._open.pop(next(iter(self._open))).file.close()
            self._open[path] = OpenTable(self._results / path)
        return self._open[path]

    def __reduce__(self) -> tuple[Any, ...]:
        return OpenTables, (self._results,)

    def close(self) -> None:
        """Close them all. A later read opens them again."""
        while self._open:
            self._open.popitem()[1].file.close()
