"""From what a function returns at each point to the values and the description of its table."""

import hashlib
from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from pqcore.model.chain import Values
from pqcore.model.models import Model
from pqcore.model.points import Place, Point
from pqcore.model.user_functions import NAME
from pqcore.physics.lattice import Floats
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.layout import DIMENSIONLESS, Axis, Coordinate, Labels, Layout, Variable
from pqcore.store.format.observed import OWN_AXIS, Observed, common_values, point_name
from pqcore.store.labels import LabelArray, is_text, union_of
from pqcore.store.reading.returned import Returned, common_units, spread_over, value_by_label

_RETURN_THE_SAME = (
    "its variables, dimensions or coordinates differ from those at the point before. Return the same at every point."
)


def _labels_to_store(arrays: dict[str, Returned], point: xr.Dataset, model: Model) -> dict[str, LabelArray]:
    """The labels of each dimension. Of T and M all are stored, since a function may keep others at each point."""
    reserved = {*REGISTRY.reserved_names(model), *map(str, point.variables)}
    labels: dict[str, LabelArray] = {}
    for name, array in arrays.items():
        # The x of pq.scalars() is a column of numbers, so it cannot meet a coordinate.
        if name in reserved and not (array.is_coordinate and name == "x"):
            raise ValueError(f"pqcore has its own {name!r}. Rename yours.")
        if not NAME.fullmatch(name):
            raise ValueError(f"the name {name!r} is not made of letters, digits and underscores. Rename it.")
        for dim, own in array.labels.items():
            is_plain_dim_of_point = dim in point.indexes and not REGISTRY.axes[dim].parts
            if not NAME.fullmatch(dim) or (dim in reserved and not is_plain_dim_of_point):
                raise ValueError(f"{name} cannot have the dimension {dim!r}. Select from it, or rename it.")
            labels.setdefault(dim, point[dim].values if dim in point.indexes else own)
    return labels


def _variable(array: Returned, description: str) -> Variable:
    return Variable(
        dims=tuple(array.labels),
        description=array.attributes.get("description", description),
        units=array.units,
        long_name=array.attributes.get("long_name", ""),
    )


def _own_axes(arrays: dict[str, Returned]) -> dict[str, Axis]:
    axes = {}
    for array in arrays.values():
        for dim, attributes in array.label_attributes.items():
            axes[dim] = Axis(
                description=attributes.get("description", OWN_AXIS.description),
                units=attributes.get("units", DIMENSIONLESS),
                long_name=attributes.get("long_name", ""),
            )
    return axes


class _Kind(NamedTuple):
    """What a name stands for. It may not change from point to point."""

    dims: tuple[str, ...]
    is_text: bool
    is_coordinate: bool


def _kinds_of(arrays: dict[str, Returned]) -> dict[str, _Kind]:
    return {name: _Kind(tuple(array.labels), array.is_text, array.is_coordinate) for name, array in arrays.items()}


class PointValues(NamedTuple):
    """The numbers of one point, over the labels of its line."""

    arrays: dict[str, Floats]
    labels: dict[str, LabelArray]


