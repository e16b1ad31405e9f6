"""One point, and a list of points. A list keeps its points in arrays, since a study may have millions."""

import hashlib
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise, takewhile
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pqcore.common.identity import digest
from pqcore.model.critical_ids import HIGHEST_PLACEHOLDER, placeholder
from pqcore.physics.lattice import Integers

# The label of each point along one dimension. N0 has whole numbers, and the others have floats.
Column = NDArray[Any]
Columns = Mapping[str, Column]
# One label along each of some dimensions, such as {"N0": 64, "h": 0.1}.
Place = Mapping[str, float]
# The value of a critical id at each of some points, or NaN.
CriticalValue = Callable[[str, Columns], Column]

ABSENT = -1  # the position of a point that a list does not have


def in_words(place: Place) -> str:
    """A place, for a message. N0 comes first."""
    dims = sorted(place, key=lambda dim: dim != "N0")
    return ", ".join(f"{dim} = {place[dim]!r}" for dim in dims)


def is_same_label(given: float, held: float) -> bool:
    """Whether a user's number means a label. It may have rounding noise, but never stands for a neighbouring seed."""
    if isinstance(held, int) or given % 1 == held % 1 == 0:
        return given == held
    noise = 1e-15 if 0 in (given, held) else 1e-9 * abs(given)
    return abs(given - held) <= min(noise, 0.01)


class Point(NamedTuple):
    """A size, a coupling, and the value of each parameter."""

    N0: int
    j: float
    parameters: Place

    @property
    def labels(self) -> dict[str, float]:
        """Its label along each dimension, in the order that a Dataset has them."""
        return {**self.parameters, "N0": self.N0, "j": self.j}

    def __str__(self) -> str:
        return in_words(self.labels)


def _sort_keys(columns: Iterable[Column]) -> NDArray[np.bytes_]:
    """For each row of some columns, bytes that sort as the row does. NumPy searches those quickly."""
    rows = np.column_stack(list(columns)) + 0.0  # which makes floats, and turns -0.0 into 0.0
    bits = rows.view(np.int64)
    # Floats sort as their bits do, once the sign is flipped. A negative one needs all its bits flipped.
    bits ^= (bits >> 63) | np.iinfo(np.int64).min
    return bits.astype(">i8").view(f"S{rows.itemsize * rows.shape[1]}").ravel()


