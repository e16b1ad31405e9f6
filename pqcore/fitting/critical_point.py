"""Where the peak of the susceptibility goes as N0 grows: j_crit - j_c as N0^-w, and its height as N0^g."""

from typing import NamedTuple

import numpy as np

from pqcore.fitting import limits
from pqcore.fitting.limits import Limit
from pqcore.physics.lattice import Floats

_ROUNDING_OF_A_PLACE = 1e-9  # in spans of the search
_SHARED_ERROR = 0.2  # of the error of the height's exponent


class CriticalPoint(NamedTuple):
    """The three limits, each with its error."""

    j_c: Limit
    width_exponent: Limit
    susceptibility_exponent: Limit


def _without_j_c(reason: str, susceptibility_exponent: Limit | None = None) -> CriticalPoint:
    refused = Limit(reason=reason)
    return CriticalPoint(refused, refused, susceptibility_exponent or refused)


def _no_surer_than(limit: Limit, error: float) -> Limit:
    return limit if limit.reason else limit._replace(error=max(limit.error, error))


def critical_point(sizes: Floats, j_crit: Floats, heights: Floats, spans: Floats) -> CriticalPoint:
    """All four are by ascending size, and j_crit is NaN where the range has no peak."""
    has_no_peak = np.isnan(j_crit)
    if has_no_peak[-1]:
        return _without_j_c("the largest size has no peak in the range; widen it, if there is a transition")
    # The peak of a small size may still lie outside the range.
    last_run = limits.after_the_last(has_no_peak)
    sizes, j_crit, heights, spans = sizes[last_run], j_crit[last_run], heights[last_run], spans[last_run]

    growth = limits.exponent_limit(sizes, heights, limits.LAST_DIGITS + 1e-16 * sizes)
    if growth.reason:
        hint = "; or widen the range, since the smaller sizes have no peak in it" if has_no_peak.any() else ""
        return _without_j_c(f"it is not clear whether the peak keeps growing: {growth.reason}{hint}")
    if growth.value <= growth.error:
        reason = "the peak stops growing, as far as these sizes show: its exponent is 0 within its error"
        return _without_j_c(reason, growth)

    rounding = _ROUNDING_OF_A_PLACE * spans + 2 * np.spacing(np.abs(j_crit))
    j_c = limits.limit(sizes, j_crit, rounding)
    # The place and the height feel the same corrections. Near a crossover, one may seem settled by chance.
    least_error = _SHARED_ERROR * growth.error
    j_c = _no_surer_than(j_c, least_error * abs(j_c.value - j_crit[-1]))
    if np.ptp(j_crit[-3:]) <= 100 * rounding[-3:].max():
        return CriticalPoint(j_c, Limit(reason="j_crit does not move with N0, so it shows no width"), growth)
    return CriticalPoint(j_c, _no_surer_than(limits.approach_exponent(sizes, j_crit, rounding), least_error), growth)