class ObservableTable:
    """What a function has returned at the points of one table.

    Along j, every point must have what the first has. At other values of the parameters it may have other variables
    and labels, so the table has the union of them.
    """

    def __init__(self, layout: Layout, description: str) -> None:
        self._description = description
        self.observed = Observed(
            layout=replace(layout, axes={}, variables=(), settings={"function": layout.settings["function"]}),
            variables={},
            own_axes={},
            coordinates={},
            fixed={},
            digests={},
            self_described=[],
            all_nan=[],
        )
        self._kinds: dict[str, _Kind] = {}
        self._label_sets: dict[str, dict[bytes, LabelArray]] = defaultdict(dict)  # the distinct ones of each dimension
        # Of the line that is being added.
        self._line_parameters: Place | None = None
        self._line_kinds: dict[str, _Kind] = {}
        self._line_labels: dict[str, LabelArray] = {}

    def add(self, point: Point, arrays: dict[str, Returned], seen: xr.Dataset) -> PointValues:
        """Take what the function has returned for the Dataset `seen`. ValueError if it does not fit the table."""
        if point.parameters != self._line_parameters:
            self._line_parameters = point.parameters
            self._begin_line(arrays, seen)
        if _kinds_of(arrays) != self._line_kinds:
            raise ValueError(_RETURN_THE_SAME)
        observed = self.observed
        values = {name: self._aligned(name, array) for name, array in arrays.items() if not array.is_text}
        for name in arrays.keys() & observed.variables.keys():
            variable = observed.variables[name]
            observed.variables[name] = replace(variable, units=common_units(variable.units, arrays[name].units))
        observed.all_nan = [name for name in observed.all_nan if name not in values or np.isnan(values[name]).all()]
        for name in arrays.keys() & observed.fixed.keys():
            common = common_values([observed.fixed[name], value_by_label(arrays[name])])
            if common is not None:
                observed.fixed[name] = common
            elif arrays[name].is_text:
                raise ValueError(f"the words of {name} differ from those at the point before. Use the same everywhere.")
            else:
                del observed.fixed[name]
        for name in values.keys() & observed.coordinates.keys():
            digest = hashlib.sha256(values[name].tobytes()).hexdigest()[:16]
            observed.digests[name][point_name(repr(point.j), point.parameters)] = digest
        return PointValues(values, self._line_labels)

    def _begin_line(self, arrays: dict[str, Returned], seen: xr.Dataset) -> None:
        self._line_kinds = _kinds_of(arrays)
        self._line_labels = _labels_to_store(arrays, seen, self.observed.layout.model)
        for dim, labels in self._line_labels.items():
            earlier = next(iter(self._label_sets[dim].values()), labels)
            if is_text(earlier) != is_text(labels):
                raise ValueError(f"{dim} is labelled by words at some points and by numbers at others. Use one kind.")
            self._label_sets[dim].setdefault(labels.tobytes(), labels)
        self.observed.own_axes = _own_axes(arrays) | self.observed.own_axes
        for name, kind in self._line_kinds.items():
            if name not in self._kinds:
                self._describe(name, arrays[name])
            if self._kinds.setdefault(name, kind) != kind:
                raise ValueError(_RETURN_THE_SAME)
        if not self._kinds.keys().isdisjoint(self._label_sets):
            raise ValueError(_RETURN_THE_SAME)

    def _describe(self, name: str, array: Returned) -> None:
        observed = self.observed
        if array.is_coordinate:
            observed.coordinates[name] = _variable(array, f"a coordinate of {observed.function}")
            observed.digests[name] = {}
            if array.is_on_own_dimension:
                observed.fixed[name] = {}
            return
        observed.variables[name] = _variable(array, self._description)
        observed.all_nan.append(name)
        if "description" in array.attributes:
            observed.self_described.append(name)

    def _aligned(self, name: str, array: Returned) -> Floats:
        labels = self._line_labels
        for dim, own in array.labels.items():
            if not len(labels[dim]) or not np.isin(own, labels[dim]).all():
                raise ValueError(
                    f"the labels of {dim} in {name} are empty or new. Use the same at every j of one size."
                )
        values = np.full([len(labels[dim]) for dim in array.labels], np.nan)
        spread_over(array, labels, values)
        return values

    # What follows is known once every point is added.

    @cached_property
    def labels(self) -> dict[str, LabelArray]:
        """The labels of each dimension of the file. If all lines agree, they keep the function's order."""
        distinct = {dim: list(label_sets.values()) for dim, label_sets in self._label_sets.items()}
        return {dim: each[0] if len(each) == 1 else union_of(each) for dim, each in distinct.items()}

    @property
    def layout(self) -> Layout:
        """The axes and the variables that the file has."""
        axes: dict[str, Labels] = {dim: tuple(labels.tolist()) for dim, labels in self.labels.items()}
        numbers = tuple(name for name, kind in self._kinds.items() if not kind.is_text)
        return replace(self.observed.layout, axes=axes, variables=numbers)

    def in_file(self, point: PointValues) -> Values:
        """One point's values as the file has them, with NaN for what only other lines have."""
        values: Values = {}
        for name, kind in self._kinds.items():
            if kind.is_text:
                continue
            padded = np.full([len(self.labels[dim]) for dim in kind.dims], np.nan)
            if name in point.arrays:
                own_labels = {dim: point.labels[dim] for dim in kind.dims}
                spread_over(Returned(point.arrays[name], own_labels), self.labels, padded)
            values[name] = padded
        return values

    @property
    def variables(self) -> dict[str, Variable]:
        """The variables of the file. A coordinate of numbers is stored at each point, like a result."""
        by_point = {name: each for name, each in self.observed.coordinates.items() if not self._kinds[name].is_text}
        results = {name: variable.labelled_by(by_point) for name, variable in self.observed.variables.items()}
        return results | by_point

    @property
    def axes(self) -> dict[str, Axis]:
        """The dimensions of the file, with the coordinates of words."""
        axes = {dim: self.observed.own_axes.get(dim) or REGISTRY.axes[dim] for dim in self.labels}
        for name, described in self.observed.coordinates.items():
            if self._kinds[name].is_text:
                (dim,) = described.dims
                axes[dim] = axes[dim].with_coordinate(name, Coordinate(described, self.observed.fixed[name]))
        return axes
