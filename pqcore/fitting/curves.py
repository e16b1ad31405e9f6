"""A quantity against j, for one size: what crossings and collapses are made from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from pqcore.physics.lattice import Floats

# A cubic goes through any four points, so only a fifth shows whether it follows the curve.
FEWEST_COUPLINGS = 5
# Values that differ by less than this, relatively, may differ by rounding alone.
ROUNDING = 1e-10
_NEIGHBOURS = 6


class Unsupported(Exception):
    """The data do not support an estimate. The message is the reason."""


@dataclass(frozen=True)
class Curve:
    """The finite values of one size, at ascending j."""

    N0: float
    j: Floats
    values: Floats

    @cached_property
    def spline(self) -> CubicSpline:
        """The values between the couplings."""
        return CubicSpline(self.j, self.values)

    def miss_at(self, position: int) -> float:
        """By how much a spline through its neighbours misses one value. That is large if the grid is too coarse."""
        near = np.arange(max(0, position - _NEIGHBOURS), min(len(self.j), position + _NEIGHBOURS + 1))
        others = near[near != position]
        predicted = CubicSpline(self.j[others], self.values[others])(self.j[position])
        return float(abs(predicted - self.values[position]))


def curves_of(sizes: Floats, couplings: Floats, values: Floats) -> list[Curve]:
    """The curve of each size that has any value. `values` is (sizes, couplings), and both ascend."""
    curves = []
    for N0, row in zip(sizes, values, strict=True):
        exists = np.isfinite(row)
        if exists.any():
            curves.append(Curve(float(N0), couplings[exists], row[exists]))
    return curves
