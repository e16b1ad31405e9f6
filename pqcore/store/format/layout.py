"""What a table holds, apart from which points: its step, size, model, settings, axes and variables."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from pqcore.common.identity import Json, digest
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.families import Family
from pqcore.model.models import ANY_MODEL, EVEN_MODEL, Kind, Model

# A whole number, a float or a word, by the dimension.
Label = Any
Labels = Sequence[Label]
# The values of a further coordinate: all numbers, or all words.
ValueByLabel = dict[Label, float | str]
# A label along the one axis of a layout that a study can extend.
Item = int | str
# The one item of a table that has no such axis.
NO_ITEM = ""
# A table with more labels along these serves a study with fewer.
STAGE_AXES = ("T", "T_q")
ACCESSOR = "pq"  # of a Dataset, so no variable may have this name
# The units of a pure number.
DIMENSIONLESS = "1"


@dataclass(frozen=True)
class Variable:
    """A variable of each point. `dims` follow the parameters, N0 and j."""

    dims: tuple[str, ...]
    description: str
    units: str = DIMENSIONLESS
    packing: str | None = None  # how compute returns (T, M): see physics/unpacking.py
    comment: str = ""  # why a value is NaN
    long_name: str = ""  # for the axes of plots, if not its name
    coordinates: tuple[str, ...] = ()  # other variables that label its cells
    models: frozenset[Kind] = ANY_MODEL  # the kinds of model that have it

    @property
    def is_scalar(self) -> bool:
        """Whether it has one number for each point."""
        return not self.dims

    @cached_property
    def stage_axis(self) -> str | None:
        """The one of its dimensions whose labels are stages, if it has one."""
        return next((dim for dim in self.dims if dim in STAGE_AXES), None)

    def labelled_by(self, candidates: dict[str, "Variable"]) -> Self:
        """The same variable, with each of `candidates` as a coordinate if it has all of that one's dimensions."""
        fitting = [name for name, candidate in candidates.items() if set(candidate.dims) <= set(self.dims)]
        return replace(self, coordinates=tuple(fitting))


def variable_entries(variables: dict[str, Variable]) -> Json:
    """Variables as study.json and the records describe them."""
    return {
        name: {"dims": each.dims, "description": each.description, "units": each.units, "long_name": each.long_name}
        for name, each in variables.items()
    }


def variables_from_entries(entries: Json) -> dict[str, Variable]:
    """The variables that study.json or a record describes."""
    return {
        name: Variable(tuple(each["dims"]), each["description"], each["units"], long_name=each["long_name"])
        for name, each in entries.items()
    }


def values_at(value_by_label: ValueByLabel, labels: Labels) -> list[float | str]:
    """The values of a further coordinate at `labels`. A label that it lacks gets NaN, or an empty word."""
    is_text = isinstance(next(iter(value_by_label.values()), None), str)
    missing: float | str = "" if is_text else math.nan
    return [value_by_label.get(label, missing) for label in labels]


@dataclass(frozen=True)
class Coordinate:
    """A further coordinate of one dimension, which an observable has returned."""

    variable: Variable
    value_by_label: ValueByLabel


@dataclass(frozen=True)
class Axis:
    """A dimension. With `parts`, each label is "a,b" and is stored as those two coordinates."""

    description: str
    parts: tuple[str, ...] = ()
    units: str = DIMENSIONLESS
    long_name: str = ""
    further: dict[str, Coordinate] = field(default_factory=dict)

    def with_coordinate(self, name: str, coordinate: Coordinate) -> Self:
        """The same dimension with one more coordinate."""
        return replace(self, further=self.further | {name: coordinate})


def label_with_units(name: str, described: Variable | Axis) -> str:
    """What a plot calls a variable or a dimension."""
    label = described.long_name or name
    return label if described.units == DIMENSIONLESS else f"{label} [{described.units}]"


def _is_run(labels: Labels) -> bool:
    """Whether whole numbers ascend in steps of 1."""
    if isinstance(labels, range):
        return True
    return labels[-1] - labels[0] == len(labels) - 1 and list(labels) == sorted(labels)


def _encode(labels: Labels) -> Json | list[Label]:
    if len(labels) > 2 and isinstance(labels[0], int) and _is_run(labels):
        return {"first": labels[0], "last": labels[-1]}
    return list(labels)


