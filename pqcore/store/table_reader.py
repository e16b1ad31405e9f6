"""Read the tables that a job depends on, a few points at a time."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from pqcore.errors import StudyError
from pqcore.physics.lattice import Floats
from pqcore.store.batches import Batch
from pqcore.store.chunks import ChunkReader
from pqcore.store.layout import STAGE_AXES, WHOLE, Labels, Layout
from pqcore.store.netcdf import unreadable
from pqcore.store.records import Record, table_record_path

_MOST_OPEN_FILES = 24
_MOST_RECENT_BYTES = 2**27


class _OpenTable:
    def __init__(self, path: Path, layout: Layout, batch: Batch) -> None:
        try:
            self.file = h5py.File(path, locking=False)
        except OSError as error:
            raise unreadable(path, str(error)) from None
        self._layout, self._items = layout, batch.items
        self._dims = {self.file[dim].attrs["_Netcdf4Dimid"]: dim for dim in layout.axes}
        self._position = {j: index for index, j in enumerate(self.file["j"][:].tolist())}
        self._variable, self._rows = cache(self._open_variable), cache(self._find_rows)

    def _open_variable(self, name: str) -> tuple[ChunkReader, list[str]]:
        dataset = self.file[name]
        return ChunkReader(dataset), [self._dims[number] for number in dataset.attrs["_Netcdf4Coordinates"][2:]]

    def _find_rows(self, dim: str, stages: Labels) -> list[tuple[int, int]]:
        """The positions of `stages`, as runs."""
        rows = np.searchsorted(self._layout.axes[dim], stages)
        return [(int(run[0]), int(run[-1]) + 1) for run in np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1)]

    def read(self, name: str, couplings: list[float], item: Any, stages: Labels | None) -> Floats:
        first = self._position[couplings[0]]
        if [self._position[j] for j in couplings] != list(range(first, first + len(couplings))):
            return np.concatenate([self.read(name, [j], item, stages) for j in couplings])
        reader, dims = self._variable(name)
        bounds = [(0, length) for length in reader.shape]
        bounds[1] = first, first + len(couplings)
        index: list[Any] = [0, *[slice(None)] * (1 + len(dims))]
        if self._layout.item_axis in dims:
            axis, position = 2 + dims.index(self._layout.item_axis), self._items.index(item)
            bounds[axis], index[axis] = (position, position + 1), 0
        for axis, dim in enumerate(dims if stages is not None else (), 2):
            if dim in STAGE_AXES:
                runs = [reader.box([*bounds[:axis], run, *bounds[axis + 1 :]]) for run in self._rows(dim, stages)]
                return (runs[0] if len(runs) == 1 else np.concatenate(runs, axis))[tuple(index)]
        return reader.box(bounds)[tuple(index)]


class TableReader:
    """Tables of one size. Their checksums are verified first, so damage never spreads downstream."""

    def __init__(
        self, results: Path, layouts: Mapping[str, Layout], batches: Iterable[Batch], verify: bool = True
    ) -> None:
        self._results, self.layouts, self.batches = results, layouts, list(batches)
        self.critical: dict[str, float] = {}  # the value of each critical key
        self._holders: dict[tuple[str, Any], dict[str, Batch]] = {}
        self._open: dict[str, _OpenTable] = {}
        # The checks of one point read the same rows several times.
        self._recent: dict[tuple[Any, ...], Floats] = {}
        self._recent_keys: Sequence[str] = ()
        self._recent_bytes = 0
        self._candidates = cache(self._find_layouts)
        for batch in self.batches:
            record = Record(results, table_record_path(batch.path))
            if damage := list(record.damage(read_all=verify)):
                raise StudyError(damage[0])
            self.critical |= record.content["critical"]
            for item in batch.items:
                self._holders.setdefault((batch.layout, item), {}).update(dict.fromkeys(batch.keys, batch))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        while self._open:
            self._open.popitem()[1].file.close()

    def coupling(self, key: str) -> float:
        """The value of j that the tables hold for `key`."""
        return self.critical[key] if key in self.critical else float(key)

    def _find_layouts(self, name: str, stages: Labels | None) -> list[Layout]:
        dim = STAGE_AXES[name == "q"]
        return [
            layout
            for layout in self.layouts.values()
            if name in layout.variables and (stages is None or set(stages).issubset(layout.axes[dim]))
        ]

    def find_all(self, keys: Sequence[str], name: str, stages: Labels | None, item: Any = WHOLE[0]) -> Floats | None:
        """A variable, from whichever layout has it for all of `keys` at `stages`."""
        for layout in self._candidates(name, stages):
            if all(map(self._holders.get((layout.id, item), {}).__contains__, keys)):
                return self.read(layout, name, keys, item, stages)
        return None

    def find(self, key: str, name: str, stages: Labels | None, item: Any = WHOLE[0]) -> Floats | None:
        """The same for one point."""
        return None if (found := self.find_all([key], name, stages, item)) is None else found[0]

    def _table(self, layout: Layout, batch: Batch) -> _OpenTable:
        if batch.name not in self._open:
            if len(self._open) == _MOST_OPEN_FILES:
                self._open.pop(next(iter(self._open))).file.close()
            self._open[batch.name] = _OpenTable(self._results / batch.path, layout, batch)
        return self._open[batch.name]

    def read(
        self, layout: Layout, name: str, keys: Sequence[str], item: Any = WHOLE[0], stages: Labels | None = None
    ) -> Floats:
        """A variable as (keys, ...), at one item and, if it has them, at `stages`. Do not change it."""
        wanted = layout.id, name, item, stages
        if keys != self._recent_keys or self._recent_bytes > _MOST_RECENT_BYTES:
            self._recent_keys, self._recent, self._recent_bytes = keys, {}, 0
        if (values := self._recent.get(wanted)) is None:
            runs = [
                self._table(layout, batch).read(name, list(map(self.coupling, members)), item, stages)
                for batch, members in groupby(keys, self._holders[layout.id, item].__getitem__)
            ]
            values = runs[0] if len(runs) == 1 else np.concatenate(runs)
            if values.nbytes < _MOST_RECENT_BYTES / 4:
                self._recent[wanted] = values
                self._recent_bytes += values.nbytes
        return values
