"""Second routes for a quench at a finite rate.

The backward equation evolves an observable in place of the distribution.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from pqcore.physics.compiled import kernel
from pqcore.physics.energy import METROPOLIS, Energy
from pqcore.physics.independent.canonical import log_paths
from pqcore.physics.lattice import Floats, magnetisations


def _flips(energy: Energy, dynamics: str) -> Floats:
    """The chances that a picked spin turns down, and that it turns up, by the number of all others that are up."""
    costs = np.array([energy.log_odds, -energy.log_odds])
    if dynamics == METROPOLIS:
        return np.exp(-np.maximum(costs, 0.0))
    return (1.0 - np.tanh(costs / 2)) / 2


@kernel("void(f8[:, ::1], i8, f8[:, ::1], i8)")
def _average_over_updates(mean: Floats, T: int, flips: Floats, updates: int) -> None:
    """mean[M, free spins that are up] becomes its expectation `updates` updates earlier."""
    free = mean.shape[1] - 1
    turns_up, turns_down, gain = np.zeros(free + 1), np.zeros(free + 1), np.zeros(free + 2)
    remainder = np.zeros(free + 1)  # of changes too small for a float, which add up over many updates
    for row in range(len(mean)):
        value = mean[row]
        quenched_ups = T + 1 - len(mean) + row
        for up in range(free):
            turns_up[up] = (1.0 - up / free) * flips[1, quenched_ups + up]
            turns_down[up + 1] = (up + 1) / free * flips[0, quenched_ups + up]
        remainder[:] = 0.0
        for _ in range(updates):
            for up in range(free):
                gain[up + 1] = value[up + 1] - value[up]
            for up in range(free + 1):
                change = turns_up[up] * gain[up + 1] - turns_down[up] * gain[up] + remainder[up]
                before = value[up]
                value[up] = before + change
                remainder[up] = change - (value[up] - before)


def _one_stage_earlier(mean: Floats, T: int, flips: Floats, updates: int, is_even: bool = False) -> Floats:
    """The expectation of `mean`, which is of stage T + 1, before the updates and the quench of stage T."""
    if is_even and T % 2 == 0:  # M = 0 also leads to M = -1, the mirror image of M = 1
        mean = np.vstack([mean[0, ::-1], mean])
    up_fraction = np.linspace(0.0, 1.0, mean.shape[1] + 1)
    earlier = np.zeros((len(mean) - 1, len(up_fraction)))
    earlier[:, 1:] = up_fraction[1:] * mean[1:]
    earlier[:, :-1] += (1.0 - up_fraction[:-1]) * mean[:-1]
    _average_over_updates(earlier, T, flips, updates)
    return earlier


def expected_score(
    energies: Sequence[Energy], start: Floats, updates: int, dynamics: str, scores: dict[int, Floats], is_even: bool
) -> float:
    """The mean over paths of the sum of their scores. Those are full rows by stage, or for an even model half rows.

    `energies` has one for each stage. `start` is the full row of the distribution of all spins, before any is quenched.
    """
    last = max(scores)
    mean = np.repeat(scores[last][:, np.newaxis], len(start) - last, axis=1)
    for T in range(last - 1, -1, -1):
        mean = _one_stage_earlier(mean, T, _flips(energies[T], dynamics), updates, is_even)
        if T in scores:
            mean += scores[T][:, np.newaxis]
    return float(start @ mean[0] / start.sum())


@kernel("void(f8[:, ::1], f8[:, ::1], f8[::1])")
def _add_work(first: Floats, second: Floats, jump: Floats) -> None:
    """Put a jump before the work whose mean and mean square are given, by state."""
    for quenched_ups in range(len(first)):
        for up in range(first.shape[1]):
            work = jump[quenched_ups + up]
            second[quenched_ups, up] += work * (work + 2.0 * first[quenched_ups, up])
            first[quenched_ups, up] += work


def expected_work(energies: Sequence[Energy], start: Floats, updates: int, dynamics: str) -> tuple[float, float]:
    """The mean and the variance of the work of a protocol. The arguments are those of `expected_score`."""
    N0 = len(energies)
    # The means of the work that is still to come, and of its square. Both leave out `constant`.
    first, second = np.zeros((2, N0 + 1, 1))
    constant = 0.0
    for T in range(N0 - 1, -1, -1):
        flips = _flips(energies[T], dynamics)
        first = _one_stage_earlier(first, T, flips, updates)
        second = _one_stage_earlier(second, T, flips, updates)
        jump = energies[T].values - energies[max(T - 1, 0)].values
        if jump.any():
            middle = (jump.max() + jump.min()) / 2  # a large constant would round the square
            constant += middle
            _add_work(first, second, jump - middle)
    mean, square = np.average([first[0], second[0]], axis=1, weights=start)
    return constant + mean, square - mean**2


@kernel("void(f8[:, ::1], f8[:, ::1], f8[::1], i8)")
def _update_factors(factors: Floats, flips: Floats, odds: Floats, updates: int) -> None:
    """The master equation for the weight of one configuration, in units whose ratio under an up flip is `odds`."""
    free = factors.shape[1] - 1
    stays, from_above, from_below = np.zeros((3, free + 1))
    earlier = np.zeros(free + 3)  # with an empty cell at each end
    for quenched_ups in range(len(factors)):
        stays[:] = 1.0
        for up in range(free):
            others = quenched_ups + up
            is_down, is_up = (free - up) / free, (up + 1) / free  # the picked spin, before and after it turns up
            stays[up] -= is_down * flips[1, others]
            stays[up + 1] -= is_up * flips[0, others]
            from_above[up] = is_down * flips[0, others] * odds[others]
            from_below[up + 1] = is_up * flips[1, others] / odds[others]
        row = factors[quenched_ups]
        for _ in range(updates):
            for up in range(free + 1):
                earlier[up + 1] = row[up]
            for up in range(free + 1):
                row[up] = from_below[up] * earlier[up] + stays[up] * earlier[up + 1] + from_above[up] * earlier[up + 2]


def log_mean_exp_work(
    log_start: Floats, jumps_and_flips: Iterable[tuple[Floats | None, Floats]], updates: int
) -> float:
    """log <exp(-W)>, under the jumps and flips that the computation uses. `log_start` is the logarithm of `start`.

    Rare paths can decide this mean, so their weights must not underflow. With exp(-W), one configuration weighs
    exp(log_unit) times a factor. The unit depends on the total M and takes the jumps. The factor takes all else.
    """
    N0 = len(log_start) - 1
    log_configurations = log_paths(np.full(N0 + 1, N0), magnetisations(N0))
    log_unit = log_start - log_configurations
    factors = np.ones((1, N0 + 1))
    for T, (jump, flips) in enumerate(jumps_and_flips):
        if jump is not None:
            log_unit = log_unit - jump
        _update_factors(factors, flips, np.exp(np.diff(log_unit)), updates)
        # Of the T + 1 quenched spins of a configuration, any is as likely to be the last.
        last_is_up = np.arange(1, T + 2)[:, np.newaxis] / (T + 1)
        later = np.zeros((T + 2, N0 - T))
        later[1:] = last_is_up * factors[:, 1:]
        later[:-1] += last_is_up[::-1] * factors[:, :-1]
        factors = later
    return float(np.logaddexp.reduce(log_configurations + log_unit + np.log(factors[:, 0])))
