"""What a study's observables have returned. Only running one shows that, so the record of each table says it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, Self

from pqcore.errors import StudyError
from pqcore.store.format.layout import Axis, Coordinate, Layout, Variable, variable_entries, variables_from_entries

OWN_AXIS = Axis("dimension of an observable")


@dataclass
class Observed:
    """One table of one function."""

    layout: Layout  # with the axes and the variables that the file has
    variables: dict[str, Variable]  # its results
    own_axes: dict[str, Axis]
    coordinates: dict[str, Variable]  # beside the labels of its dimensions
    # A coordinate along one of its own dimensions that is the same at all points, as a value for each label.
    fixed: dict[str, dict[Any, Any]]
    digests: dict[str, dict[str, str]]  # of each coordinate, by key
    self_described: list[str]  # the results that have a description of their own, in place of the docstring
    all_nan: list[str]
    warnings: list[str]

    @property
    def function(self) -> str:
        """Its name."""
        return self.layout.settings["function"]

    def to_json(self) -> dict[str, Any]:
        """The inverse of from_json."""
        return {
            "layout": self.layout.to_json(),
            "variables": variable_entries(self.variables),
            "axes": {dim: [axis.description, axis.units, axis.long_name] for dim, axis in self.own_axes.items()},
            "coordinates": variable_entries(self.coordinates),
            "fixed": {name: list(values.items()) for name, values in self.fixed.items()},
            "digests": self.digests,
            "self_described": self.self_described,
            "all_nan": self.all_nan,
            "warnings": self.warnings,
        }

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        """From the `returned` of a record. pqcore 1.1 wrote only its layout and its variables."""
        axes = {
            dim: Axis(description, units=units, long_name=long_name)
            for dim, (description, units, long_name) in content.get("axes", {}).items()
        }
        return cls(
            layout=Layout.from_json(content["layout"]),
            variables=variables_from_entries(content["variables"]),
            own_axes=axes,
            coordinates=variables_from_entries(content.get("coordinates", {})),
            fixed={name: dict(pairs) for name, pairs in content.get("fixed", {}).items()},
            digests=content.get("digests", {}),
            self_described=content.get("self_described", []),
            all_nan=content.get("all_nan", []),
            warnings=content.get("warnings", []),
        )


def common_values(mappings: Iterable[Mapping[Any, Any] | None]) -> dict[Any, Any] | None:
    """Their union, or None if one is None or two give a label different values."""
    union: dict[Any, Any] = {}
    for mapping in mappings:
        if mapping is None:
            return None
        for label, value in mapping.items():
            if repr(union.setdefault(label, value)) != repr(value):  # by repr, NaN equals NaN
                return None
    return union


def _clash(name: str, first: Observed, first_use: str, second: Observed, second_use: str) -> StudyError:
    where = f" at N0 = {second.layout.N0}" if first.function == second.function else ""
    return StudyError(
        f"the observable {first.function} returns {name} as {first_use}, and {second.function} returns it as "
        f"{second_use}{where}. Give each name one meaning, and run again."
    )


def _uses(table: Observed) -> Iterable[tuple[str, str, str]]:
    """Each name in a table, what it is there, and its units. Two uses agree if the first two are equal."""
    for name, variable in table.variables.items():
        yield name, f"a result of {table.function} over ({', '.join(variable.dims)})", variable.units
    for dim, labels in table.layout.axes.items():
        kind = "words" if isinstance(labels[0], str) else "numbers"
        yield dim, f"a dimension labelled by {kind}", table.own_axes.get(dim, OWN_AXIS).units
    for name, coordinate in table.coordinates.items():
        kind = "numbers" if name in table.layout.variables else "words"
        yield name, f"a coordinate of {kind} over ({', '.join(coordinate.dims)})", coordinate.units


def _require_one_meaning(tables: list[Observed]) -> None:
    first_uses: dict[str, tuple[Observed, str]] = {}
    first_units: dict[str, tuple[Observed, str]] = {}
    for table in tables:
        for name, use, units in _uses(table):
            first, first_use = first_uses.setdefault(name, (table, use))
            if use != first_use:
                raise _clash(name, first, first_use, table, use)
            if units != "1":
                first, in_units = first_units.setdefault(name, (table, units))
                if units != in_units:
                    raise _clash(name, first, f"a quantity in {in_units}", table, f"one in {units}")


def _require_same_values(name: str, tables: list[Observed]) -> None:
    """For a coordinate that differs between points. It is stored at each, so only its owners there must agree."""
    if name not in tables[0].layout.variables:  # words are not stored by point, so they may not differ at all
        for first, second in combinations(tables, 2):
            if common_values([first.fixed[name], second.fixed[name]]) is None:
                raise _clash(name, first, "a coordinate", second, "one with other words")
    first_at: dict[tuple[int, str], Observed] = {}
    for table in tables:
        for key, digest in table.digests[name].items():
            first = first_at.setdefault((table.layout.N0, key), table)
            if first.digests[name][key] != digest:
                raise _clash(name, first, "a coordinate", table, "one with other values")


class Observations:
    """All tables of observables together. StudyError if two functions give a name different meanings."""

    def __init__(self, tables: list[Observed], descriptions: Mapping[str, str]) -> None:
        """`descriptions` are by function, as its docstring stands now."""
        _require_one_meaning(tables)
        self._tables = tables
        self.axes: dict[str, Axis] = {}
        self.results: dict[str, Variable] = {}
        self.coordinates: dict[str, Variable] = {}  # those that differ between points; the others are in `axes`
        holders = defaultdict(list)
        for table in tables:
            for dim in table.layout.axes:
                if self.axes.get(dim, OWN_AXIS) == OWN_AXIS:
                    self.axes[dim] = table.own_axes.get(dim, OWN_AXIS)
            for name in table.coordinates:
                holders[name].append(table)
        for name, of_name in holders.items():
            self._add_coordinate(name, of_name)
        for table in tables:
            for name, variable in table.variables.items():
                if name not in table.self_described:
                    variable = replace(variable, description=descriptions.get(table.function, variable.description))
                self._add_result(name, variable)

    def _add_coordinate(self, name: str, tables: list[Observed]) -> None:
        described = tables[0].coordinates[name]
        values = common_values(table.fixed.get(name) for table in tables)
        if values is None:
            _require_same_values(name, tables)
            self.coordinates[name] = described
        else:
            (dim,) = described.dims
            self.axes[dim] = self.axes[dim].with_coordinate(name, Coordinate(described, values))

    def _add_result(self, name: str, variable: Variable) -> None:
        if name in self.results and variable.units == "1":  # a table of pqcore 1.1 has no units
            return
        self.results[name] = variable.labelled_by(self.coordinates)

    def warnings(self) -> list[str]:
        """What the author of the functions should know."""
        found = {warning for table in self._tables for warning in table.warnings}
        for name in self.results:
            if all(name in table.all_nan for table in self._tables if name in table.variables):
                found.add(
                    f"the observable {name} is NaN at every point. In each row of P and the like, every second M is "
                    'NaN, since M has the parity of T. xarray\'s .sum("M") passes over those cells; NumPy does not.'
                )
        return sorted(found)
