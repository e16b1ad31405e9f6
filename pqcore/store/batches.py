"""Cover the points of one layout with the tables that exist, and batch the rest."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pqcore.store.identity import digest
from pqcore.store.layout import Layout


@dataclass(frozen=True)
class Batch:
    """The members of one table, and of the job that writes it: couplings x items."""

    step: str
    N0: int
    layout: str
    keys: tuple[str, ...]
    items: tuple[Any, ...]

    @cached_property
    def name(self) -> str:
        """A digest of the members and, through the layout, the settings and numerics versions."""
        return digest([self.layout, self.keys, self.items])

    @property
    def path(self) -> str:
        """The table, relative to the results folder."""
        return f"tables/{self.step}/N0={self.N0}/{self.name}.nc"

    def to_json(self) -> dict[str, Any]:
        """The inverse of from_json."""
        return {
            "stage": self.step,
            "N0": self.N0,
            "layout": self.layout,
            "keys": self.keys,
            "items": self.items,
        }

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Batch":
        """A batch from a record or the manifest."""
        return cls(
            content["stage"],
            content["N0"],
            content["layout"],
            tuple(content["keys"]),
            tuple(content["items"]),
        )


@dataclass
class Cover:
    """How the points of one layout are served."""

    existing: list[Batch]
    revived: list[Batch]  # recorded tables that went missing, to be made again as they were
    missing: dict[tuple[Any, ...], list[str]]  # the keys that lack each combination of items


def cover(layout: Layout, keys: Sequence[str], present: Iterable[Batch], lost: Iterable[Batch]) -> Cover:
    """Find which recorded batches of `layout` serve `keys`, and what none of them holds."""
    wanted = set(keys)
    held: dict[Any, set[str]] = {item: set() for item in layout.items}

    def take(batch: Batch) -> Batch:
        for item in held.keys() & batch.items:
            held[item].update(batch.keys)
        return batch

    def all_needed(batch: Batch) -> bool:
        unheld = all(item in held and held[item].isdisjoint(batch.keys) for item in batch.items)
        return unheld and wanted.issuperset(batch.keys)

    existing = [take(batch) for batch in present if held.keys() & batch.items and not wanted.isdisjoint(batch.keys)]
    revived = [take(batch) for batch in lost if all_needed(batch)]
    missing = defaultdict(list)
    if not any(held.values()):
        missing[tuple(held)] = list(keys)
    elif not all(wanted <= keys_held for keys_held in held.values()):
        for key in keys:
            if items := tuple(item for item, keys_held in held.items() if key not in keys_held):
                missing[items].append(key)
    return Cover(existing, revived, dict(missing))


def split(layout: Layout, keys: Sequence[str], items: tuple[Any, ...], most: int) -> Iterator[Batch]:
    """Batches of nearly equal length, with `most` keys at the most."""
    count = math.ceil(len(keys) / most)
    for index in range(count):
        members = keys[index * len(keys) // count : (index + 1) * len(keys) // count]
        yield Batch(layout.step, layout.N0, layout.id, tuple(members), items)
