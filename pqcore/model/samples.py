"""A few numbers that sum up what a model's function has returned at one point.

A table of scalars holds none of those values, and may have taken hours. With these in its record, a later run can
call the function again and compare.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pqcore.common.identity import Json
from pqcore.model.points import Point
from pqcore.physics.lattice import Floats

_PARTS = 6  # of a row, each with a sum of its own
_MOST_CELLS = 4096
_EVEN_STAGES = 64


def spread_evenly(items: Sequence[Any] | Floats, most: int) -> list[Any]:
    """At most so many of some items, with the first and the last."""
    return [items[place] for place in np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]


def is_sampled(T: int | None, N0: int) -> bool:
    """Whether a stage counts. The first ones do, the last one, and some that are evenly spaced."""
    return T is None or T < _EVEN_STAGES or T == N0 - 1 or T % (N0 // _EVEN_STAGES) == 0


@dataclass
class Sample:
    """Weighted sums over M and over some stages. The weights are irregular, so that no symmetry hides a change."""

    point: Point
    stages: list[int | None]  # None for a fixed energy
    sums: Floats
    scale: float  # the same sum of all moduli

    @classmethod
    def empty(cls, point: Point) -> Self:
        """The sample of no call."""
        return cls(point, [], np.zeros(_PARTS), 0.0)

    def add(self, T: int | None, values: Floats) -> None:
        """Take in one call, unless the sample has that stage already."""
        if T in self.stages:
            return
        self.stages.append(T)
        values = values[:: len(values) // _MOST_CELLS + 1]
        cells = np.arange(len(values))
        weighted = values * (2 + np.cos(cells + 0.7 * (T or 0)))
        self.sums += np.bincount(cells * _PARTS // len(cells), weighted, _PARTS)
        self.scale += float(np.abs(weighted).sum())

    def to_json(self) -> Json:
        """Its entry in a record."""
        return {"point": self.point, "stages": self.stages, "sums": self.sums.tolist(), "scale": self.scale}

    @classmethod
    def from_json(cls, content: Json) -> Self:
        """The sample with this entry."""
        return cls(Point(*content["point"]), content["stages"], np.array(content["sums"]), content["scale"])
