"""The collapse of curves onto value = N0^exponent f((x - centre) N0^width_exponent). Along j, the centre is j_c.

Each size is compared with the one before it. Scaling holds only near the centre, where a curve is steepest. So the
comparison takes its x from the larger size, with a density that follows the square of the slope.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from pqcore.fitting.curves import FEWEST_LABELS, Curve
from pqcore.fitting.reasons import Unsupported, labels_of
from pqcore.physics.lattice import Floats

SAMPLES = 64  # of each pair of sizes
WIDTH_EXPONENTS = (0.05, 3.0)  # the range that is searched
_STEEP_END = 0.9  # of the steepest slope
_LARGEST_MISMATCH = 0.15
_FEWEST_SIZES = 3
_SMALLEST_SPAN = 2.0  # of the sizes
_SMALLEST_OVERLAP = 0.25
_LARGEST_MISS = 0.1
_LARGEST_DOUBT = 0.2  # of an exponent, relatively
_LARGEST_MOVE = 0.3  # of the centre, in widths of the largest size
_SMALL_DRIFT = 0.02  # of an exponent, from one pair of sizes to the next
_STARTS = 4
_FAR_OFF = 10.0  # the residual of curves that cannot be compared


class Collapse(NamedTuple):
    """The three estimates, and how far apart the scaled curves remain. NaN stands for what is not known."""

    centre: float = np.nan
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
        self._shares = _shares_of_weight(larger)

    def labels_at(self, shares: Floats) -> Floats:
        """The x of the larger size that have these shares of its weight below them."""
        return np.interp(shares, self._shares, self.larger.x)

    def overlap(self, centre: float, width_exponent: float) -> tuple[float, float]:
        """The shares of the weight between which the smaller size has values too, once it is scaled."""
        ends = centre + (self.smaller.x[[0, -1]] - centre) * np.exp(-width_exponent * self.log_ratio)
        low, high = np.interp(ends, self.larger.x, self._shares)
        return low, high

    def samples(self, centre: float, width_exponent: float) -> tuple[Floats, Floats]:
        """The values of the smaller and of the larger size, at the same scaled x."""
        low, high = self.overlap(centre, width_exponent)
        x = self.labels_at(low + (high - low) * (np.arange(SAMPLES) + 0.5) / SAMPLES)
        x_of_smaller = centre + (x - centre) * np.exp(width_exponent * self.log_ratio)
        return self.smaller.spline(x_of_smaller), self.larger.spline(x)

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


def _shares_of_weight(curve: Curve) -> Floats:
    """The share of the integral of the squared slope that lies below each x."""
    weights = np.diff(curve.values) ** 2 / np.diff(curve.x)
    weights += 1e-9 * weights.mean()  # so that the share rises on a level stretch too
    return np.append(0.0, np.cumsum(weights)) / weights.sum()


def _width(curve: Curve) -> float:
    """The range of x that holds the middle half of the steep part."""
    return float(np.ptp(np.interp([0.25, 0.75], _shares_of_weight(curve), curve.x)))


def _logarithm(curve: Curve) -> Curve:
    return replace(curve, values=np.log(np.abs(curve.values)))


def _suit_logarithms(curves: Sequence[Curve]) -> bool:
    """Splines follow logarithms better. But where a curve falls toward 0, its logarithm outweighs the transition."""
    signs = np.sign(np.concatenate([curve.values for curve in curves]))
    if not (signs == signs[0]).all():
        return False
    largest = _logarithm(curves[-1])
    slopes = np.diff(largest.values) / np.diff(largest.x)
    fall_at_an_end = max(slopes[0], -slopes[-1])
    return bool(fall_at_an_end < _STEEP_END * np.abs(slopes).max())


def _pairs(curves: Sequence[Curve]) -> list[_Pair]:
    are_logarithms = _suit_logarithms(curves)
    if are_logarithms:
        curves = [_logarithm(curve) for curve in curves]
    return [_Pair(smaller, larger, are_logarithms) for smaller, larger in pairwise(curves)]


def _common_range(pairs: list[_Pair]) -> tuple[float, float]:
    curves = [pairs[0].smaller, *(pair.larger for pair in pairs)]
    low, high = max(curve.x[0] for curve in curves), min(curve.x[-1] for curve in curves)
    if low >= high:
        raise Unsupported(f"the sizes have no range of {curves[0].dim} in common")
    return low, high


def _residuals(estimates: Floats, pairs: list[_Pair]) -> Floats:
    centre, width_exponent, exponent = estimates
    return np.concatenate([pair.residuals(*pair.samples(centre, width_exponent), exponent) for pair in pairs])


def _rms(residuals: Floats) -> float:
    return float(np.sqrt(np.mean(residuals**2)))


def _rough_collapse(pairs: list[_Pair], centre: float, width_exponent: float, exponent: float) -> Collapse:
    samples = [pair.samples(centre, width_exponent) for pair in pairs]
    if np.isnan(exponent):
        exponents = [pair.rough_exponent(*of_pair) for pair, of_pair in zip(pairs, samples, strict=True)]
        exponent = float(np.nan_to_num(np.median(exponents), posinf=0.0, neginf=0.0))
    residuals = [pair.residuals(*of_pair, exponent) for pair, of_pair in zip(pairs, samples, strict=True)]
    return Collapse(centre, width_exponent, exponent, _rms(np.concatenate(residuals)))


def _starts(pairs: list[_Pair], fixed: Collapse) -> list[Collapse]:
    """The best few of a fixed grid. Its centres crowd where the largest size is steep."""
    low, high = _common_range(pairs)
    where_steep = pairs[-1].labels_at(np.linspace(0.02, 0.98, 17))
    centres = np.union1d(where_steep.clip(low, high), np.linspace(low, high, 9))
    widths = np.geomspace(0.1, 2.5, 15)
    grid = product(
        centres if np.isnan(fixed.centre) else [fixed.centre],
        widths if np.isnan(fixed.width_exponent) else [fixed.width_exponent],
    )
    tried = [_rough_collapse(pairs, centre, width_exponent, fixed.exponent) for centre, width_exponent in grid]
    return sorted(tried, key=lambda each: each.mismatch)[:_STARTS]


def _refined(pairs: list[_Pair], start: Collapse, fixed: Collapse) -> Collapse:
    """The nearest minimum of the mismatch. The solver moves the centre in units of the largest size's width."""
    is_free = np.isnan(fixed[:3])
    if not is_free.any():
        return start
    low, high = _common_range(pairs)
    unit = np.array([_width(pairs[-1].larger), 1.0, 1.0])
    origin = np.array([start.centre, 0.0, 0.0])

    def in_units(estimates: Sequence[float]) -> Floats:
        return ((np.array(estimates) - origin) / unit)[is_free]

    def estimates_at(steps: Floats) -> Floats:
        estimates = np.array(start[:3])
        estimates[is_free] = origin[is_free] + unit[is_free] * steps
        return estimates

    found = least_squares(
        lambda steps: _residuals(estimates_at(steps), pairs),
        in_units(start[:3]),
        bounds=(in_units([low, WIDTH_EXPONENTS[0], -np.inf]), in_units([high, WIDTH_EXPONENTS[1], np.inf])),
        ftol=1e-12,
        xtol=1e-12,
        gtol=1e-12,
    )
    centre, width_exponent, exponent = estimates_at(found.x).tolist()
    return Collapse(centre, width_exponent, exponent, _rms(found.fun))


