"""A table is one NetCDF file. It holds one step's values for some couplings of one family."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from pqcore.common.identity import Json, digest
from pqcore.model.families import Family
from pqcore.model.models import EVEN_MODEL, Model
from pqcore.store.format.layout import Axis, Item, Variable

# Stands in place of a step's name for the tables that hold the residuals of the checks.
CHECKS = "checks"
CHECK_VARIABLES = {
    "residual": Variable(("unit", "check"), "worst disagreement of the two routes; NaN if not applicable"),
    "tolerance": Variable(("unit", "check"), "largest residual that passes"),
}
CHECK_AXES = {"unit": Axis("what was checked, as layout:item"), "check": Axis("name of the check")}


@dataclass(frozen=True)
class Table:
    """What one table holds: each of its keys at each of its items."""

    step: str
    N0: int
    layout: str  # the id of its layout
    keys: tuple[str, ...]  # its couplings: see config/points.py
    items: tuple[Item, ...]
    model: Model = EVEN_MODEL  # that of its layout

    def __hash__(self) -> int:
        return hash((self.layout, self.keys[0], self.items))  # all the keys would be slow

    @property
    def family(self) -> Family:
        """Its size and its model."""
        return self.N0, self.model

    @cached_property
    def name(self) -> str:
        """A digest of the keys, the items and the layout. The layout brings in the settings and numerics versions."""
        return digest([self.layout, self.keys, self.items])

    @property
    def path(self) -> str:
        """Its file, relative to the results folder."""
        return f"tables/{self.step}/N0={self.N0}/{self.name}.nc"

    @property
    def record(self) -> str:
        """The record beside its file, relative to the results folder."""
        return self.path.removesuffix(".nc") + ".json"

    def split(self, most_keys: int) -> Iterator[Self]:
        """Smaller tables of nearly equal length that hold the same points together."""
        count = math.ceil(len(self.keys) / most_keys)
        for number in range(count):
            first = number * len(self.keys) // count
            stop = (number + 1) * len(self.keys) // count
            yield replace(self, keys=self.keys[first:stop])

    def to_json(self) -> Json:
        """The table as a record or the manifest lists it."""
        return {
            "stage": self.step,  # format 1's word for a step
            "N0": self.N0,
            "layout": self.layout,
            "keys": self.keys,
            "items": self.items,
            **self.model.json_entry(),
        }

    @classmethod
    def from_json(cls, content: Json) -> Self:
        """The table that a record or the manifest lists."""
        return cls(
            step=content["stage"],
            N0=content["N0"],
            layout=content["layout"],
            keys=tuple(content["keys"]),
            items=tuple(content["items"]),
            model=Model.named_in(content),
        )


def count_points(tables: Iterable[Table]) -> int:
    """The number of points that any of `tables` holds."""
    keys_by_family: dict[Family, set[str]] = defaultdict(set)
    for table in tables:
        keys_by_family[table.family].update(table.keys)
    return sum(len(keys) for keys in keys_by_family.values())
