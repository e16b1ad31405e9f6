"""From what a function returns at each point to the values and the description of its table."""

import hashlib
from dataclasses import replace

import numpy as np
import xarray as xr

from pqcore.model.chain import Values
from pqcore.model.models import Model
from pqcore.model.user_functions import NAME
from pqcore.physics.lattice import Floats
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.layout import DIMENSIONLESS, Axis, Coordinate, Layout, Variable
from pqcore.store.format.observed import OWN_AXIS, Observed, common_values
from pqcore.store.labels import LabelArray
from pqcore.store.reading.returned import Returned, common_units, spread_over, value_by_label


def _labels_to_store(arrays: dict[str, Returned], point: xr.Dataset, model: Model) -> dict[str, LabelArray]:
    """The labels of each dimension. Of T and M all are stored, since a function may keep others at each point."""
    reserved = REGISTRY.reserved_names(model).union(map(str, point.variables))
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


def _shape_of(arrays: dict[str, Returned]) -> dict[str, tuple[tuple[str, ...], bool]]:
    return {name: (tuple(array.labels), array.is_text) for name, array in arrays.items()}


class ObservableTable:
    """The first point decides what the table has, and every later one must agree."""

    def __init__(self, layout: Layout, first: dict[str, Returned], point: xr.Dataset, description: str) -> None:
        function = layout.settings["function"]
        self._shape = _shape_of(first)
        self._labels = _labels_to_store(first, point, layout.model)
        results = {name: array for name, array in first.items() if not array.is_coordinate}
        coordinates = {name: array for name, array in first.items() if array.is_coordinate}
        self.observed = Observed(
            layout=replace(
                layout,
                axes={dim: tuple(each.tolist()) for dim, each in self._labels.items()},
                variables=tuple(name for name, array in first.items() if not array.is_text),
                settings={"function": function},
            ),
            variables={name: _variable(array, description) for name, array in results.items()},
            own_axes=_own_axes(first),
            coordinates={name: _variable(array, f"a coordinate of {function}") for name, array in coordinates.items()},
            fixed={name: {} for name, array in coordinates.items() if array.is_on_own_dimension},
            digests={name: {} for name in coordinates},
            self_described=[name for name, array in results.items() if "description" in array.attributes],
            all_nan=list(results),
            warnings=[],
        )
        self._words = {name: value_by_label(array) for name, array in coordinates.items() if array.is_text}

    @property
    def variables(self) -> dict[str, Variable]:
        """The variables of the file. A coordinate of numbers is stored at each point, like a result."""
        by_point = {name: each for name, each in self.observed.coordinates.items() if name not in self._words}
        results = {name: variable.labelled_by(by_point) for name, variable in self.observed.variables.items()}
        return results | by_point

    @property
    def axes(self) -> dict[str, Axis]:
        """The dimensions of the file, with the coordinates of words."""
        axes = {dim: self.observed.own_axes.get(dim) or REGISTRY.axes[dim] for dim in self._labels}
        for name, words in self._words.items():
            described = self.observed.coordinates[name]
            (dim,) = described.dims
            axes[dim] = axes[dim].with_coordinate(name, Coordinate(described, words))
        return axes

    def add(self, key: str, arrays: dict[str, Returned]) -> Values:
        """The values to store for one point. ValueError if they do not fit the table."""
        if _shape_of(arrays) != self._shape:
            raise ValueError(
                "its variables, dimensions or coordinates differ from those at the point before. "
                "Return the same at every point."
            )
        for name, variable in self.observed.variables.items():
            self.observed.variables[name] = replace(variable, units=common_units(variable.units, arrays[name].units))
        values = {name: self._aligned(name, array) for name, array in arrays.items() if not array.is_text}
        self.observed.all_nan = [name for name in self.observed.all_nan if np.isnan(values[name]).all()]
        for name in list(self.observed.fixed):
            common = common_values([self.observed.fixed.pop(name), value_by_label(arrays[name])])
            if common is not None:
                self.observed.fixed[name] = common
            elif name in self._words:
                raise ValueError(f"the words of {name} differ from those at the point before. Use the same everywhere.")
        for name in self.observed.coordinates.keys() - self._words.keys():
            self.observed.digests[name][key] = hashlib.sha256(values[name].tobytes()).hexdigest()[:16]
        return dict(values)

    def _aligned(self, name: str, array: Returned) -> Floats:
        for dim, own in array.labels.items():
            if not len(self._labels[dim]) or not np.isin(own, self._labels[dim]).all():
                raise ValueError(
                    f"the labels of {dim} in {name} are empty or new. Use the same at every j of one size."
                )
        values = np.full([len(self._labels[dim]) for dim in array.labels], np.nan)
        spread_over(array, self._labels, values)
        return values
