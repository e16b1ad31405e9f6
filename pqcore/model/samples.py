"""A few numbers that sum up what a model's function has returned at one point.

A table of scalars holds none of those values, and may have taken hours. With these in its record, a later run can
call the function again and compare.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np

from pqcore.common.identity import Json
from pqcore.model.models import Model
from pqcore.model.points import Point, spread_positions
from pqcore.physics.lattice import Floats, Integers

_PARTS = 6  # of a row, each with a sum of its own
_MOST_CELLS = 1024  # of a longer row, neighbours are added up first
_MOST_STAGES = 4096


def spread_evenly(items: Sequence[Any] | Floats, most: int) -> list[Any]:
    """At most so many of some items, with the first and the last."""
    return [items[place] for place in spread_positions(len(items), most)]


def is_sampled(T: int | None, N0: int, model: Model) -> bool:
    """Whether a stage counts. All do under a protocol, which may have a lone kick, and at a small size."""
    return T is None or model.is_protocol or T % (1 + (N0 - 1) // _MOST_STAGES) == 0


@cache
def _parts_and_weights(count: int) -> tuple[Integers, Floats]:
    cells = np.arange(count)
    return cells * _PARTS // count, 2 + np.cos(cells)


@dataclass
class Sample:
    """Weighted sums over M and over some stages. The weights are irregular, so that no symmetry hides a change."""

    point: Point
    stages: set[int | None]  # None for a fixed energy
    sums: Floats
    scale: float  # the sum of all moduli
    integers: Sequence[str]  # the labels that were given as integers. The code's digest does not show that

    @classmethod
    def empty(cls, point: Point, integers: Sequence[str]) -> Self:
        """The sample of no call."""
        return cls(point, set(), np.zeros(_PARTS), 0.0, integers)

    def add(self, T: int | None, values: Floats) -> None:
        """Take in one call, unless the sample has that stage already."""
        if T in self.stages:
            return
        self.stages.add(T)
        self.scale += float(np.abs(values).sum())
        if len(values) > _MOST_CELLS:
            values = np.add.reduceat(values, np.arange(0, len(values), 1 + len(values) // _MOST_CELLS))
        parts, weights = _parts_and_weights(len(values))
        self.sums += (2 + math.cos(T or 0)) * np.bincount(parts, weights * values, _PARTS)

    def to_json(self) -> Json:
        """Its entry in a record. All stages from 0 on are given by their number."""
        is_all = self.stages == set(range(len(self.stages)))
        stages = len(self.stages) if is_all else sorted(self.stages, key=lambda T: T or 0)
        content = {"point": self.point, "stages": stages, "sums": self.sums.tolist(), "scale": self.scale}
        return content | {"integers": self.integers} if self.integers else content

    @classmethod
    def from_json(cls, content: Json) -> Self:
        """The sample with this entry."""
        stages = range(content["stages"]) if isinstance(content["stages"], int) else content["stages"]
        sums = np.array(content["sums"])
        return cls(Point(*content["point"]), set(stages), sums, content["scale"], content.get("integers", []))
