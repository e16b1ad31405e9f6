"""What a table holds, apart from which couplings: its step, size, settings, axes and variables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from pqcore.store.format.identity import digest

# Whole numbers, floats or words, by the dimension.
Labels = Sequence[Any]
# A label along the one axis of a layout that a study can extend.
Item = int | str
# The one item of a table that has no such axis.
NO_ITEM = ""
# A table with more labels along these serves a study with fewer.
STAGE_AXES = ("T", "T_q")


@dataclass(frozen=True)
class Variable:
    """A variable of each point. `dims` follow N0 and j."""

    dims: tuple[str, ...]
    description: str
    units: str = "1"
    packing: str | None = None  # how compute returns (T, M): see physics/unpacking.py
    comment: str = ""  # why a value is NaN
    long_name: str = ""  # for the axes of plots, if not its name
    coordinates: tuple[str, ...] = ()  # other variables that label its cells

    @cached_property
    def stage_axis(self) -> str | None:
        """The one of its dimensions whose labels are stages, if it has one."""
        return next((dim for dim in self.dims if dim in STAGE_AXES), None)

    def labelled_by(self, candidates: dict[str, "Variable"]) -> Self:
        """With those of `candidates` as its coordinates whose dimensions it has."""
        fitting = [name for name, candidate in candidates.items() if set(candidate.dims) <= set(self.dims)]
        return replace(self, coordinates=tuple(fitting))


def variable_entries(variables: dict[str, Variable]) -> dict[str, Any]:
    """Variables as study.json and the records describe them. There, long_name is format 1's word for description."""
    entries: dict[str, Any] = {}
    for name, each in variables.items():
        entries[name] = {"dims": each.dims, "long_name": each.description, "units": each.units}
        if each.long_name:
            entries[name]["label"] = each.long_name
    return entries


def variables_from_entries(entries: dict[str, Any]) -> dict[str, Variable]:
    """The inverse of variable_entries."""
    return {
        name: Variable(tuple(each["dims"]), each["long_name"], each["units"], long_name=each.get("label", ""))
        for name, each in entries.items()
    }


def values_at(value_by_label: dict[Any, Any], labels: Labels) -> list[Any]:
    """The values of a further coordinate at `labels`. A label that it lacks gets NaN, or an empty word."""
    is_text = isinstance(next(iter(value_by_label.values()), None), str)
    missing = "" if is_text else math.nan
    return [value_by_label.get(label, missing) for label in labels]


@dataclass(frozen=True)
class Coordinate:
    """A further coordinate of one dimension, which an observable has returned."""

    variable: Variable
    value_by_label: dict[Any, Any]


@dataclass(frozen=True)
class Axis:
    """A dimension. With `parts`, each label is "a,b" and is stored as those two coordinates."""

    description: str
    parts: tuple[str, ...] = ()
    units: str = "1"
    long_name: str = ""
    further: dict[str, Coordinate] = field(default_factory=dict)

    def with_coordinate(self, name: str, coordinate: Coordinate) -> Self:
        """The same dimension with one more coordinate."""
        return replace(self, further=self.further | {name: coordinate})


def _is_run(labels: Labels) -> bool:
    return isinstance(labels, range) or (labels[-1] - labels[0] == len(labels) - 1 and list(labels) == sorted(labels))


def _encode(labels: Labels) -> Any:
    if len(labels) > 2 and isinstance(labels[0], int) and _is_run(labels):
        return {"first": labels[0], "last": labels[-1]}
    return list(labels)


def _includes(held: Labels, asked: Labels) -> bool:
    return (asked[0] in held and asked[-1] in held) if isinstance(held, range) else set(held).issuperset(asked)


def _decode(labels: Any) -> Labels:
    return range(labels["first"], labels["last"] + 1) if isinstance(labels, dict) else tuple(labels)


@dataclass(frozen=True)
class Layout:
    """Tables with the same `id` are interchangeable wherever they share a coupling and an item.

    The labels of `item_axis` stay out of the id, so a study can gain some without losing the others.
    """

    step: str
    N0: int
    versions: dict[str, int]
    axes: dict[str, Labels]
    variables: tuple[str, ...]
    settings: dict[str, Any] = field(default_factory=dict)
    item_axis: str | None = None

    @cached_property
    def id(self) -> str:
        """A digest of everything that decides the values."""
        fixed = {name: _encode(labels) for name, labels in self.axes.items() if name != self.item_axis}
        return digest([self.step, self.N0, self.versions, fixed, self.variables, self.settings])

    @property
    def items(self) -> Labels:
        """The labels of the item axis that the study asks for."""
        return self.axes[self.item_axis] if self.item_axis else (NO_ITEM,)

    def axes_for(self, items: Labels) -> dict[str, Labels]:
        """The axes of a table that holds only `items`."""
        return self.axes | ({self.item_axis: items} if self.item_axis else {})

    def serves(self, wanted: "Layout") -> bool:
        """Whether its tables hold the values that `wanted` asks for, in the variables and items that they share."""
        if (self.step, self.N0, self.versions, self.settings) != (
            wanted.step,
            wanted.N0,
            wanted.versions,
            wanted.settings,
        ):
            return False
        for name in self.axes.keys() & wanted.axes.keys() - {self.item_axis}:
            held, asked = self.axes[name], wanted.axes[name]
            if not (_includes(held, asked) if name in STAGE_AXES else _encode(held) == _encode(asked)):
                return False
        return not set(self.variables).isdisjoint(wanted.variables)

    def to_json(self) -> dict[str, Any]:
        """The inverse of from_json."""
        return {
            "stage": self.step,  # format 1's word for a step
            "N0": self.N0,
            "versions": self.versions,
            "axes": {name: _encode(labels) for name, labels in self.axes.items()},
            "variables": list(self.variables),
            "settings": self.settings,
            "item_axis": self.item_axis,
        }

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        """A layout as the manifest stores it."""
        axes = {name: _decode(labels) for name, labels in content["axes"].items()}
        fields = {name: content[name] for name in ("N0", "versions", "settings", "item_axis")}
        return cls(content["stage"], axes=axes, variables=tuple(content["variables"]), **fields)