@np.errstate(all="ignore")  # a poor guess may leave two curves with no overlap
def _best_collapse(pairs: list[_Pair], fixed: Collapse) -> Collapse:
    minima = [_refined(pairs, start, fixed) for start in _starts(pairs, fixed)]
    return min(minima, key=lambda each: each.mismatch)


def _require_curves(curves: Sequence[Curve], dim: str) -> None:
    if len(curves) < _FEWEST_SIZES:
        raise Unsupported(f"it needs {_FEWEST_SIZES} sizes with {FEWEST_LABELS} {labels_of(dim)} each")
    # Close sizes always collapse, and their exponents are then all corrections to scaling.
    if curves[-1].N0 < _SMALLEST_SPAN * curves[0].N0:
        raise Unsupported(f"the sizes span too little; the largest must be {_SMALLEST_SPAN:g} times the smallest")
    for curve in curves:
        if curve.is_level:
            raise Unsupported(f"the curve of N0 = {curve.N0:.0f} does not change with {dim}")


def _require_fine_grid(pairs: list[_Pair]) -> None:
    """Each spline must follow its curve in the steepest part, measured against the change over that part."""
    for pair in pairs:
        curve = pair.larger
        steep = pair.labels_at((np.arange(SAMPLES) + 0.5) / SAMPLES)
        nearest = np.abs(curve.x - steep[:, None]).argmin(axis=1).clip(1, len(curve.x) - 2)
        misses = np.array([curve.miss_at(position) for position in nearest])
        doubts = np.array([curve.doubt_within(curve.step_at(x)) for x in steep])
        if max(_rms(misses), _rms(doubts) / 2) > _LARGEST_MISS * curve.spline(steep).std():
            raise Unsupported(
                f"the {labels_of(curve.dim)} are too far apart for N0 = {curve.N0:.0f}; "
                f"add some near {curve.dim} = {np.median(steep):.4g}"
            )


def _looseness(pairs: list[_Pair], found: Collapse, fixed: Collapse) -> float:
    """How far the width exponent can move, with the others refitted, before the squared mismatch doubles."""
    steps = [1e-7 * _width(pairs[-1].larger), 1e-6, 1e-6]
    slopes = approx_fprime(found[:3], lambda estimates: _residuals(estimates, pairs), steps)
    of_width = slopes[:, 1]
    of_others = slopes[:, [np.isnan(fixed.centre), False, np.isnan(fixed.exponent)]]
    left_over = of_width - of_others @ np.linalg.lstsq(of_others, of_width)[0]
    return max(found.mismatch, 1e-4) / max(_rms(left_over), 1e-300)  # even a perfect collapse may be one of many


