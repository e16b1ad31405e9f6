"""The limit of a sequence over N0, with an error.

Over sizes in a constant ratio, corrections that are powers of N0 make the sequence s + a r^n + b r'^n + ...
Wynn's epsilon algorithm removes one such term in each of its even columns. Other sizes are first put on such a ladder.
`sizes` ascend, and no value is NaN.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from pqcore.fitting.reasons import ROUNDING, Unsupported
from pqcore.physics.lattice import Floats

LAST_DIGITS = 1e-13  # the relative error of an exact value, unless the caller knows better
_FEWEST_VALUES = 4
_MOST_VALUES = 14  # earlier ones only add rounding

SMALLEST_RATIO = 1.4  # of a ladder's sizes. With closer ones, a correction would shrink too slowly to be seen
_USUAL_RATIO = 2.0
_CLOSEST_RATIO = 1.15  # of the sizes that it is interpolated from. Closer ones would only magnify rounding
_NEIGHBOURS = 6  # of an interpolation
_OMEGA_RANGE = 0.1, 4.0
_USUAL_OMEGAS = 1.0, 1 / 2, 1 / 3, 1 / 4

# These were chosen on TUNING of tests/fitting/known_limits.py. r is the ratio of one step to the step before.
_SLOWEST_DECAY = 0.95  # a term that keeps more than this share from one size to the next may never vanish
_STEADY_RATIO = 0.1  # the most that r may change from one size to the next, to count as steady
_LARGEST_GAIN = 5.0  # the most that one more column may divide the error by
_NOISE = 1e-5  # last values that agree so well have settled, whatever their steps do
_LARGEST_CREEP = 0.3  # of 1 / (1 - r) from one size to the next. A term 1 / log N0 gives 0.5, and a power 0

_TOO_FEW = "the sizes are too few, or span too little; add larger ones"
_NOT_SETTLED = "the values have not begun to settle, as in a crossover or with noise; add larger sizes"


class Limit(NamedTuple):
    """NaN, with the `reason`, if the data do not determine it."""

    value: float = np.nan
    error: float = np.nan
    reason: str = ""


class Ladder(NamedTuple):
    """Values at sizes in a constant ratio."""

    ratio: float
    values: Floats
    variants: list[Floats]  # the same with other rounding, and by a lesser interpolation

    def mapped(self, change: Callable[[Floats], Floats]) -> "Ladder":
        """The ladder of a sequence that follows from this one."""
        return Ladder(self.ratio, change(self.values), [change(variant) for variant in self.variants])

    def slopes(self) -> "Ladder":
        """The derivative in log N0, from each size to the next."""
        return self.mapped(lambda values: np.diff(values) / np.log(self.ratio))


def after_the_last(is_unusable: NDArray[np.bool_]) -> slice:
    """The positions after the last unusable one, since a limit needs an unbroken run of the largest sizes."""
    (unusable,) = np.nonzero(is_unusable)
    first = unusable[-1] + 1 if len(unusable) else 0
    return slice(first, None)


def _leading_power(sizes: Floats, values: Floats) -> float:
    """omega, such that the last four values lie on a + b log N0 + c N0^-omega. It is 1 if there is none."""
    logarithms = np.log(sizes[-4:] / sizes[-1])

    def determinant(omega: float) -> float:
        return np.linalg.det([np.ones(4), logarithms, np.exp(-omega * logarithms), values[-4:] - values[-1]])

    low, high = _OMEGA_RANGE
    return brentq(determinant, low, high, xtol=1e-14) if determinant(low) * determinant(high) < 0 else 1.0


def _interpolated(sizes: Floats, values: Floats, at: float, omega: float, count: int) -> float:
    """The value at one size, by a + b log N0 + a polynomial in N0^-omega through `count` sizes around it."""
    first = int(np.clip(sizes.searchsorted(at) - count // 2, 0, len(sizes) - count))
    near = slice(first, first + count)
    logarithms = np.log(sizes[near] / at)
    powers = np.vander(np.expm1(-omega * logarithms), count - 1, increasing=True)
    terms = np.column_stack([powers, logarithms])  # all but the first are 0 at the wanted size
    return float(np.linalg.solve(terms / np.abs(terms).max(axis=0), values[near])[0])


def _shaken(values: Floats, amount: Floats | float) -> list[Floats]:
    """The values moved up and down in turn: one by one, two by two and three by three."""
    return [values + amount * (-1.0) ** (np.arange(len(values)) // run) for run in (1, 2, 3)]


def _well_apart(sizes: Floats) -> list[int]:
    """The positions of the largest size, and of each that is well below the last one kept."""
    kept: list[int] = []
    for position in reversed(range(len(sizes))):
        if not kept or sizes[position] * _CLOSEST_RATIO <= sizes[kept[-1]]:
            kept.append(position)
    return kept[::-1]


def ladder_of(sizes: Floats, values: Floats, rounding: Floats | float) -> Ladder:
    """The values themselves if their sizes have a constant ratio. Otherwise they are interpolated to such sizes."""
    kept = _well_apart(sizes)
    rounding = np.broadcast_to(rounding, sizes.shape)[kept]
    sizes, values = sizes[kept], values[kept]
    if len(sizes) < _FEWEST_VALUES:
        raise Unsupported(_TOO_FEW)
    if not np.isfinite(values).all():
        raise Unsupported("a value is infinite")
    ratios = sizes[1:] / sizes[:-1]
    if np.ptp(ratios) < 1e-12 and ratios[0] >= SMALLEST_RATIO:
        return Ladder(float(ratios[0]), values, _shaken(values, rounding))
    span = np.log(sizes[-1] / sizes[0])
    # An exponent needs five steps, so a short ladder has a smaller ratio than usual.
    wanted_steps = max(5, span / np.log(_USUAL_RATIO))
    steps = int(min(wanted_steps, len(ratios), span / np.log(SMALLEST_RATIO)))
    if steps + 1 < _FEWEST_VALUES:
        raise Unsupported(_TOO_FEW)
    rungs = np.geomspace(sizes[0], sizes[-1], steps + 1)[-_MOST_VALUES - 2 :]  # two more, for two differences
    count = min(_NEIGHBOURS, len(sizes))

    def on_rungs(values: Floats, omega: float, count: int) -> Floats:
        return np.array([_interpolated(sizes, values, at, omega, count) for at in rungs])

    def doubt_with(omega: float) -> Floats:
        return on_rungs(values, omega, count) - on_rungs(values, omega, count - 1)

    omega = min(_leading_power(sizes, values), *_USUAL_OMEGAS, key=lambda each: np.abs(doubt_with(each)[-4:]).max())
    best, doubt = on_rungs(values, omega, count), doubt_with(omega)
    variants = [on_rungs(variant, omega, count) for variant in _shaken(values, rounding)]
    return Ladder(float(np.exp(span / steps)), best, [*variants, best - doubt, *_shaken(best, doubt)])


def _even_columns(values: Floats) -> list[Floats]:
    """The even columns of Wynn's table. The one at position k has k terms removed, and 2 k entries fewer."""
    columns = []
    odd, even = np.zeros(len(values) + 1), values
    while len(even):
        columns.append(even)
        odd = odd[1:-1] + 1 / np.diff(even)
        even = even[1:-1] + 1 / np.diff(odd)
    return columns


