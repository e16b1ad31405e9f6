"""What a user's function has returned. Only running it shows that, so the record of each of its tables says it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from pqcore.common.identity import Json
from pqcore.model.points import Place
from pqcore.store.format.layout import Axis, Layout, ValueByLabel, Variable, variable_entries, variables_from_entries

OWN_AXIS = Axis("dimension of an observable")


def point_name(j: str, parameters: Place) -> str:
    """How a record names one point of its table: the values of the parameters in order of name, and then j."""
    return ",".join([*(repr(parameters[name]) for name in sorted(parameters)), j])


@dataclass
class Observed:
    """One table of one function."""

    layout: Layout  # with the axes and the variables that the file has
    variables: dict[str, Variable]  # its results
    own_axes: dict[str, Axis]
    coordinates: dict[str, Variable]  # beside the labels of its dimensions
    # A coordinate along one of its own dimensions that is the same at all points, as a value for each label.
    fixed: dict[str, ValueByLabel]
    digests: dict[str, dict[str, str]]  # of each coordinate, by point: see point_name
    self_described: list[str]  # the results that have a description of their own, in place of the docstring
    all_nan: list[str]

    @property
    def function(self) -> str:
        """The name of the function."""
        return self.layout.settings["function"]

    def to_json(self) -> Json:
        """The `returned` of the table's record."""
        return {
            "layout": self.layout.to_json(),
            "variables": variable_entries(self.variables),
            "axes": {dim: [axis.description, axis.units, axis.long_name] for dim, axis in self.own_axes.items()},
            "coordinates": variable_entries(self.coordinates),
            "fixed": {name: list(values.items()) for name, values in self.fixed.items()},
            "digests": self.digests,
            "self_described": self.self_described,
            "all_nan": self.all_nan,
        }

    @classmethod
    def from_json(cls, content: Json) -> Self:
        """Read the `returned` of a record."""
        axes = {
            dim: Axis(description, units=units, long_name=long_name)
            for dim, (description, units, long_name) in content["axes"].items()
        }
        return cls(
            layout=Layout.from_json(content["layout"]),
            variables=variables_from_entries(content["variables"]),
            own_axes=axes,
            coordinates=variables_from_entries(content["coordinates"]),
            fixed={name: dict(pairs) for name, pairs in content["fixed"].items()},
            digests=content["digests"],
            self_described=content["self_described"],
            all_nan=content["all_nan"],
        )


def common_values(mappings: Iterable[ValueByLabel | None]) -> ValueByLabel | None:
    """The union of `mappings`. None if one of them is None, or if two give a label different values."""
    union: ValueByLabel = {}
    for mapping in mappings:
        if mapping is None:
            return None
        for label, value in mapping.items():
            if repr(union.setdefault(label, value)) != repr(value):  # by repr, NaN equals NaN
                return None
    return union
