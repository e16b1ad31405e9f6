"""Second routes for a model with no canonical form. They need only its chances."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from pqcore.physics.lattice import Floats, magnetisations
from pqcore.physics.quench.chances import Chances


def forward_in_logarithms(chances: Chances, T0: int, M0: int) -> Iterator[tuple[int, Floats]]:
    """Each stage from T0 on, with the full row of log P(T, M | T0, M0)."""
    log_P = np.where(magnetisations(T0) == M0, 0.0, -np.inf)
    yield T0, log_P
    for T in range(T0, chances.N0):
        log_down, log_up = np.log(chances.full_row(T))
        later = np.append(log_P + log_down, -np.inf)
        later[1:] = np.logaddexp(later[1:], log_P + log_up)
        log_P = later
        yield T + 1, log_P


def mean_score(
    chances: Chances, origin: tuple[int, int], score_at: Callable[[int], Floats | float], wall: float = math.inf
) -> float:
    """The mean sum of the scores along a path from the origin (T0, M0), by the backward equation.

    `score_at` gives the full row of scores of a stage. A path stops where |M| >= wall, after its score there.
    """
    T0, M0 = origin
    expected = np.zeros(chances.N0 + 1) + score_at(chances.N0)
    for T, (down, up) in chances.descending(T0, chances.N0 - 1):
        expected = down * expected[:-1] + up * expected[1:]
        expected[np.abs(magnetisations(T)) >= wall] = 0.0
        expected += score_at(T)
    return float(expected[(T0 + M0) // 2])


def random_scores(T: int) -> Floats:
    """A full row of scores, always the same. They stay away from 0, so their mean sees an error in any one cell."""
    draws = np.random.default_rng(T).uniform(-1.0, 1.0, T + 1)
    return draws + np.copysign(1.0, draws)


def drift_by_paths(chances: Floats, later: Floats) -> Floats:
    """The full row of the drift, from the rows of chances of a stage and the next.

    The spin after the next differs from the next only on the paths down then up, and up then down.
    """
    down, up = chances
    later_down, later_up = later
    return 2.0 * (down * later_up[:-1] - up * later_down[1:])