def _includes(held: Labels, asked: Labels) -> bool:
    if isinstance(held, range):  # stages ascend, so the ends decide
        return asked[0] in held and asked[-1] in held
    return set(held).issuperset(asked)


def _decode(labels: Json | list[Label]) -> Labels:
    return range(labels["first"], labels["last"] + 1) if isinstance(labels, dict) else tuple(labels)


@dataclass(frozen=True)
class Layout:
    """Tables with the same `id` are interchangeable wherever they share a point and an item.

    The labels of `item_axis` stay out of the id, so a study can gain some without losing the others.
    """

    step: str
    N0: int
    versions: dict[str, int]
    axes: dict[str, Labels]
    variables: tuple[str, ...]
    settings: Json = field(default_factory=dict)
    item_axis: str | None = None
    model: Model = EVEN_MODEL

    @cached_property
    def id(self) -> str:
        """A digest of everything that decides the values."""
        fixed = {name: _encode(labels) for name, labels in self.axes.items() if name != self.item_axis}
        model = self.model.json_entry().values()
        return digest([self.step, self.N0, self.versions, fixed, self.variables, self.settings, *model])

    @property
    def family(self) -> Family:
        """Its size and its model."""
        return self.N0, self.model

    @property
    def items(self) -> Sequence[Item]:
        """The labels of the item axis that the study asks for."""
        return self.axes[self.item_axis] if self.item_axis else (NO_ITEM,)

    @property
    def function(self) -> str | None:
        """The observable that computes its tables, if any. Only running it shows their variables and axes."""
        return self.settings.get("function")

    def axes_for(self, items: Labels) -> dict[str, Labels]:
        """The axes of a table that holds only `items`."""
        axes = dict(self.axes)
        if self.item_axis:
            axes[self.item_axis] = items
        return axes

    def serves(self, wanted: "Layout") -> bool:
        """Whether its tables hold the values that `wanted` asks for, in the variables and items that they share."""
        if self.step != wanted.step or self.family != wanted.family:
            return False
        if self.versions != wanted.versions or self.settings != wanted.settings:
            return False
        for dim, asked in wanted.axes.items():
            if dim == self.item_axis or dim not in self.axes:
                continue
            held = self.axes[dim]
            fits = _includes(held, asked) if dim in STAGE_AXES else _encode(held) == _encode(asked)
            if not fits:
                return False
        return not set(self.variables).isdisjoint(wanted.variables)

    def to_json(self) -> Json:
        """The layout as the manifest and the records store it."""
        return {
            "step": self.step,
            "N0": self.N0,
            "versions": self.versions,
            "axes": {name: _encode(labels) for name, labels in self.axes.items()},
            "variables": list(self.variables),
            "settings": self.settings,
            "item_axis": self.item_axis,
            **self.model.json_entry(),
        }

    @classmethod
    def from_json(cls, content: Json) -> Self:
        """The layout that the manifest or a record stores."""
        return cls(
            step=content["step"],
            N0=content["N0"],
            versions=content["versions"],
            axes={dim: _decode(labels) for dim, labels in content["axes"].items()},
            variables=tuple(content["variables"]),
            settings=content["settings"],
            item_axis=content["item_axis"],
            model=Model.named_in(content),
        )


def variables_in(layouts: Iterable[Layout]) -> set[str]:
    """The variables that any of `layouts` has."""
    names: set[str] = set()
    for layout in layouts:
        names.update(layout.variables)
    return names


def stages_in(layouts: Iterable[Layout]) -> Labels:
    """The stored stages of some layouts of one size, which all have the same. Empty if none has stages."""
    for layout in layouts:
        if "T" in layout.axes:
            return layout.axes["T"]
    return ()


def user_model_of(layouts: Sequence[Layout]) -> Model | None:
    """The user's model behind the layouts of a study. None for Curie-Weiss."""
    model = layouts[0].model
    return model if model.function else None


POINT_AXES = {"N0": Axis("number of spins"), "j": Axis("coupling: each pair of spins has j / N0")}
J_CRIT = Variable(("N0",), "critical coupling; NaN where there are too few spins to define it")
SEARCHED_J_CRIT = Variable(("N0",), "j at which (<M^2> - <|M|>^2) / N0 peaks within `between`; NaN if it has no peak")


def j_crit_variable(j_crit: CriticalCouplings) -> Variable:
    """What a file or a Dataset says about these values."""
    return J_CRIT if j_crit.is_by_size else SEARCHED_J_CRIT
