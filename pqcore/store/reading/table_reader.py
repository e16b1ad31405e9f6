"""Read the tables that a job depends on, a few points at a time."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any, Self

import numpy as np

from pqcore.errors import StudyError
from pqcore.physics.lattice import Floats
from pqcore.store.files.open_tables import OpenTables
from pqcore.store.format.layout import STAGE_AXES, WHOLE, Labels, Layout, Variable
from pqcore.store.format.records import Record, table_record_path
from pqcore.store.format.table import Table

_MOST_RECENT_BYTES = 2**27


class TableReader:
    """Tables of one size. Their checksums are verified first, so damage never spreads downstream."""

    def __init__(
        self,
        results: Path,
        layouts: Mapping[str, Layout],
        variables: Mapping[str, Variable],
        batches: Iterable[Table],
        verify: bool = True,
    ) -> None:
        # Where two tables hold a point, the last by path counts, as it does in open_study.
        self.layouts, self.batches = layouts, sorted(batches, key=lambda batch: batch.path)
        self._variables = variables
        self.critical: dict[str, float] = {}  # the value of each critical key
        self.checksums: dict[str, str] = {}  # of each table, by path
        self._holders: dict[tuple[str, Any], dict[str, Table]] = {}
        self._tables = OpenTables(results)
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
            self.checksums |= record.checksums
            for item in batch.items:
                self._holders.setdefault((batch.layout, item), {}).update(dict.fromkeys(batch.keys, batch))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._tables.close()
        self._recent.clear()

    def coupling(self, key: str) -> float:
        """The value of j that the tables hold for `key`."""
        return self.critical[key] if key in self.critical else float(key)

    def holder(self, layout: Layout, item: Any, key: str) -> Table:
        """The table that one point of a layout is read from."""
        return self._holders[layout.id, item][key]

    def _find_layouts(self, name: str, stages: Labels | None) -> list[Layout]:
        dim = STAGE_AXES[name == "q"]
        return [
            layout
            for layout in self.layouts.values()
            if name in layout.variables and (stages is None or set(stages).issubset(layout.axes[dim]))
        ]

    def find_all(
        self, keys: Sequence[str], name: str, stages: Labels | None, item: Any = WHOLE[0], like: Layout | None = None
    ) -> Floats | None:
        """A variable, from whichever layout has it for all of `keys` at `stages`, and serves `like`."""
        for layout in self._candidates(name, stages):
            has_keys = all(map(self._holders.get((layout.id, item), {}).__contains__, keys))
            if has_keys and (like is None or layout.serves(like)):
                return self.read(layout, name, keys, item, stages)
        return None

    def find(
        self, key: str, name: str, stages: Labels | None, item: Any = WHOLE[0], like: Layout | None = None
    ) -> Floats | None:
        """The same for one point, as a copy."""
        return None if (found := self.find_all([key], name, stages, item, like)) is None else np.array(found[0])

    def _read_table(self, batch: Table, name: str, keys: Iterable[str], item: Any, stages: Labels | None) -> Floats:
        table, layout = self._tables[batch.path], self.layouts[batch.layout]
        chosen: dict[str | None, Any] = {layout.item_axis: np.array([batch.items.index(item)])}
        dims = self._variables[name].dims
        for dim in {*STAGE_AXES} & {*dims} if stages is not None else ():
            chosen[dim] = (
                None if len(stages or ()) == len(layout.axes[dim]) else np.searchsorted(layout.axes[dim], stages or ())
            )
        values = table.read(
            name, [table.couplings.searchsorted(list(map(self.coupling, keys))), *map(chosen.get, dims)]
        )
        return values.squeeze(1 + dims.index(layout.item_axis)) if layout.item_axis in dims else values

    def read(
        self, layout: Layout, name: str, keys: Sequence[str], item: Any = WHOLE[0], stages: Labels | None = None
    ) -> Floats:
        """A variable as (keys, ...), at one item and, if it has them, at `stages`. Do not change it."""
        wanted = layout.id, name, item, stages
        if keys != self._recent_keys or self._recent_bytes > _MOST_RECENT_BYTES:
            self._recent_keys, self._recent, self._recent_bytes = keys, {}, 0
        if (values := self._recent.get(wanted)) is None:
            runs = [
                self._read_table(batch, name, members, item, stages)
                for batch, members in groupby(keys, self._holders[layout.id, item].__getitem__)
            ]
            values = runs[0] if len(runs) == 1 else np.concatenate(runs)
            if values.nbytes < _MOST_RECENT_BYTES / 4:
                self._recent[wanted] = values
                self._recent_bytes += values.nbytes
        return values
