"""A quantity along one dimension: where two such curves cross, and where one has its maximum."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from pqcore.fitting.reasons import ROUNDING, Unsupported, labels_of
from pqcore.physics.lattice import Floats

# A cubic goes through any four points, so only a fifth shows whether it follows the curve.
FEWEST_LABELS = 5
_NEIGHBOURS = 6
_MOST_UNEVEN = 4.0

# Beside a crossing, in units of the change in the curves' difference across the step.
_LARGEST_MISS = 0.3
_LARGEST_DOUBT = 0.2
# Beside a maximum, in units of how far it rises above its neighbours.
_LARGEST_MISS_OF_A_PEAK = 0.15
_LARGEST_DOUBT_OF_A_PEAK = 0.03

_MOST_NAMED = 4


@dataclass(frozen=True)
class Curve:
    """Finite values at the ascending labels `x` of the dimension `dim`."""

    dim: str
    x: Floats
    values: Floats
    N0: float = np.nan  # if it is one of a family of sizes

    @cached_property
    def spline(self) -> CubicSpline:
        """The values between the labels."""
        return CubicSpline(self.x, self.values)

    @property
    def is_level(self) -> bool:
        """Whether its values differ by rounding alone."""
        return bool(np.ptp(self.values) <= ROUNDING * np.abs(self.values).max())

    def step_at(self, x: float) -> int:
        """The step that holds `x`. The step k leads from the label k to the label k + 1."""
        return int(np.clip(self.x.searchsorted(x), 1, len(self.x) - 1)) - 1

    def miss_at(self, position: int) -> float:
        """By how much a spline through its neighbours misses one value. That is large if the grid is too coarse."""
        near = np.arange(max(0, position - _NEIGHBOURS), min(len(self.x), position + _NEIGHBOURS + 1))
        others = near[near != position]
        predicted = CubicSpline(self.x[others], self.values[others])(self.x[position])
        return float(abs(predicted - self.values[position]))

    def miss_beside(self, step: int) -> float:
        """The larger miss at the two ends of a step."""
        return max(self.miss_at(step), self.miss_at(step + 1))

    def doubt_within(self, step: int) -> float:
        """How far the spline may be off in the middle of a step.

        Each end of a hole in the grid has a close neighbour, so no value is missed there. But the three cubics through
        the step and two more values disagree within it. The wider it is than the steps beside it, the more they hide.
        """
        middle = self.x[step : step + 2].mean()
        firsts = np.clip([step - 2, step - 1, step], 0, len(self.x) - 4)
        cubics = [Polynomial.fit(self.x[first : first + 4], self.values[first : first + 4], 3) for first in firsts]
        disagreement = max(abs(cubic(middle) - self.spline(middle)) for cubic in cubics)
        lengths = np.diff(self.x)
        unevenness = lengths[step] / lengths[max(0, step - 1) : step + 2].min()
        return float(disagreement * min(unevenness, _MOST_UNEVEN))


def curve_of(dim: str, x: Floats, values: Floats, N0: float = np.nan) -> Curve:
    """The curve of those `values` that are finite."""
    exists = np.isfinite(values)
    return Curve(dim, x[exists], values[exists], float(N0))


def curves_of(sizes: Floats, dim: str, x: Floats, values: Floats) -> list[Curve]:
    """The curve of each size that has any value. `values` is (sizes, x), and both ascend."""
    curves = [curve_of(dim, x, row, N0) for N0, row in zip(sizes, values, strict=True)]
    return [curve for curve in curves if len(curve.x)]


def _too_coarse(dim: str, low: float, high: float) -> Unsupported:
    return Unsupported(f"the {labels_of(dim)} are too far apart to place it; add some between {low:.6g} and {high:.6g}")


def _some_places(dim: str, places: list[float]) -> str:
    more = " and more" if len(places) > _MOST_NAMED else ""
    return f"near {dim} = {', '.join(f'{x:.4g}' for x in places[:_MOST_NAMED])}{more}"


def _common_labels(first: Curve, second: Curve) -> Floats:
    """The labels of either curve, within the range that both cover."""
    x = np.union1d(first.x, second.x)
    return x[(x >= max(first.x[0], second.x[0])) & (x <= min(first.x[-1], second.x[-1]))]


def _brackets(first: Curve, second: Curve) -> list[tuple[float, float]]:
    """Each pair of labels between which the difference changes sign."""
    x = _common_labels(first, second)
    if len(x) < 2:
        raise Unsupported(f"the two sizes have no range of {first.dim} in common")
    one, other = first.spline(x), second.spline(x)
    # Far from a transition, curves may be equal but for rounding. The sign of that is no crossing.
    differs = np.abs(one - other) > ROUNDING * np.maximum(np.abs(one), np.abs(other))
    x, is_above = x[differs], (one > other)[differs]
    return [(x[before], x[before + 1]) for before in np.flatnonzero(is_above[1:] != is_above[:-1])]


def crossing(first: Curve, second: Curve) -> float:
    """The one label at which two curves cross, by cubic splines. Unsupported if there is none, or more than one."""
    if min(len(first.x), len(second.x)) < FEWEST_LABELS:
        raise Unsupported(f"each of the two sizes needs {FEWEST_LABELS} {labels_of(first.dim)}")
    brackets = _brackets(first, second)
    if not brackets:
        raise Unsupported("the curves do not cross")
    if len(brackets) > 1:
        places = _some_places(first.dim, [(low + high) / 2 for low, high in brackets])
        raise Unsupported(f"the curves cross {len(brackets)} times, {places}; select a range with one")

    def difference(x: float) -> float:
        return float(first.spline(x) - second.spline(x))

    ((low, high),) = brackets
    x = float(brentq(difference, low, high, xtol=1e-15 * min(1.0, high - low)))
    steepness = abs(difference(high) - difference(low)) / (high - low)
    misses, doubts = [], []
    for curve in (first, second):
        step = curve.step_at(x)
        change = steepness * (curve.x[step + 1] - curve.x[step])
        misses.append(curve.miss_beside(step) / change)
        doubts.append(curve.doubt_within(step) / change)
    if max(misses) > _LARGEST_MISS or sum(doubts) > _LARGEST_DOUBT:
        raise _too_coarse(first.dim, low, high)
    return x


def maximum(curve: Curve) -> tuple[float, float]:
    """The position and the height of the highest point of the spline. Unsupported unless it is one clear peak."""
    x, values = curve.x, curve.values
    if len(x) < FEWEST_LABELS:
        raise Unsupported(f"it needs {FEWEST_LABELS} {labels_of(curve.dim)}")
    if curve.is_level:
        raise Unsupported(f"the curve does not change with {curve.dim}")
    rounding = ROUNDING * np.abs(values).max()
    higher_end = 0 if values[0] >= values[-1] else -1
    top = int(values.argmax())
    if values[top] <= values[higher_end] + rounding:
        raise Unsupported(f"the curve is highest at its end, {curve.dim} = {x[higher_end]:.6g}; widen the range")
    (tied,) = np.nonzero(values >= values[top] - rounding)
    if tied[-1] - tied[0] > 1:
        raise Unsupported(f"its maximum stands {_some_places(curve.dim, x[tied].tolist())}; select a range with one")

    turns = curve.spline.derivative().roots(extrapolate=False)
    position = float(max(turns[np.isfinite(turns)], key=curve.spline))
    height = float(curve.spline(position))
    rise = height - values[max(0, top - _NEIGHBOURS) : top + _NEIGHBOURS + 1].min()
    # The true peak may lie on either side of the highest value.
    for step in sorted({top - 1, top, curve.step_at(position)}):
        is_missed = curve.miss_beside(step) > _LARGEST_MISS_OF_A_PEAK * rise
        if is_missed or curve.doubt_within(step) > _LARGEST_DOUBT_OF_A_PEAK * rise:
            raise _too_coarse(curve.dim, x[min(step, top - 1)], x[max(step, top) + 1])
    return position, height
