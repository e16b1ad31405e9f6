"""Which stored tables serve a layout that the study asks for, and what none of them holds."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from typing import Any

from pqcore.store.format.layout import STAGE_AXES, Layout
from pqcore.store.format.table import Table

# Pairs of a variable and an item.
Parts = frozenset[tuple[str, Any]]


@dataclass
class Cover:
    """How the points of one layout are served."""

    existing: list[Table] = field(default_factory=list)
    revived: list[Table] = field(default_factory=list)  # recorded tables that went missing, to be made as they were
    # The keys that lack each combination of variables and items.
    missing: dict[tuple[tuple[str, ...], tuple[Any, ...]], Sequence[str]] = field(default_factory=dict)


class _Held:
    """What the tables taken so far hold of each key."""

    def __init__(self, wanted: Parts) -> None:
        self.keys_with: dict[Parts, set[str]] = defaultdict(set)
        self._rest = cache(lambda held: wanted.difference(*held))

    def lacking(self, key: str) -> Parts:
        return self._rest(tuple(parts for parts, keys in self.keys_with.items() if key in keys))


def _as_tables(layout: Layout, parts: Parts) -> list[tuple[tuple[str, ...], tuple[Any, ...]]]:
    """`parts` as a few products of variables and items."""
    items_lacking = defaultdict(list)
    for item in layout.items:
        if variables := tuple(name for name in layout.variables if (name, item) in parts):
            items_lacking[variables].append(item)
    return [(variables, tuple(items)) for variables, items in items_lacking.items()]


def cover(
    layout: Layout, keys: Sequence[str], present: Iterable[Table], lost: Iterable[Table], layouts: Mapping[str, Layout]
) -> Cover:
    """Cover `keys` with the recorded tables of the same step and size. `layouts` has theirs, by id."""
    everything, found = frozenset(product(layout.variables, layout.items)), Cover()
    serves = cache(lambda name: name == layout.id or (name in layouts and layouts[name].serves(layout)))
    present, lost = ([batch for batch in batches if serves(batch.layout)] for batches in (present, lost))
    wanted, held = set(keys if present or lost else ()), _Held(everything)

    def parts_of(batch: Table) -> Parts:
        return frozenset(product(layouts[batch.layout].variables, batch.items))

    def stage_count(name: str) -> int:
        return len(layouts[name].axes.get(STAGE_AXES[0], ()))

    # The closest fit first, so that a larger table that adds nothing can be pruned.
    for batch in sorted(present, key=lambda batch: (batch.layout != layout.id, stage_count(batch.layout))):
        parts = parts_of(batch) & everything
        if any(key in wanted and not parts.isdisjoint(held.lacking(key)) for key in batch.keys):
            held.keys_with[parts].update(batch.keys)
            found.existing.append(batch)
    for batch in lost:
        is_needed = all(key in wanted and parts_of(batch) <= held.lacking(key) for key in batch.keys)
        if is_needed and stage_count(batch.layout) <= len(layout.axes.get(STAGE_AXES[0], ())):
            held.keys_with[parts_of(batch)].update(batch.keys)
            found.revived.append(batch)
    if not held.keys_with:
        found.missing[layout.variables, tuple(layout.items)] = keys
    elif not wanted <= held.keys_with.get(everything, set()):
        as_tables, missing = cache(lambda parts: _as_tables(layout, parts)), defaultdict(list)
        for key in keys:
            for table in as_tables(held.lacking(key)):
                missing[table].append(key)
        found.missing.update(missing)
    return found
