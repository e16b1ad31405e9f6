"""What the explorer's menus offer, and how each is read."""

import json
from dataclasses import dataclass, field
from itertools import islice, product
from math import prod

from pqcore.common.identity import Json
from pqcore.common.phrases import shortened
from pqcore.engine.step import LATTICE_AXES
from pqcore.model.points import Points
from pqcore.physics.lattice import Floats
from pqcore.store.format.layout import Label, label_with_units
from pqcore.store.labels import union_of
from pqcore.store.reading.index import EVERY_LABEL, Chosen, StudyIndex

_MOST_OF_ONE_VARIABLE = 8
_MOST_OF_ONE_KIND = 60


@dataclass(frozen=True)
class Quantity:
    """A variable, at one label of each dimension that it has besides T and M."""

    name: str
    fixed: dict[str, Label]

    def menu_entry(self, index: StudyIndex) -> Json:
        """Its words for the page, the Python that takes it from a Dataset, and what pq.plot needs to draw it."""
        variable = index.variables[self.name]
        place = "".join(f", {dim} = {shortened(str(label), 40)}" for dim, label in self.fixed.items())
        python = f'["{self.name}"]'
        for dim, label in self.fixed.items():
            parts = index.axes[dim].parts
            if parts:  # such as an origin, which T0 and M0 label together
                python += f".set_index({dim}={json.dumps(parts)}).sel({dim}=({label}))"
            else:
                python += f".sel({ {dim: label} })"
        return {
            "name": self.name + place,
            "label": shortened(label_with_units(self.name, variable), 60) + place,
            "description": shortened(variable.description),
            "python": python,
            "plotArguments": json.dumps(self.name) + (f", **{self.fixed}" if self.fixed else ""),
        }


@dataclass
class Quantities:
    """The quantities of a study, by what they are drawn against."""

    rows: list[Quantity] = field(default_factory=list)  # against M, at one stage
    histories: list[Quantity] = field(default_factory=list)  # against T
    scalars: list[Quantity] = field(default_factory=list)  # against j, N0 or a parameter
    left_out: list[str] = field(default_factory=list)

    @property
    def is_the_distribution(self) -> bool:
        """Whether its only curve is P."""
        return [quantity.name for quantity in (*self.rows, *self.histories)] == ["P"]

    def curve_sets(self) -> list["Quantities"]:
        """Its curves, in the order in which they get room on the page: P alone, and then all others."""
        distribution = Quantities(rows=[quantity for quantity in self.rows if quantity.name == "P"])
        others = Quantities(rows=self.rows[len(distribution.rows) :], histories=self.histories)
        return [each for each in (distribution, others) if each.rows or each.histories]

    def menu_for(self, dims: tuple[str, ...], is_observable: bool) -> list[Quantity] | None:
        """The list that a variable belongs in. None if the explorer cannot draw it."""
        if "T" in dims:
            return self.rows if "M" in dims else self.histories
        # An observable's own dimension has a few labels, such as orders. So have the rates. Our others are long axes.
        if dims in ((), ("updates",)) or (is_observable and "M" not in dims):
            return self.scalars
        return None


def _labels_of(index: StudyIndex, dim: str) -> list[Label]:
    return union_of([layout.axes[dim] for layout in index.requested if dim in layout.axes]).tolist()


def quantities_of(index: StudyIndex) -> Quantities:
    """Every stored variable that the explorer can draw, with P first."""
    found = Quantities()
    names = [*index.manifest.public_variables, *index.observations.results]
    for name in sorted(names, key=lambda name: name != "P"):
        dims = index.variables[name].dims
        menu = found.menu_for(dims, is_observable=name in index.observations.results)
        if menu is None or len(menu) >= _MOST_OF_ONE_KIND:
            found.left_out.append(name)
            continue
        labels = {dim: _labels_of(index, dim) for dim in dims if dim not in LATTICE_AXES}
        for combination in islice(product(*labels.values()), _MOST_OF_ONE_VARIABLE):
            menu.append(Quantity(name, dict(zip(labels, combination, strict=True))))
        if prod(map(len, labels.values())) > _MOST_OF_ONE_VARIABLE:
            found.left_out.append(f"{name} beyond its first {_MOST_OF_ONE_VARIABLE} labels of {' and '.join(labels)}")
    return found


def read_quantities(
    index: StudyIndex, quantities: list[Quantity], points: Points, chosen: Chosen = EVERY_LABEL
) -> list[Floats]:
    """Each quantity, over some points and then the dimensions of `chosen` in their order."""
    plain = [quantity.name for quantity in quantities if not quantity.fixed]
    read_together = index.read_points(plain, points.columns, chosen)
    found = []
    for quantity in quantities:
        if quantity.fixed:
            at_labels = {dim: [label] for dim, label in quantity.fixed.items()}
            values = index.read_points([quantity.name], points.columns, {**chosen, **at_labels})[quantity.name]
        else:
            values = read_together[quantity.name]
        dims = index.variables[quantity.name].dims
        ordered = values.transpose(0, *(1 + dims.index(dim) for dim in (*chosen, *quantity.fixed)))
        found.append(ordered.reshape(ordered.shape[: 1 + len(chosen)]))
    return found