class Points:
    """Distinct points, sorted by N0, then by each parameter, and then by j. The columns are in that order.

    A *line* is the points that differ in j alone. They lie next to each other.
    Until `resolved` gives j_crit its value, the column j has the placeholder of each critical id.
    """

    def __init__(self, columns: Columns, possible_ids: Iterable[str] = ()) -> None:
        """The columns must be sorted already. `possible_ids` include each critical id that has a placeholder there."""
        self.columns = dict(columns)
        self._possible_ids = tuple(possible_ids)
        self._labels: dict[str, Column] = {}

    @classmethod
    def of(cls, N0: ArrayLike, j: ArrayLike, parameters: Mapping[str, ArrayLike] = {}, ids: Iterable[str] = ()) -> Self:
        """Points in any order, and with repeats. A single number counts for all. `ids` are the critical ones."""
        floats = [np.asarray(values, dtype=float) + 0.0 for values in (*parameters.values(), j)]  # -0.0 becomes 0.0
        every = np.broadcast_arrays(np.atleast_1d(N0).astype(np.int64), *floats)
        _, order = np.unique(_sort_keys(every), return_index=True)
        return cls({dim: column[order] for dim, column in zip(("N0", *parameters, "j"), every, strict=True)}, ids)

    def __len__(self) -> int:
        return len(self.columns["j"])

    def __getitem__(self, dim: str) -> Column:
        return self.columns[dim]

    def __iter__(self) -> Iterator[Point]:
        for N0, *values, j in zip(*(column.tolist() for column in self.columns.values()), strict=True):
            yield Point(N0, j, dict(zip(self.parameters, values, strict=True)))

    def point(self, position: int) -> Point:
        """The point at one position."""
        (point,) = self.take([position])
        return point

    # Its labels.

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names of its parameters."""
        return tuple(self.columns)[1:-1]

    @property
    def dims(self) -> tuple[str, ...]:
        """Its dimensions, in the order that a Dataset has them."""
        return *self.parameters, "N0", "j"

    def labels(self, dim: str) -> Column:
        """The distinct labels along one dimension, ascending."""
        if dim not in self._labels:
            ascending = np.sort(self[dim])  # np.unique would hash the sizes, which is slower
            self._labels[dim] = ascending[np.diff(ascending, prepend=-np.inf) > 0]
        return self._labels[dim]

    @cached_property
    def sizes(self) -> list[int]:
        """The distinct N0, ascending."""
        return self.labels("N0").tolist()

    @property
    def grid_cells(self) -> int:
        """The number of cells in the grid that its labels span."""
        return math.prod(len(self.labels(dim)) for dim in self.columns)

    @property
    def swept_parameters(self) -> list[str]:
        """The parameters that have several values."""
        return [name for name in self.parameters if self[name].min() < self[name].max()]

    @cached_property
    def critical_ids(self) -> list[str]:
        """The critical ids that some of its points have in place of j."""
        return sorted(id_ for id_ in self._possible_ids if placeholder(id_) in self["j"])

    @property
    def is_typed(self) -> NDArray[np.bool_]:
        """For each point, whether its j is a number and not a placeholder."""
        return self["j"] > HIGHEST_PLACEHOLDER

    @property
    def typed_couplings(self) -> list[float]:
        """The distinct j that are numbers, ascending."""
        couplings = self.labels("j")
        return couplings[couplings > HIGHEST_PLACEHOLDER].tolist()

    @cached_property
    def digest(self) -> str:
        """A digest of its points, and of the order of their parameters."""
        checksums = [hashlib.sha256(column.astype("<f8").tobytes()).hexdigest() for column in self.columns.values()]
        return digest([list(self.columns), checksums])

    # Some of its points.

    def take(self, chosen: slice | Sequence[int] | NDArray[Any]) -> Self:
        """The points at a slice, a mask or ascending positions."""
        return type(self)({dim: column[chosen] for dim, column in self.columns.items()}, self._possible_ids)

    def span_at(self, place: Place) -> slice:
        """The positions that agree with a place in the leading columns, as far as the place names those."""
        first, stop = 0, len(self)
        for dim in takewhile(place.__contains__, self.columns):
            ascending = self[dim][first:stop]
            stop = first + int(ascending.searchsorted(place[dim], "right"))
            first += int(ascending.searchsorted(place[dim], "left"))
        return slice(first, stop)

    def at(self, place: Place) -> Self:
        """The points that have the labels of a place."""
        near = self.take(self.span_at(place))
        is_there = np.ones(len(near), dtype=bool)
        for dim, label in place.items():
            is_there &= near[dim] == label
        return near if is_there.all() else near.take(is_there)

    def among(self, dim: str, labels: ArrayLike) -> Self:
        """The points that have one of some labels along a dimension."""
        return self.take(np.isin(self[dim], labels))

    def find(self, wanted: Columns) -> Integers:
        """The position of each of the `wanted` points, or ABSENT. They may come in any order.

        A parameter that one side lacks is 0 there, since the tables of Curie-Weiss at h = 0 have no h.
        """
        zeros = np.zeros(len(wanted["j"]))
        if not len(self) or not len(zeros):
            return np.full(len(zeros), ABSENT)
        positions = self._search({dim: wanted.get(dim, zeros) for dim in self.columns})
        for name in wanted.keys() - self.columns.keys():
            positions[wanted[name] != 0] = ABSENT
        return positions

    def positions_of(self, others: "Points") -> Integers:
        """The positions of the points that `others` has too."""
        positions = self.find(others.columns)
        return positions[positions != ABSENT]

    def _search(self, wanted: Columns) -> Integers:
        # Mostly the wanted points follow each other here too, as those of a table do in its study.
        first = self.span_at({dim: column[0] for dim, column in wanted.items()}).start
        stop = first + len(wanted["j"])
        if all(np.array_equal(self[dim][first:stop], column) for dim, column in wanted.items()):
            return np.arange(first, stop)
        keys = _sort_keys(wanted.values())
        positions = self._own_sort_keys.searchsorted(keys).clip(max=len(self) - 1)
        return np.where(self._own_sort_keys[positions] == keys, positions, ABSENT)

    @cached_property
    def _own_sort_keys(self) -> NDArray[np.bytes_]:
        return _sort_keys(self.columns.values())

    # Its lines.

    @cached_property
    def line_edges(self) -> Integers:
        """The position at which each line begins, and then the number of points."""
        begins = np.zeros(len(self) + 1, dtype=bool)
        begins[[0, -1]] = True
        for dim in ("N0", *self.parameters):
            begins[1:-1] |= self[dim][1:] != self[dim][:-1]
        return np.flatnonzero(begins)

    @property
    def line_lengths(self) -> Integers:
        """The number of couplings of each line."""
        return np.diff(self.line_edges)

    @property
    def is_one_line(self) -> bool:
        """Whether its points differ in j alone."""
        return len(self.line_edges) == 2

    def lines(self) -> list[Self]:
        """Each line on its own. There may be as many as points, so choose a few first."""
        return [self.take(slice(first, stop)) for first, stop in pairwise(self.line_edges.tolist())]

    @property
    def place(self) -> dict[str, float]:
        """For one line: its parameters and its size."""
        return {dim: self[dim][0].item() for dim in (*self.parameters, "N0")}

    @property
    def N0(self) -> int:
        """For points of one size: that size."""
        return int(self["N0"][0])

    # Other forms of the same points.

    def with_parameters(self, names: Sequence[str]) -> Self:
        """The points with these parameters alone, and in this order."""
        if tuple(names) == self.parameters:
            return self
        return self.of(self["N0"], self["j"], {name: self[name] for name in names}, self._possible_ids)

    def joined(self, *others: "Points") -> Self:
        """Its points and some others, which have the same parameters."""
        parts: list[Points] = [self, *others]
        N0, *values, j = (np.concatenate([part[dim] for part in parts]) for dim in self.columns)
        ids = {id_ for part in parts for id_ in part.critical_ids}
        return self.of(N0, j, dict(zip(self.parameters, values, strict=True)), ids)

    def at_coupling(self, j: float, ids: Iterable[str] = ()) -> Self:
        """One point of each of its lines, at `j`. That may be the placeholder of one of the critical `ids`."""
        firsts = self.take(self.line_edges[:-1])
        return type(self)(firsts.columns | {"j": np.full(len(firsts), j)}, ids)

    def resolved(self, j_crit: CriticalValue) -> tuple[Self, Integers]:
        """The points with the value of each critical id, and the position that each has here.

        Where a typed j equals j_crit, the two become one point. A point whose line has no j_crit is left out.
        """
        if not self.critical_ids:
            return self, np.arange(len(self))
        columns = self.columns_with_values(j_crit)
        _, origins = np.unique(_sort_keys(columns.values()), return_index=True)
        origins = origins[~np.isnan(columns["j"][origins])]
        return type(self)({dim: column[origins] for dim, column in columns.items()}), origins

    def columns_with_values(self, j_crit: CriticalValue) -> Columns:
        """Its columns, with the value of each critical id in place of its placeholder."""
        couplings = self["j"].copy()
        for critical_id in self.critical_ids:
            is_of_id = self["j"] == placeholder(critical_id)
            couplings[is_of_id] = j_crit(critical_id, self.take(is_of_id).columns)
        return self.columns | {"j": couplings}


def spread_positions(count: int, most: int) -> Integers:
    """At most `most` of `count` positions, evenly spaced, with both ends. They differ, since they lie a step apart."""
    return np.linspace(0, count - 1, min(most, count)).round().astype(int)


def positions_by_value(values: Integers) -> Iterator[tuple[int, Integers]]:
    """Each distinct one of some whole numbers, ascending, with the ascending positions at which it stands."""
    order = values.argsort(kind="stable")
    ascending = values[order]
    edges = [0, *(np.flatnonzero(ascending[1:] != ascending[:-1]) + 1).tolist(), len(values)]
    for first, stop in pairwise(edges if len(values) else ()):
        yield int(ascending[first]), order[first:stop]
