"""Which stored tables serve a layout that the study asks for, what none of them holds, and what there is to check."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from pqcore.engine.checks.tables import unit_name
from pqcore.model.points import Points, positions_by_value
from pqcore.physics.lattice import Integers
from pqcore.store.format.layout import Item, Layout
from pqcore.store.format.table import Table

# Parts of a point: pairs of a variable and an item.
Parts = frozenset[tuple[str, Item]]
# The parts that one table can hold: each of some variables at each of some items.
VariablesAndItems = tuple[tuple[str, ...], tuple[Item, ...]]


@dataclass
class Cover:
    """How the points of one layout are served."""

    existing: list[Table] = field(default_factory=list)
    revived: list[Table] = field(default_factory=list)  # recorded tables that went missing, to be made as they were
    missing: dict[VariablesAndItems, Points] = field(default_factory=dict)  # with the points that lack them


class _SetAtEachPoint:
    """A set for each of many points. Only a few sets differ, so each point holds the number of its set."""

    def __init__(self, count: int, start: frozenset[Any]) -> None:
        self._sets = [start]
        self._numbers = np.zeros(count, dtype=np.int64)

    def sets_at(self, positions: Integers) -> list[frozenset[Any]]:
        """The distinct sets of some points."""
        return [self._sets[number] for number in np.flatnonzero(np.bincount(self._numbers[positions]))]

    def change(self, positions: Integers, changed: Callable[[frozenset[Any]], frozenset[Any]]) -> None:
        """Replace the set of some points by what `changed` makes of it."""
        for number, places in positions_by_value(self._numbers[positions]):
            new = changed(self._sets[number])
            if new not in self._sets:
                self._sets.append(new)
            self._numbers[positions[places]] = self._sets.index(new)

    def groups(self) -> dict[frozenset[Any], Integers]:
        """The positions of the points that have each set."""
        return {self._sets[number]: positions for number, positions in positions_by_value(self._numbers)}


def _some_of(points: Points, positions: Integers) -> Points:
    return points if len(positions) == len(points) else points.take(np.sort(positions))


def _as_tables(layout: Layout, parts: Parts) -> list[VariablesAndItems]:
    """`parts` in a few tables: items that lack the same variables go together."""
    items_lacking = defaultdict(list)
    for item in layout.items:
        variables = tuple(name for name in layout.variables if (name, item) in parts)
        if variables:
            items_lacking[variables].append(item)
    return [(variables, tuple(items)) for variables, items in items_lacking.items()]


def _missing(layout: Layout, points: Points, lacking: _SetAtEachPoint) -> dict[VariablesAndItems, Points]:
    groups = defaultdict(list)
    for parts, positions in lacking.groups().items():
        for variables_and_items in _as_tables(layout, parts):
            groups[variables_and_items].append(positions)
    return {each: _some_of(points, np.concatenate(positions)) for each, positions in groups.items()}


def _stage_count(layout: Layout) -> int:
    return len(layout.axes.get("T", ()))


def cover(
    layout: Layout,
    points: Points,
    *,
    present: Iterable[Table],
    lost: Iterable[Table],
    layouts: Mapping[str, Layout],
) -> Cover:
    """Cover `points` with the recorded tables of the same step and family. `layouts` has theirs, by id."""

    @cache
    def serves(layout_id: str) -> bool:
        return layout_id == layout.id or (layout_id in layouts and layouts[layout_id].serves(layout))

    def parts_of(table: Table) -> Parts:
        return frozenset(product(layouts[table.layout].variables, table.items))

    def looseness_of_fit(table: Table) -> tuple[bool, int]:
        return table.layout != layout.id, _stage_count(layouts[table.layout])

    def count_as_held(positions: Integers, parts: Parts) -> None:
        lacking.change(positions, lambda lacked: lacked - parts)

    lacking = _SetAtEachPoint(len(points), frozenset(product(layout.variables, layout.items)))
    found = Cover()

    # The closest fit first, so that a larger table that adds nothing can be pruned.
    for table in sorted((table for table in present if serves(table.layout)), key=looseness_of_fit):
        parts, positions = parts_of(table), points.positions_of(table.points)
        if any(parts & lacked for lacked in lacking.sets_at(positions)):
            count_as_held(positions, parts)
            found.existing.append(table)

    # A lost table is made again as it was only if the study needs all of it.
    for table in (table for table in lost if serves(table.layout)):
        parts, positions = parts_of(table), points.positions_of(table.points)
        is_needed = len(positions) == len(table.points) and all(parts <= each for each in lacking.sets_at(positions))
        if is_needed and _stage_count(layouts[table.layout]) <= _stage_count(layout):
            count_as_held(positions, parts)
            found.revived.append(table)

    found.missing = _missing(layout, points, lacking)
    return found


def points_by_units(serving: Iterable[Table], points: Points) -> dict[frozenset[str], Points]:
    """Group the points of one family by the units that there are to check, given the tables that serve them.

    A unit belongs to the table's own layout, so its check stays valid when the study drops variables or stages.
    """
    to_check = _SetAtEachPoint(len(points), frozenset())
    for table in serving:
        units = frozenset(unit_name(table.layout, item) for item in table.items)
        to_check.change(points.positions_of(table.points), units.union)
    return {units: _some_of(points, positions) for units, positions in to_check.groups().items()}
