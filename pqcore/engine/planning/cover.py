"""Which stored tables serve a layout that the study asks for, and what none of them holds."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import product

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
    missing: dict[VariablesAndItems, Sequence[str]] = field(default_factory=dict)  # with the keys that lack them


class _Held:
    """What the tables taken so far hold at each key."""

    def __init__(self, wanted: Parts) -> None:
        self._wanted = wanted
        self.keys_with: dict[Parts, set[str]] = defaultdict(set)
        self._lacking_beside = cache(self._subtract)  # a million keys may share one answer

    def _subtract(self, held: tuple[Parts, ...]) -> Parts:
        return self._wanted.difference(*held)

    def lacking(self, key: str) -> Parts:
        return self._lacking_beside(tuple(parts for parts, keys in self.keys_with.items() if key in keys))


def _as_tables(layout: Layout, parts: Parts) -> list[VariablesAndItems]:
    """`parts` in a few tables: items that lack the same variables go together."""
    items_lacking = defaultdict(list)
    for item in layout.items:
        variables = tuple(name for name in layout.variables if (name, item) in parts)
        if variables:
            items_lacking[variables].append(item)
    return [(variables, tuple(items)) for variables, items in items_lacking.items()]


def _missing(layout: Layout, keys: Sequence[str], held: _Held) -> dict[VariablesAndItems, Sequence[str]]:
    tables_for: dict[Parts, list[VariablesAndItems]] = {}
    missing = defaultdict(list)
    for key in keys:
        parts = held.lacking(key)
        if parts not in tables_for:
            tables_for[parts] = _as_tables(layout, parts)
        for variables_and_items in tables_for[parts]:
            missing[variables_and_items].append(key)
    return dict(missing)


def _stage_count(layout: Layout) -> int:
    return len(layout.axes.get("T", ()))


def cover(
    layout: Layout,
    keys: Sequence[str],
    *,
    present: Iterable[Table],
    lost: Iterable[Table],
    layouts: Mapping[str, Layout],
) -> Cover:
    """Cover `keys` with the recorded tables of the same step and family. `layouts` has theirs, by id."""

    @cache
    def serves(layout_id: str) -> bool:
        return layout_id == layout.id or (layout_id in layouts and layouts[layout_id].serves(layout))

    def parts_of(table: Table) -> Parts:
        return frozenset(product(layouts[table.layout].variables, table.items))

    def looseness_of_fit(table: Table) -> tuple[bool, int]:
        return table.layout != layout.id, _stage_count(layouts[table.layout])

    present = [table for table in present if serves(table.layout)]
    lost = [table for table in lost if serves(table.layout)]
    wanted_keys = set(keys) if present or lost else set()  # a new study is spared a set of a million keys
    wanted_parts = frozenset(product(layout.variables, layout.items))
    held = _Held(wanted_parts)
    found = Cover()

    # The closest fit first, so that a larger table that adds nothing can be pruned.
    for table in sorted(present, key=looseness_of_fit):
        parts = parts_of(table) & wanted_parts
        if any(key in wanted_keys and not parts.isdisjoint(held.lacking(key)) for key in table.keys):
            held.keys_with[parts].update(table.keys)
            found.existing.append(table)

    # A lost table is made again as it was only if the study needs all of it.
    for table in lost:
        parts = parts_of(table)
        is_needed = all(key in wanted_keys and parts <= held.lacking(key) for key in table.keys)
        if is_needed and _stage_count(layouts[table.layout]) <= _stage_count(layout):
            held.keys_with[parts].update(table.keys)
            found.revived.append(table)

    if not held.keys_with:
        found.missing = {(layout.variables, tuple(layout.items)): keys}
    elif not wanted_keys <= held.keys_with.get(wanted_parts, set()):
        found.missing = _missing(layout, keys, held)
    return found
