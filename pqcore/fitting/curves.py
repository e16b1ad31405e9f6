"""A quantity against j for one size, and the coupling at which two such curves cross."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from pqcore.physics.lattice import Floats

# A cubic goes through any four points, so only a fifth shows whether it follows the curve.
FEWEST_COUPLINGS = 5
# Values that differ by less than this, relatively, may differ by rounding alone.
ROUNDING = 1e-10
_NEIGHBOURS = 6

# How far a spline may miss a value beside the crossing, in units of the change in the curves' difference there.
_LARGEST_MISS = 0.3
_MOST_NAMED = 4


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


def _common_couplings(first: Curve, second: Curve) -> Floats:
    """The couplings of either curve, within the range that both cover."""
    couplings = np.union1d(first.j, second.j)
    return couplings[(couplings >= max(first.j[0], second.j[0])) & (couplings <= min(first.j[-1], second.j[-1]))]


def _brackets(first: Curve, second: Curve) -> list[tuple[float, float]]:
    """Each pair of couplings between which the difference changes sign."""
    couplings = _common_couplings(first, second)
    if len(couplings) < 2:
        raise Unsupported("the two sizes have no range of j in common")
    one, other = first.spline(couplings), second.spline(couplings)
    # Far from a transition, curves may be equal but for rounding. The sign of that is no crossing.
    differs = np.abs(one - other) > ROUNDING * np.maximum(np.abs(one), np.abs(other))
    couplings, is_above = couplings[differs], (one > other)[differs]
    return [(couplings[before], couplings[before + 1]) for before in np.flatnonzero(is_above[1:] != is_above[:-1])]


def _miss_around(curve: Curve, j: float) -> float:
    """How far the spline misses the values on both sides of `j`, for each unit of the step between them."""
    after = int(np.clip(curve.j.searchsorted(j), 1, len(curve.j) - 1))
    return max(curve.miss_at(after - 1), curve.miss_at(after)) / (curve.j[after] - curve.j[after - 1])


def crossing(first: Curve, second: Curve) -> float:
    """The one j at which two curves cross, by cubic splines. Unsupported if there is none, or more than one."""
    if min(len(first.j), len(second.j)) < FEWEST_COUPLINGS:
        raise Unsupported(f"each of the two sizes needs {FEWEST_COUPLINGS} couplings")
    brackets = _brackets(first, second)
    if not brackets:
        raise Unsupported("the curves do not cross")
    if len(brackets) > 1:
        near = ", ".join(f"{(low + high) / 2:.4g}" for low, high in brackets[:_MOST_NAMED])
        more = " and more" if len(brackets) > _MOST_NAMED else ""
        raise Unsupported(f"the curves cross {len(brackets)} times, near j = {near}{more}; select a range with one")

    def difference(j: float) -> float:
        return float(first.spline(j) - second.spline(j))

    ((low, high),) = brackets
    j = float(brentq(difference, low, high, xtol=1e-15))
    steepness = abs(difference(high) - difference(low)) / (high - low)
    if max(_miss_around(first, j), _miss_around(second, j)) > _LARGEST_MISS * steepness:
        raise Unsupported(f"the couplings are too far apart to place it; add some between {low:.6g} and {high:.6g}")
    return j
