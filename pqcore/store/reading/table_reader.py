"""Read what a job depends on: j_crit, and its tables a few points at a time."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Self

import numpy as np

from pqcore.common.errors import StudyError
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.critical_ids import method_in, placeholder
from pqcore.model.points import ABSENT, Columns, Points
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.files.netcdf import open_file
from pqcore.store.files.open_tables import OpenTables
from pqcore.store.files.point_arrays import read_j_crit
from pqcore.store.format.layout import NO_ITEM, Item, Labels, Layout, Variable
from pqcore.store.format.records import TableRecord, checksums_of, critical_couplings_in
from pqcore.store.format.table import Table
from pqcore.store.labels import as_array

_MOST_RECENT_BYTES = 2**27
_CELLS_READ_AHEAD = 2**17


class TableReader:
    """Reads some points from tables of their family, so that no job can read another model's values.

    `self.points` has those points with the value of each j_crit. The methods take positions in that list.
    The checksums of the tables are verified first, so damage never spreads downstream.
    """

    def __init__(
        self,
        results: Path,
        points: Points,
        tables: Iterable[Table],
        *,
        layouts: Mapping[str, Layout],
        variables: Mapping[str, Variable],
        verify: bool = True,
    ) -> None:
        # Where two tables hold a point, the last by path counts, as it does in open_study.
        self.tables = sorted(tables, key=lambda table: table.path)
        assert len({table.family for table in self.tables}) <= 1, "a point does not say which model it has"
        self.layouts = {table.layout: layouts[table.layout] for table in self.tables}
        self.records = records = [TableRecord.of(results, table) for table in self.tables]
        for record in records:
            if changed := record.changed_files(read_all=verify):
                raise StudyError(changed[record.table.path])
        self.checksums = checksums_of(records)  # of each table, by path
        # The value of each critical id, from the tables if they hold it: critical.nc may be being made again.
        self.critical: dict[str, CriticalCouplings] = {}
        recorded = critical_couplings_in(records) if points.critical_ids else {}
        for critical_id in points.critical_ids:
            of_id = points.at({"j": placeholder(critical_id)})
            is_recorded = critical_id in recorded and recorded[critical_id].knows(of_id).all()
            j_crit = recorded[critical_id] if is_recorded else read_critical_couplings(results)[method_in(critical_id)]
            self.critical[critical_id] = j_crit.for_lines_of(of_id)
        self.points, origins = points.resolved(self.critical_value)

        # By layout and item: the number of the table that holds each point.
        self._holders: dict[tuple[str, Item], Integers] = defaultdict(lambda: np.full(len(self.points), ABSENT))
        for number, table in enumerate(self.tables):
            is_held = np.isin(origins, points.positions_of(table.points))
            for item in table.items:
                self._holders[table.layout, item][is_held] = number
        self._in_file: dict[Table, Integers] = {}  # the position of each point in a table's file
        self._variables = variables
        self._open = OpenTables(results)
        self._layouts_with = cache(self._find_layouts_with)
        self._points_at_once = cache(self._count_points_at_once)
        # By what `find` was asked for: the first position of a block of points, and the values there.
        self._read_ahead: dict[tuple[object, ...], tuple[int, Floats | None]] = {}
        # The checks of one point read the same rows several times.
        self._recent: dict[tuple[str, str, Item, Labels | None], Floats] = {}
        self._recent_positions: Sequence[int] = ()
        self._recent_bytes = 0

    def critical_value(self, critical_id: str, points: Columns) -> Floats:
        """The value of a critical id at each of some of its points."""
        return self.critical[critical_id].at(points)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._open.close()
        self._recent.clear()

    def holder(self, layout: Layout, item: Item, position: int) -> Table:
        """The table that one point of a layout is read from."""
        return self.tables[self._holders[layout.id, item][position]]

    def _find_layouts_with(self, name: str, stages: Labels | None) -> list[Layout]:
        found = [layout for layout in self.layouts.values() if name in layout.variables]
        stage_axis = self._variables[name].stage_axis
        if stages is None or stage_axis is None:
            return found
        return [layout for layout in found if set(stages).issubset(layout.axes[stage_axis])]

    def holds(self, positions: Sequence[int], name: str, stages: Labels) -> bool:
        """Whether some table has a variable at `stages`, for each of some points. Nothing is read."""
        is_held = np.zeros(len(positions), dtype=bool)
        for layout in self._layouts_with(name, stages):
            is_held |= self._holders[layout.id, NO_ITEM][positions] != ABSENT
        return bool(is_held.all())

    def find_all(
        self,
        positions: Sequence[int],
        name: str,
        stages: Labels | None,
        item: Item = NO_ITEM,
        like: Layout | None = None,
    ) -> Floats | None:
        """A variable as (positions, ...), from any layout that has it for all of them at `stages`. Otherwise None.

        With `like`, that layout must also serve this one.
        """
        for layout in self._layouts_with(name, stages):
            is_held = ABSENT not in self._holders[layout.id, item][positions]
            if is_held and (like is None or layout.serves(like)):
                return self.read(layout, name, positions, item, stages)
        return None

    def find(
        self, position: int, name: str, stages: Labels | None, item: Item = NO_ITEM, like: Layout | None = None
    ) -> Floats | None:
        """A copy of a variable at one point, found as by `find_all`."""
        if not self._layouts_with(name, stages):
            return None
        at_once = self._points_at_once(name)
        if at_once > 1:  # small points are read many at a time, since the next call will ask for the next one
            first = position - position % at_once
            selection = name, stages, item, like and like.id
            if selection not in self._read_ahead or self._read_ahead[selection][0] != first:
                block = range(first, min(first + at_once, len(self.points)))
                self._read_ahead[selection] = first, self.find_all(block, name, stages, item, like)
            _, values = self._read_ahead[selection]
            if values is not None:
                return np.array(values[position - first])
        found = self.find_all([position], name, stages, item, like)
        return None if found is None else np.array(found[0])

    def _count_points_at_once(self, name: str) -> int:
        dims = self._variables[name].dims
        cells = [math.prod(len(layout.axes[dim]) for dim in dims) for layout in self._layouts_with(name, None)]
        return _CELLS_READ_AHEAD // max(cells)

    def read(
        self, layout: Layout, name: str, positions: Sequence[int], item: Item = NO_ITEM, stages: Labels | None = None
    ) -> Floats:
        """A variable as (positions, ...), at one item and, if it has stages, at `stages`. Do not change the array."""
        if positions != self._recent_positions or self._recent_bytes > _MOST_RECENT_BYTES:
            self._recent = {}
            self._recent_positions = positions
            self._recent_bytes = 0
        selection = layout.id, name, item, stages
        if selection in self._recent:
            return self._recent[selection]
        pieces = []
        for number, of_table in groupby(positions, self._holders[layout.id, item].__getitem__):
            assert number != ABSENT, "the plan gives a job a table for each point that it reads"
            pieces.append(self._read_table(self.tables[number], name, list(of_table), item, stages))
        values = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        if values.nbytes < _MOST_RECENT_BYTES / 4:
            self._recent[selection] = values
            self._recent_bytes += values.nbytes
        return values

    def _read_table(self, table: Table, name: str, positions: list[int], item: Item, stages: Labels | None) -> Floats:
        layout = self.layouts[table.layout]
        variable = self._variables[name]
        wanted = {}
        if layout.item_axis in variable.dims:
            wanted[layout.item_axis] = np.array([item])
        if variable.stage_axis and stages is not None and stages != layout.axes[variable.stage_axis]:
            wanted[variable.stage_axis] = as_array(stages)
        opened = self._open.get(table, layout)
        if table not in self._in_file:
            self._in_file[table] = opened.points.find(self.points.columns)
        found = opened.read(name, self._in_file[table][positions], variable.dims, wanted)
        assert found and all(len(found[1][dim]) == len(wanted[dim]) for dim in wanted), "its layout has those labels"
        values, _ = found
        return values.squeeze(1 + variable.dims.index(layout.item_axis)) if layout.item_axis in wanted else values


def couplings_by_method(path: Path) -> dict[str, CriticalCouplings]:
    """The j_crit of critical.nc by method: that of the config's method, then those that `couplings` names."""
    with open_file(path) as file:
        about = json.loads(file.parameters)
        by_method = {about["method"]: read_j_crit(file, "j_crit", about.get("by_parameters"))}
        for name in file.variables:
            if name.startswith("j_crit_") and name not in about.get("by_parameters", ()):
                by_method[name.removeprefix("j_crit_")] = read_j_crit(file, name, None)
    return by_method


@cache
def read_critical_couplings(results: Path) -> dict[str, CriticalCouplings]:
    """The same, read once for all the tables of a job."""
    return couplings_by_method(results / "critical.nc")
