"""A table is one NetCDF file. It holds one step's values at some points of one family."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np

from pqcore.common.identity import Json, digest
from pqcore.model.critical_ids import placeholder, searched_id
from pqcore.model.families import Family
from pqcore.model.models import EVEN_MODEL, Model
from pqcore.model.points import ABSENT, Points, positions_by_value
from pqcore.physics.lattice import Integers
from pqcore.store.format.layout import Axis, Item, Variable
from pqcore.store.format.point_lists import as_packed, from_packed

# Stands in place of a step's name for the tables that hold the residuals of the checks.
CHECKS = "checks"
CHECK_VARIABLES = {
    "residual": Variable(("unit", "check"), "worst disagreement of the two routes; NaN if not applicable"),
    "tolerance": Variable(("unit", "check"), "largest residual that passes"),
}
CHECK_AXES = {"unit": Axis("what was checked, as layout:item"), "check": Axis("name of the check")}


@dataclass(frozen=True, eq=False)
class Table:
    """What one table holds: each of its points at each of its items. Two tables are equal if their names are."""

    step: str
    layout: str  # the id of its layout
    points: Points  # of one size, with the parameters of its model
    items: tuple[Item, ...]
    model: Model = EVEN_MODEL  # that of its layout
    stored_name: str = ""  # the name that it has on disk already

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self.name == other.name

    def __hash__(self) -> int:
        return hash(self.name)

    @cached_property
    def N0(self) -> int:
        """The size of its points."""
        return self.points.N0

    @property
    def family(self) -> Family:
        """Its size and its model."""
        return self.N0, self.model

    @cached_property
    def name(self) -> str:
        """A digest of the layout, the points and the items. The layout brings in the settings and numerics versions."""
        return self.stored_name or digest([self.layout, self.points.digest, self.items])

    @cached_property
    def path(self) -> str:
        """Its file, relative to the results folder."""
        return f"tables/{self.step}/N0={self.N0}/{self.name}.nc"

    @property
    def record(self) -> str:
        """The record beside its file, relative to the results folder."""
        return self.path.removesuffix(".nc") + ".json"

    def in_study(self, some: Points) -> Points:
        """The points of a study that rest on some of its points. Those of a search are the critical points."""
        if not self.model.between:
            return some
        critical_id = searched_id(self.model.between, self.model if self.model.function else None)
        return some.at_coupling(placeholder(critical_id), [critical_id])

    def to_json(self, point_lists: Json) -> Json:
        """The table as a record or the manifest lists it.

        Its points go into `point_lists`, under their digest. The steps of a study mostly share them.
        """
        if self.points.digest not in point_lists:
            point_lists[self.points.digest] = as_packed(self.points)
        return {
            "name": self.name,
            "step": self.step,
            "N0": self.N0,
            "layout": self.layout,
            "points": self.points.digest,
            "items": self.items,
            **self.model.json_entry(),
        }

    @classmethod
    def from_json(cls, content: Json, point_lists: Mapping[str, Points]) -> Self:
        """The table that a record or the manifest lists."""
        points, model = point_lists[content["points"]], Model.named_in(content)
        return cls(content["step"], content["layout"], points, tuple(content["items"]), model, content["name"])


def point_lists_in(content: Json) -> dict[str, Points]:
    """The points that the tables of a record or a manifest refer to."""
    return {name: from_packed(packed) for name, packed in content["point_lists"].items()}


def by_family(tables: Iterable[Table]) -> dict[Family, list[Table]]:
    """Some tables, grouped by their size and model."""
    grouped = defaultdict(list)
    for table in tables:
        grouped[table.family].append(table)
    return grouped


def count_points(points: Points, tables: Iterable[Table]) -> int:
    """How many of `points` any of `tables` holds."""
    is_held = np.zeros(len(points), dtype=bool)
    for table in tables:
        is_held[points.positions_of(table.points)] = True
    return int(is_held.sum())


class Holders:
    """Which of some tables hold each of some points."""

    def __init__(self, points: Points, tables: Iterable[Table]) -> None:
        self._tables = list(tables)
        # A layer has the number of a table at each point. Tables that share a point lie in different layers.
        self._layers: list[Integers] = []
        positions_of = cache(points.positions_of)  # the tables of several steps often share one list of points
        for number, table in enumerate(self._tables):
            held = positions_of(table.points)
            free = next((layer for layer in self._layers if (layer[held] == ABSENT).all()), None)
            if free is None:
                free = np.full(len(points), ABSENT, dtype=np.int32)
                self._layers.append(free)
            free[held] = number

    def of(self, positions: Integers) -> dict[Table, Integers]:
        """Each table that holds any of some points, with the places of those in `positions`. The order is as given."""
        found: dict[int, Integers] = {}
        for layer in self._layers:
            found |= dict(positions_by_value(layer[positions]))
        return {self._tables[number]: found[number] for number in sorted(found) if number != ABSENT}
