"""The collapse of curves onto value = N0^exponent f((j - j_c) N0^width_exponent).

Each size is compared with the one before it. Scaling holds only near j_c, where a curve is steepest. So the
comparison takes its couplings from the larger size, with a density that follows the square of the slope.
"""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from pqcore.fitting.curves import FEWEST_COUPLINGS, ROUNDING, Curve, Unsupported
from pqcore.physics.lattice import Floats

SAMPLES = 64  # of each pair of sizes
WIDTH_EXPONENTS = (0.05, 3.0)  # the range that is searched
_LARGEST_MISMATCH = 0.15
_FEWEST_SIZES = 3
_SMALLEST_OVERLAP = 0.25
_LARGEST_MISS = 0.1
_LARGEST_DOUBT = 0.2  # of an exponent, relatively
_STARTS = 4
_FAR_OFF = 10.0  # the residual of curves that cannot be compared


class Collapse(NamedTuple):
    """The three estimates, and how far apart the scaled curves remain."""

    j_c: float = np.nan
    width_exponent: float = np.nan
    exponent: float = np.nan
    mismatch: float = np.nan


class _Pair:
    """Two neighbouring sizes. With `are_logarithms`, their values are log|value|."""

    def __init__(self, smaller: Curve, larger: Curve, are_logarithms: bool) -> None:
        self.smaller = smaller
        self.larger = larger
        self.are_logarithms = are_logarithms
        self.log_ratio = float(np.log(larger.N0 / smaller.N0))
        weights = np.diff(larger.values) ** 2 / np.diff(larger.j)
        weights += 1e-9 * weights.mean()  # so that the share rises on a level stretch too
        self._shares = np.append(0.0, np.cumsum(weights)) / weights.sum()  # of the weight, up to each coupling

    def couplings_at(self, shares: Floats) -> Floats:
        """The couplings of the larger size that have these shares of its weight below them."""
        return np.interp(shares, self._shares, self.larger.j)

    def overlap(self, j_c: float, width_exponent: float) -> tuple[float, float]:
        """The shares of the weight between which the smaller size has values too, once it is scaled."""
        ends = j_c + (self.smaller.j[[0, -1]] - j_c) * np.exp(-width_exponent * self.log_ratio)
        low, high = np.interp(ends, self.larger.j, self._shares)
        return low, high

    def samples(self, j_c: float, width_exponent: float) -> tuple[Floats, Floats]:
        """The values of the smaller and of the larger size, at the same scaled couplings."""
        low, high = self.overlap(j_c, width_exponent)
        j = self.couplings_at(low + (high - low) * (np.arange(SAMPLES) + 0.5) / SAMPLES)
        j_of_smaller = j_c + (j - j_c) * np.exp(width_exponent * self.log_ratio)
        return self.smaller.spline(j_of_smaller), self.larger.spline(j)

    def rough_exponent(self, smaller: Floats, larger: Floats) -> float:
        """The exponent that brings some samples of the two sizes to the same height."""
        if self.are_logarithms:
            return float(np.mean(larger - smaller)) / self.log_ratio
        return float(np.log(np.linalg.norm(larger) / np.linalg.norm(smaller))) / self.log_ratio

    def residuals(self, smaller: Floats, larger: Floats, exponent: float) -> Floats:
        """The differences of the scaled samples, in units of the spread of the larger size's."""
        growth = exponent * self.log_ratio
        scaled = smaller + growth if self.are_logarithms else smaller * np.exp(growth)
        return np.nan_to_num((scaled - larger) / larger.std(), nan=_FAR_OFF).clip(-_FAR_OFF, _FAR_OFF)


def _pairs(curves: Sequence[Curve]) -> list[_Pair]:
    """Values of one sign are compared by their logarithms, which splines follow better."""
    signs = np.sign(np.concatenate([curve.values for curve in curves]))
    are_logarithms = bool((signs == signs[0]).all())
    if are_logarithms:
        curves = [Curve(curve.N0, curve.j, np.log(np.abs(curve.values))) for curve in curves]
    return [_Pair(smaller, larger, are_logarithms) for smaller, larger in pairwise(curves)]


def _residuals(estimates: Sequence[float], pairs: list[_Pair]) -> Floats:
    j_c, width_exponent, exponent = estimates
    return np.concatenate([pair.residuals(*pair.samples(j_c, width_exponent), exponent) for pair in pairs])


def _rms(residuals: Floats) -> float:
    return float(np.sqrt(np.mean(residuals**2)))


def _rough_collapse(pairs: list[_Pair], j_c: float, width_exponent: float) -> Collapse:
    samples = [pair.samples(j_c, width_exponent) for pair in pairs]
    exponents = [pair.rough_exponent(*of_pair) for pair, of_pair in zip(pairs, samples, strict=True)]
    exponent = float(np.nan_to_num(np.median(exponents), posinf=0.0, neginf=0.0))
    residuals = [pair.residuals(*of_pair, exponent) for pair, of_pair in zip(pairs, samples, strict=True)]
    return Collapse(j_c, width_exponent, exponent, _rms(np.concatenate(residuals)))


def _starts(pairs: list[_Pair], low: float, high: float) -> list[Collapse]:
    """The best few of a fixed grid. Its j_c crowd where the largest size is steep."""
    where_steep = pairs[-1].couplings_at(np.linspace(0.02, 0.98, 17))
    couplings = np.union1d(where_steep.clip(low, high), np.linspace(low, high, 9))
    grid = product(couplings, np.geomspace(0.1, 2.5, 15))
    tried = [_rough_collapse(pairs, j_c, width_exponent) for j_c, width_exponent in grid]
    return sorted(tried, key=lambda each: each.mismatch)[:_STARTS]


