"""Where some points lie in an array: on the grid of their labels, or one after the other along `point`."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from pqcore.model.points import Columns, Points
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.labels import LabelArray, free_name, matches

# By dimension of an array: the position of each of some points along it.
Places = dict[str, Integers]

_CELLS_OF_A_SMALL_GRID = 10**7
_MOST_CELLS_FOR_A_POINT = 10


def point_dim(taken: Collection[str]) -> str:
    """The name of the dimension that lists points."""
    return free_name("point", taken)


def is_worth_a_grid(cells: int, points: int, sizes: int) -> bool:
    """Whether a grid is small, or else well filled. That of scattered points is neither.

    The sizes do not count against the filling, since each may have couplings of its own.
    """
    return cells <= max(_CELLS_OF_A_SMALL_GRID, _MOST_CELLS_FOR_A_POINT * points * sizes)


def points_on_grid(points: Points, labels: Mapping[str, LabelArray]) -> tuple[Integers, Places]:
    """The positions of the points that have only these labels, and their places among the labels."""
    span = points.span_at({dim: of_dim[0] for dim, of_dim in labels.items() if len(of_dim) == 1})
    positions = np.arange(span.start, span.stop)
    places: Places = {}
    for dim, of_dim in labels.items():
        found, along_dim = matches(points[dim][positions], of_dim)
        if len(found) < len(positions):
            positions = positions[found]
            places = {earlier: along[found] for earlier, along in places.items()}
        places[dim] = along_dim
    return positions, places


@dataclass(frozen=True)
class Arrangement:
    """The dimensions that an array has for some points, and the place of each point there."""

    lengths: dict[str, int]  # by dimension, in their order
    coordinates: dict[str, tuple[str, LabelArray]]  # N0, j and each parameter, with the dimension that it lies along
    places: Places

    @classmethod
    def on_grid(cls, labels: Mapping[str, LabelArray], places: Places) -> Self:
        """Points at some places among these labels."""
        lengths = {dim: len(of_dim) for dim, of_dim in labels.items()}
        coordinates = {dim: (dim, of_dim) for dim, of_dim in labels.items()}
        return cls(lengths, coordinates, {dim: places[dim] for dim in labels})

    @classmethod
    def along(cls, dim: str, columns: Columns) -> Self:
        """Points one after the other."""
        count = len(columns["j"])
        return cls({dim: count}, {name: (dim, column) for name, column in columns.items()}, {dim: np.arange(count)})

    @classmethod
    def of(cls, points: Points, list_dim: str) -> Self:
        """The grid of their labels, or if that is too large a list along `list_dim`."""
        if not is_worth_a_grid(points.grid_cells, len(points), len(points.sizes)):
            return cls.along(list_dim, {dim: points[dim] for dim in points.dims})
        labels = {dim: points.labels(dim) for dim in points.dims}
        return cls.on_grid(labels, {dim: labels[dim].searchsorted(points[dim]) for dim in labels})

    def without(self, *names: str) -> Self:
        """The same points without some coordinates, each of which has a single label."""
        coordinates = {name: each for name, each in self.coordinates.items() if name not in names}
        dims = [dim for dim in self.lengths if dim not in names]
        return type(self)(
            {dim: self.lengths[dim] for dim in dims}, coordinates, {dim: self.places[dim] for dim in dims}
        )

    def filled(self, values: Floats) -> Floats:
        """`values`, which are (points, ...), over its dimensions. A cell that has no point is NaN."""
        array = np.full((*self.lengths.values(), *values.shape[1:]), np.nan)
        array[tuple(self.places.values())] = values if self.places else values[0]
        return array

    @classmethod
    def of_table(cls, points: Points, list_dim: str) -> Self:
        """One line has the dimension j. Any other table has `list_dim` in its place."""
        if points.is_one_line:
            return cls.of(points, list_dim)
        listed = cls.along(list_dim, {dim: points[dim] for dim in (*points.parameters, "j")})
        return cls(
            lengths={"N0": 1} | listed.lengths,
            coordinates={"N0": ("N0", points.labels("N0"))} | listed.coordinates,
            places={"N0": np.zeros(len(points), dtype=np.int64)} | listed.places,
        )

    @property
    def filling(self) -> float:
        """The share of its cells that have a point."""
        return len(next(iter(self.places.values()))) / math.prod(self.lengths.values())
