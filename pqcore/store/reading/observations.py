"""What the user's functions add to a study: the variables and dimensions that its manifest cannot know."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations

from pqcore.common.errors import StudyError
from pqcore.model.families import Family
from pqcore.store.format.layout import DIMENSIONLESS, Axis, Coordinate, Layout, Variable
from pqcore.store.format.manifest import Manifest
from pqcore.store.format.observed import OWN_AXIS, Observed, common_values
from pqcore.store.format.records import TableRecord
from pqcore.store.format.table import Table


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
            if units != DIMENSIONLESS:
                first, in_units = first_units.setdefault(name, (table, units))
                if units != in_units:
                    raise _clash(name, first, f"a quantity in {in_units}", table, f"one in {units}")


def _require_free_names(tables: list[Observed], taken: set[str]) -> None:
    """A table may be older than a parameter or a variable that the study has gained."""
    for table in tables:
        if clashes := sorted(taken.intersection([*table.variables, *table.coordinates, *table.layout.axes])):
            raise StudyError(
                f"the observable {table.function} returns {clashes[0]}, and this study has its own. Rename yours."
            )


def _require_same_values(name: str, tables: list[Observed]) -> None:
    """Refuse a coordinate that two functions give different values at the same point."""
    if name not in tables[0].layout.variables:  # words are not stored by point, so they may not differ at all
        for first, second in combinations(tables, 2):
            if common_values([first.fixed[name], second.fixed[name]]) is None:
                raise _clash(name, first, "a coordinate", second, "one with other words")
    first_at: dict[tuple[Family, str], Observed] = {}
    for table in tables:
        for point, digest in table.digests[name].items():
            first = first_at.setdefault((table.layout.family, point), table)
            if first.digests[name][point] != digest:
                raise _clash(name, first, "a coordinate", table, "one with other values")


def _read_returned(manifest: Manifest) -> dict[str, Observed]:
    """What each table of a user's function holds, by the table's name, as far as it has a record."""
    returned = {}
    for table in manifest.tables:
        if manifest.layouts[table.layout].function and (manifest.results / table.record).exists():
            returned[table.name] = TableRecord.of(manifest.results, table).returned
    return returned


class Observations:
    """All tables of the user's functions together. StudyError if two functions give a name different meanings."""

    def __init__(self, manifest: Manifest) -> None:
        self._manifest = manifest
        self._by_table = _read_returned(manifest)
        self._tables = list(self._by_table.values())
        _require_one_meaning(self._tables)
        _require_free_names(self._tables, {*manifest.variables, *manifest.parameters})
        self.axes: dict[str, Axis] = {}
        self.results: dict[str, Variable] = {}
        self.coordinates: dict[str, Variable] = {}  # those that differ between points; the others are in `axes`
        holders = defaultdict(list)
        for table in self._tables:
            for dim in table.layout.axes:
                if self.axes.get(dim, OWN_AXIS) == OWN_AXIS:
                    self.axes[dim] = table.own_axes.get(dim, OWN_AXIS)
            for name in table.coordinates:
                holders[name].append(table)
        for name, of_name in holders.items():
            self._add_coordinate(name, of_name)
        for table in self._tables:
            for name in table.variables:
                self._add_result(name, table)

    def _add_coordinate(self, name: str, tables: list[Observed]) -> None:
        described = tables[0].coordinates[name]
        values = common_values(table.fixed.get(name) for table in tables)
        if values is None:
            _require_same_values(name, tables)
            self.coordinates[name] = described
        else:
            (dim,) = described.dims
            self.axes[dim] = self.axes[dim].with_coordinate(name, Coordinate(described, values))

    def _add_result(self, name: str, table: Observed) -> None:
        variable = table.variables[name]
        if name in self.results and variable.units == DIMENSIONLESS:  # another table may have its units
            return
        docstring = self._manifest.descriptions.get(table.function)  # as it stands now
        if docstring is not None and name not in table.self_described:
            variable = replace(variable, description=docstring)
        self.results[name] = variable.labelled_by(self.coordinates)

    def layout_of(self, table: Table) -> Layout:
        """The axes and variables that the file of any table has."""
        planned = self._manifest.layouts[table.layout]
        if planned.function is None:
            return planned
        if table.name in self._by_table:
            return self._by_table[table.name].layout
        # It is not computed yet. With the variables of a sibling, reading them says so, in place of giving NaN.
        for sibling in self._tables:
            if sibling.function == planned.function:
                return sibling.layout
        return planned

    def requested(self) -> list[Layout]:
        """The layouts that the study asks for, with those of the user's functions as they have turned out."""
        ours = [layout for layout in self._manifest.requested if layout.function is None]
        returned = {table.layout.id: table.layout for table in self._tables}
        return [*ours, *returned.values()]

    def warnings(self) -> list[str]:
        """What the author of the functions should know."""
        found = set()
        for name in self.results:
            holders = [table for table in self._tables if name in table.variables]
            if all(name in table.all_nan for table in holders):
                found.add(
                    f"the observable {name} is NaN at every point. In each row of P and the like, every second M is "
                    'NaN, since M has the parity of T. xarray\'s .sum("M") passes over those cells; NumPy does not.'
                )
        return sorted(found)