def _lasting_part(steps: Floats, terms: int) -> float:
    """Write the last steps as a sum of so many terms a r^n. Returns how much of the last step does not decay."""
    recent = steps[-2 * terms :]
    earlier = np.lib.stride_tricks.sliding_window_view(recent[:-1], terms)
    recurrence = np.linalg.lstsq(earlier, recent[terms:], rcond=0)[0]
    ratios = np.roots([1.0, *-recurrence[::-1]])
    at_first = np.linalg.lstsq(np.vander(ratios, 2 * terms, increasing=True).T, recent, rcond=0)[0]
    at_last = at_first * ratios ** (2 * terms - 1)
    return float(np.abs(at_last[np.abs(ratios) >= 1]).sum())


def _errors(ladder: Ladder, columns: list[Floats], slowness: float) -> Floats:
    """The error of the last entry of each column: how far it is from the two before, and how far rounding moves it."""
    of_variants = [_even_columns(variant) for variant in ladder.variants]
    own_errors = []
    for terms, column in enumerate(columns):
        # A short column borrows the last entry of the column before.
        before = np.append([columns[terms - 1][-1]] * 2, column)[-3:-1]
        moved = [abs(variant[terms][-1] - column[-1]) for variant in of_variants]
        own_errors.append(slowness * np.abs(column[-1] - before).sum() + 2 * np.max(moved))
    errors = np.nan_to_num(own_errors, nan=np.inf, posinf=np.inf)
    # A column stands still where its sequence turns, and only the next one shows that.
    to_next = np.nan_to_num(np.abs(np.diff([column[-1] for column in columns])), posinf=0.0)
    errors[:-1] = np.maximum(errors[:-1], 2 * to_next)
    # Where two entries agree by chance, three of the next column do.
    errors[2:] = np.maximum(errors[2:], errors[1:-1] / _LARGEST_GAIN)
    return errors


