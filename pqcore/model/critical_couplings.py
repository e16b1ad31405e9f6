"""The values behind one critical id: j_crit of each size, or under `critical.between` of each line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pqcore.model.points import ABSENT, Place, Points
from pqcore.physics.lattice import Floats, Integers


@dataclass(frozen=True)
class CriticalCouplings:
    """j_crit of some lines. It is NaN for a line that has none."""

    lines: Points  # one point of each, at j = 0
    values: Floats
    is_by_size: bool  # then `lines` has no parameters, and the value of a size holds at all of them

    @classmethod
    def of_sizes(cls, by_size: Mapping[int, float]) -> Self:
        """Values that depend on the size alone."""
        sizes = sorted(by_size)
        lines = Points({"N0": np.array(sizes, dtype=np.int64), "j": np.zeros(len(sizes))})
        return cls(lines, np.array([by_size[N0] for N0 in sizes], dtype=float), is_by_size=True)

    @classmethod
    def of_lines(cls, labels: Mapping[str, ArrayLike], values: ArrayLike, is_by_size: bool = False) -> Self:
        """`labels` has N0 and the parameters of each value, in any order. Of a repeated line, the last value counts."""
        parameters = {name: labels[name] for name in labels if name not in ("N0", "j") and not is_by_size}
        lines = Points.of(labels["N0"], 0.0, parameters)
        found = cls(lines, np.full(len(lines), np.nan), is_by_size)
        found.values[found._positions(labels)] = values
        return found

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """All lines of some parts. A parameter that a part lacks is 0 there, as h is in the tables of Curie-Weiss."""
        dims = dict.fromkeys(dim for part in parts for dim in part.lines.columns)
        labels = {
            dim: np.concatenate([part.lines.columns.get(dim, np.zeros(len(part.lines))) for part in parts])
            for dim in dims
        }
        return cls.of_lines(labels, np.concatenate([part.values for part in parts]), parts[0].is_by_size)

    def _positions(self, labels: Mapping[str, ArrayLike]) -> Integers:
        """The position of the line at some labels, or ABSENT. The labels broadcast, and a j among them is ignored."""
        if self.is_by_size:
            sizes, wanted = self.lines["N0"], np.asarray(labels["N0"])
            return np.where(np.isin(wanted, sizes), sizes.searchsorted(wanted), ABSENT)
        of_lines = {**labels, "j": 0.0}
        columns = np.broadcast_arrays(*of_lines.values())
        flat = {dim: column.ravel() for dim, column in zip(of_lines, columns, strict=True)}
        return self.lines.find(flat).reshape(columns[0].shape)

    def at(self, labels: Mapping[str, ArrayLike]) -> Floats:
        """j_crit at some labels of N0 and the parameters, which broadcast. It is NaN for a line that it lacks."""
        return np.append(self.values, np.nan)[self._positions(labels)]

    def of(self, place: Place) -> float:
        """j_crit of one line."""
        position = int(self._positions(place))
        return np.nan if position == ABSENT else float(self.values[position])

    def knows(self, points: Points) -> np.ndarray:
        """For each point, whether its line is among these."""
        return self._positions(points.columns) != ABSENT

    def for_lines_of(self, points: Points) -> Self:
        """The values of the lines that some points lie on."""
        return self.of_lines(points.columns, self.at(points.columns), self.is_by_size)

    def agrees_with(self, other: Self) -> bool:
        """Whether the two have exactly the same value at every line that they share."""
        is_shared = self.knows(other.lines)
        return np.array_equal(self.at(other.lines.columns)[is_shared], other.values[is_shared], equal_nan=True)
