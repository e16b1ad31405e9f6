"""Which couplings and items a table holds."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pqcore.store.format.identity import digest
from pqcore.store.format.layout import Layout


@dataclass(frozen=True)
class Table:
    """The members of one table: couplings x items."""

    step: str
    N0: int
    layout: str
    keys: tuple[str, ...]
    items: tuple[Any, ...]

    def __hash__(self) -> int:
        return hash((self.layout, self.keys[0], self.items))  # all the keys would be slow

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
    def from_json(cls, content: dict[str, Any]) -> "Table":
        """A batch from a record or the manifest."""
        return cls(
            content["stage"],
            content["N0"],
            content["layout"],
            tuple(content["keys"]),
            tuple(content["items"]),
        )


def split(layout: Layout, keys: Sequence[str], items: tuple[Any, ...], most: int) -> Iterator[Table]:
    """Batches of nearly equal length, with `most` keys at the most."""
    count = math.ceil(len(keys) / most)
    for index in range(count):
        members = keys[index * len(keys) // count : (index + 1) * len(keys) // count]
        yield Table(layout.step, layout.N0, layout.id, tuple(members), items)
