"""Read the tables that a job depends on, one point at a time."""

from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from pqcore.errors import StudyError
from pqcore.physics.lattice import Floats
from pqcore.store.batches import Batch
from pqcore.store.layout import Labels, Layout
from pqcore.store.netcdf import open_file
from pqcore.store.records import Record, table_record_path

_MOST_OPEN_FILES = 24


class _OpenTable:
    def __init__(self, path: Path) -> None:
        self.file = open_file(path)
        self._position = {j: index for index, j in enumerate(self.file["j"][:].tolist())}
        self._variables: dict[str, tuple[Any, int]] = {}
        self._chunks: dict[str, tuple[int, Floats]] = {}
        self.dims = cache(lambda name: self.file[name].dimensions[2:])
        self._labels = cache(lambda dim: self.file[dim][:])

    def rows(self, dim: str, stages: Labels) -> Any:
        rows = np.searchsorted(self._labels(dim), stages)
        return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] == len(rows) - 1 else rows

    def read(self, name: str, j: float, index: tuple[Any, ...]) -> Floats:
        if name not in self._variables:
            self.file[name].set_var_chunk_cache(2**22)
            self._variables[name] = self.file[name], self.file[name].chunking()[1]
        variable, points_per_chunk = self._variables[name]
        position = self._position[j]
        if points_per_chunk == 1:
            return variable[(0, position, *index)]
        # Small points share a chunk. One library call for all of them is far cheaper than one each.
        first = position - position % points_per_chunk
        if self._chunks.get(name, (None,))[0] != first:
            self._chunks[name] = first, variable[0, first : first + points_per_chunk]
        return self._chunks[name][1][(position - first, *index)]


class TableReader:
    """Tables of one size. Their checksums are verified first, so damage never spreads downstream."""

    def __init__(
        self, results: Path, layouts: Mapping[str, Layout], batches: Iterable[Batch], verify: bool = True
    ) -> None:
        self._results, self.layouts = results, layouts
        self._holders: dict[tuple[str, Any], dict[str, Batch]] = {}
        self._critical: dict[str, float] = {}
        self._open: dict[str, _OpenTable] = {}
        for batch in batches:
            record = Record(results, table_record_path(batch.path))
            if damage := list(record.damage(read_all=verify)):
                raise StudyError(damage[0])
            self._critical |= record.content["critical"]
            for item in batch.items:
                self._holders.setdefault((batch.layout, item), {}).update(dict.fromkeys(batch.keys, batch))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        while self._open:
            self._open.popitem()[1].file.close()

    def coupling(self, key: str) -> float:
        """The value of j that the tables hold for `key`."""
        return self._critical[key] if key in self._critical else float(key)

    def holder(self, layout: Layout, key: str, item: Any) -> Batch:
        """The table that holds one point at one item."""
        return self._holders[layout.id, item][key]

    def layout_with(self, name: str) -> Layout:
        """The layout of a variable that only one layout has."""
        return next(layout for layout in self.layouts.values() if name in layout.variables)

    def read(self, layout: Layout, name: str, key: str, item: Any = "", stages: Labels | None = None) -> Floats:
        """One point of a variable, at one item and, if it has the dimension T or T_q, at `stages`."""
        batch = self.holder(layout, key, item)
        if batch.name not in self._open:
            if len(self._open) == _MOST_OPEN_FILES:
                self._open.pop(next(iter(self._open))).file.close()
            self._open[batch.name] = _OpenTable(self._results / batch.path)
        table = self._open[batch.name]
        index: list[Any] = []
        for dim in table.dims(name):
            if dim == layout.item_axis:
                index.append(batch.items.index(item))
            else:
                index.append(table.rows(dim, stages) if stages is not None and dim in ("T", "T_q") else slice(None))
        return table.read(name, self.coupling(key), tuple(index))