def _refined(pairs: list[_Pair], start: Collapse, low: float, high: float) -> Collapse:
    """The nearest minimum of the mismatch. The solver moves j_c in units of the largest size's width."""
    first_quartile, last_quartile = pairs[-1].couplings_at(np.array([0.25, 0.75]))
    unit = np.array([last_quartile - first_quartile, 1.0, 1.0])
    origin = np.array([start.j_c, 0.0, 0.0])
    least = (np.array([low, WIDTH_EXPONENTS[0], -np.inf]) - origin) / unit
    most = (np.array([high, WIDTH_EXPONENTS[1], np.inf]) - origin) / unit
    found = least_squares(
        lambda steps: _residuals(origin + unit * steps, pairs),
        [0.0, start.width_exponent, start.exponent],
        bounds=(least, most),
        ftol=1e-12,
        xtol=1e-12,
        gtol=1e-12,
    )
    j_c, width_exponent, exponent = (origin + unit * found.x).tolist()
    return Collapse(j_c, width_exponent, exponent, _rms(found.fun))


def _common_range(curves: Sequence[Curve]) -> tuple[float, float]:
    low, high = max(curve.j[0] for curve in curves), min(curve.j[-1] for curve in curves)
    if low >= high:
        raise Unsupported("the sizes have no range of j in common")
    return low, high


def _best_collapse(curves: Sequence[Curve]) -> Collapse:
    low, high = _common_range(curves)
    pairs = _pairs(curves)
    with np.errstate(all="ignore"):  # a poor guess may leave two curves with no overlap
        minima = [_refined(pairs, start, low, high) for start in _starts(pairs, low, high)]
    return min(minima, key=lambda each: each.mismatch)


def _require_curves(curves: Sequence[Curve]) -> None:
    if len(curves) < _FEWEST_SIZES:
        raise Unsupported(f"it needs {_FEWEST_SIZES} sizes with {FEWEST_COUPLINGS} couplings each")
    for curve in curves:
        if np.ptp(curve.values) <= ROUNDING * np.abs(curve.values).max():
            raise Unsupported(f"the curve of N0 = {curve.N0:.0f} does not change with j")


def _require_fine_grid(pairs: list[_Pair]) -> None:
    """Each spline must follow its curve in the steepest part, measured against the change over that part."""
    for pair in pairs:
        curve = pair.larger
        steep = pair.couplings_at((np.arange(SAMPLES) + 0.5) / SAMPLES)
        nearest = np.abs(curve.j - steep[:, None]).argmin(axis=1).clip(1, len(curve.j) - 2)
        misses = np.array([curve.miss_at(position) for position in nearest])
        if _rms(misses) > _LARGEST_MISS * curve.spline(steep).std():
            raise Unsupported(
                f"the couplings are too far apart for N0 = {curve.N0:.0f}; add some near j = {np.median(steep):.4g}"
            )


def _looseness(pairs: list[_Pair], found: Collapse) -> float:
    """How far the width exponent can move, with j_c and the exponent refitted, before the squared mismatch doubles."""
    slopes = approx_fprime(found[:3], lambda estimates: _residuals(estimates, pairs), [1e-9, 1e-6, 1e-6])
    of_width, of_others = slopes[:, 1], slopes[:, [0, 2]]
    left_over = of_width - of_others @ np.linalg.lstsq(of_others, of_width)[0]
    return max(found.mismatch, 1e-4) / max(_rms(left_over), 1e-300)  # even a perfect collapse may be one of many


def _require_collapsed(curves: Sequence[Curve], found: Collapse) -> None:
    low, high = _common_range(curves)
    pairs = _pairs(curves)
    if found.width_exponent < 1.01 * WIDTH_EXPONENTS[0]:
        raise Unsupported("the curves do not get narrower as N0 grows")
    if min(found.j_c - low, high - found.j_c) < 1e-6 * (high - low):
        raise Unsupported(f"no j_c between {low:.6g} and {high:.6g} fits best; add couplings on both sides of it")
    _require_fine_grid(pairs)
    overlaps = [np.ptp(pair.overlap(found.j_c, found.width_exponent)) for pair in pairs]
    if min(overlaps) < _SMALLEST_OVERLAP or found.width_exponent > 0.99 * WIDTH_EXPONENTS[1]:
        raise Unsupported("the scaled curves hardly overlap; give the smaller sizes a wider range of j")
    if found.mismatch > _LARGEST_MISMATCH:
        raise Unsupported(f"the curves do not collapse: the least mismatch is {found.mismatch:.2g}")
    if _looseness(pairs, found) > _LARGEST_DOUBT * found.width_exponent:
        raise Unsupported("other exponents fit nearly as well; add couplings or larger sizes near the transition")


def _require_stable(found: Collapse, without_smallest: Collapse) -> None:
    scales = {"width_exponent": found.width_exponent, "exponent": max(1.0, abs(found.exponent))}
    for name, scale in scales.items():
        before, after = getattr(found, name), getattr(without_smallest, name)
        if abs(after - before) > _LARGEST_DOUBT * scale:
            raise Unsupported(
                f"{name} moves from {before:.2f} to {after:.2f} without the smallest size; add larger ones"
            )


def collapse(curves: Sequence[Curve]) -> tuple[Collapse, Collapse]:
    """The best collapse of all sizes, and that without the smallest. Unsupported if the curves have none."""
    curves = [curve for curve in curves if len(curve.j) >= FEWEST_COUPLINGS]
    _require_curves(curves)
    found = _best_collapse(curves)
    _require_collapsed(curves, found)
    without_smallest = _best_collapse(curves[1:])
    _require_stable(found, without_smallest)
    return found, without_smallest