def _require_inside(curves: Sequence[Curve], pairs: list[_Pair], found: Collapse, fixed: Collapse) -> None:
    """The best estimates may not lie at an end of the ranges that are searched."""
    dim = curves[0].dim
    low, high = _common_range(pairs)
    is_centre_free = np.isnan(fixed.centre)
    is_at_an_end = is_centre_free and min(found.centre - low, high - found.centre) < 1e-6 * (high - low)
    if np.isnan(fixed.width_exponent) and found.width_exponent < 1.01 * WIDTH_EXPONENTS[0]:
        # With its centre out of reach, the fit gives up on the width too. So the curves themselves must tell.
        narrowing = np.log(_width(curves[0]) / _width(curves[-1])) / np.log(curves[-1].N0 / curves[0].N0)
        if narrowing < 4 * WIDTH_EXPONENTS[0]:
            raise Unsupported("the curves do not get narrower as N0 grows")
        if not is_centre_free:
            raise Unsupported(f"the curves do not get narrower around {dim}_c = {fixed.centre:.6g}")
        is_at_an_end = True
    if is_at_an_end:
        raise Unsupported(
            f"no {dim}_c between {low:.6g} and {high:.6g} fits best; add {labels_of(dim)} on both sides of it, "
            "or hold it fixed"
        )


def _require_collapsed(pairs: list[_Pair], found: Collapse, fixed: Collapse) -> None:
    dim = pairs[0].larger.dim
    _require_fine_grid(pairs)
    is_width_free = np.isnan(fixed.width_exponent)
    overlaps = [np.ptp(pair.overlap(found.centre, found.width_exponent)) for pair in pairs]
    if min(overlaps) < _SMALLEST_OVERLAP or (is_width_free and found.width_exponent > 0.99 * WIDTH_EXPONENTS[1]):
        raise Unsupported(f"the scaled curves hardly overlap; give the smaller sizes a wider range of {dim}")
    if found.mismatch > _LARGEST_MISMATCH:
        raise Unsupported(f"the curves do not collapse: the least mismatch is {found.mismatch:.2g}")
    if is_width_free and _looseness(pairs, found, fixed) > _LARGEST_DOUBT * found.width_exponent:
        raise Unsupported(
            f"other exponents fit nearly as well; add {labels_of(dim)} or larger sizes near the transition"
        )


def _require_stable(found: Collapse, of_larger: Collapse, largest: Curve, which: str) -> None:
    """`of_larger` is the collapse of the larger sizes, and `which` says which those are."""
    most_allowed = {
        "width_exponent": _LARGEST_DOUBT * found.width_exponent,
        "exponent": _LARGEST_DOUBT * max(1.0, abs(found.exponent)),
        "centre": _LARGEST_MOVE * _width(largest),
    }
    for name, allowed in most_allowed.items():
        before, after = getattr(found, name), getattr(of_larger, name)
        if abs(after - before) > allowed:
            moved = f"{largest.dim}_c" if name == "centre" else name
            raise Unsupported(
                f"{moved} moves from {before:.3g} to {after:.3g} {which}; the sizes are too small, "
                "or there is no power-law transition"
            )


@np.errstate(all="ignore")
def _doubt_about(pairs: list[_Pair], found: Collapse, fixed: Collapse) -> str:
    """Corrections to scaling fade as N0 grows. What drifts ever faster is leaving a transition, as in a weak field."""
    if len(pairs) < 3:
        return ""
    last = pairs[-3:]
    of_each_pair = [_refined([pair], found, fixed) for pair in last]
    middles = [np.log(pair.smaller.N0) + pair.log_ratio / 2 for pair in last]
    for name in ("width_exponent", "exponent"):
        drifts = np.diff([getattr(each, name) for each in of_each_pair])
        earlier_rate, last_rate = np.abs(drifts / np.diff(middles))
        if abs(drifts[-1]) > _SMALL_DRIFT and last_rate > earlier_rate:
            return (
                f"doubt this fit: {name} drifts ever faster as N0 grows; there may be no transition, "
                f"or too few {labels_of(last[-1].larger.dim)} near it"
            )
    return ""


class CollapseFit(NamedTuple):
    """What `collapse` finds."""

    of_all: Collapse
    without_smallest: Collapse
    doubt: str  # empty if there is none


def collapse(curves: Sequence[Curve], dim: str, fixed: Collapse) -> CollapseFit:
    """The best collapse along `dim`. `fixed` has the estimates that are known. Unsupported if the curves have none."""
    curves = [curve for curve in curves if len(curve.x) >= FEWEST_LABELS]
    _require_curves(curves, dim)
    pairs = _pairs(curves)
    found = _best_collapse(pairs, fixed)
    _require_inside(curves, pairs, found, fixed)
    _require_collapsed(pairs, found, fixed)
    largest = pairs[-1].larger
    without_smallest = _best_collapse(pairs[1:], fixed)
    _require_stable(found, without_smallest, largest, "without the smallest size")
    # A logarithm or a crossover drifts a little at every size, which only the last sizes on their own show.
    if len(pairs) > 2:
        _require_stable(found, _best_collapse(pairs[-1:], fixed), largest, "for the two largest sizes alone")
    return CollapseFit(found, without_smallest, _doubt_about(pairs, found, fixed))