def _has_a_lasting_term(ladder: Ladder, terms: int, error: float) -> bool:
    """Whether a column has removed a term that grows. It then has the value that a crossover has left behind."""
    lasting = min(_lasting_part(np.diff(each), terms) for each in (ladder.values, *ladder.variants))
    return lasting > min(error, 0.1 * np.abs(np.diff(ladder.values)[-2:]).max())


def _extrapolated(ladder: Ladder) -> Limit | None:
    """The last entry of the column that has the least error. None if the steps are no sum of terms that decay."""
    steps = np.diff(ladder.values)
    ratios = steps[-2:] / steps[-3:-1]
    steps_to_go = 1 / (1 - ratios)  # the sum of 1, r, r^2, ...
    decays = bool((np.abs(ratios) <= _SLOWEST_DECAY).all())
    columns = _even_columns(ladder.values)
    errors = _errors(ladder, columns, slowness=max(2.0, steps_to_go[-1]) if decays else 4.0)
    if not decays:  # the steps may still be two decaying terms of opposite signs
        errors[:2] = np.inf
    elif np.ptp(ratios) > _STEADY_RATIO:  # the sequence may be about to turn, so its last value says little
        errors[0] = np.inf
    # A term that grows makes r rise, and later fall steeply.
    may_grow = not decays or not -_STEADY_RATIO < ratios[1] - ratios[0] < _STEADY_RATIO / 100
    for terms in range(errors.argmin(), len(columns)):
        error = float(errors[terms])
        if np.isinf(error) or (may_grow and terms > 1 and _has_a_lasting_term(ladder, terms, error)):
            continue
        if decays and steps_to_go[1] - steps_to_go[0] > _LARGEST_CREEP:  # a logarithm would go twice as far
            error = max(error, 2 * abs(steps[-1]) * steps_to_go[1])
        return Limit(float(columns[terms][-1]), error)
    return None


@np.errstate(all="ignore")  # a column that has converged divides by 0, and those after it get an infinite error
def _limit_of(ladder: Ladder, scale: float) -> Limit:
    """No error is below ROUNDING times `scale`."""
    ladder = ladder.mapped(lambda values: values[-_MOST_VALUES:])
    values = ladder.values
    if len(values) < _FEWEST_VALUES:
        raise Unsupported(_TOO_FEW)
    if not np.isfinite([values, *ladder.variants]).all():  # the logarithm of a difference of 0
        raise Unsupported(_NOT_SETTLED)
    least_error = ROUNDING * scale
    rounding = max(np.abs(variant - values)[-3:].max() for variant in ladder.variants)
    spread = float(np.ptp(values[-3:]))
    if spread <= max(least_error, 4 * rounding):  # nothing is left to extrapolate
        return Limit(float(values[-1]), max(least_error, 4 * (spread + rounding)))
    if found := _extrapolated(ladder):
        return Limit(found.value, max(least_error, found.error))
    # A difference such as j_crit - 1 has lost more digits than the caller can know, and ends in noise.
    wander = float(np.ptp(values[-4:]))
    has_come_to_rest = wander <= np.ptp(values) / 100 or np.ptp(np.sign(np.diff(values[-4:]))) > 0
    if wander <= _NOISE * scale and has_come_to_rest:
        return Limit(float(values[-1]), 4 * wander)
    raise Unsupported(_NOT_SETTLED)


def _or_reason(estimate: Callable[[], Limit]) -> Limit:
    try:
        return estimate()
    except Unsupported as reason:
        return Limit(reason=str(reason))


def limit(sizes: Floats, values: Floats, rounding: Floats | float) -> Limit:
    """The limit of the values. `rounding` is how far each may be off."""
    return _or_reason(lambda: _limit_of(ladder_of(sizes, values, rounding), scale=abs(values[-1])))


def exponent_limit(sizes: Floats, values: Floats, rounding: Floats | float) -> Limit:
    """The limit of the local exponent of positive values. `rounding` is how far each may be off, relatively."""
    return _or_reason(lambda: _limit_of(ladder_of(sizes, np.log(values), rounding).slopes(), scale=1.0))


def approach_exponent(sizes: Floats, values: Floats, rounding: Floats | float) -> Limit:
    """w in values = limit + b N0^-w + ..., from the local exponent of the differences. It needs no limit."""

    def estimate() -> Limit:
        steps = ladder_of(sizes, values, rounding).mapped(np.diff)
        # Small sizes may approach from the other side.
        last_run = after_the_last(steps.values * steps.values[-1] <= 0)
        with np.errstate(all="ignore"):
            minus_logarithms = steps.mapped(lambda each: -np.log(np.abs(each[last_run])))
            return _limit_of(minus_logarithms.slopes(), scale=1.0)

    return _or_reason(estimate)
