"""Check a distribution of a mean spin or a protocol, which has no canonical form to compare with."""

from collections.abc import Iterator

import numpy as np

from pqcore.engine.checks.findings import Findings, largest
from pqcore.engine.checks.stored_points import StoredPoints
from pqcore.physics.independent.any_chain import forward_in_logarithms, mean_score, random_scores
from pqcore.physics.independent.distances import log_distance
from pqcore.physics.lattice import Floats

_HUGE = 1e300


def finite(logarithms: Floats) -> Floats:
    """Logarithms with a huge number in place of an infinity, so that two equal ones differ by 0."""
    return logarithms.clip(-_HUGE, _HUGE)


def chain_tolerance(N0: int) -> float:
    """The tolerance of logarithms that have been rounded at every stage."""
    return 1e-9 * max(1.0, N0 / 4096)


def tolerance_of_chances(N0: int) -> float:
    """The relative tolerance of a protocol's chances."""
    return 1e-10 * max(1.0, N0 / 4096)


def rows_by_stage(stored: StoredPoints, name: str, first: int = 0) -> Iterator[tuple[int, Floats]]:
    """Each stored stage from `first` on, with the full row of a variable."""
    for slab in stored.slabs():
        cells = stored.cells(name, slab)[0]
        for row, T in enumerate(slab.labels):
            if first <= T:
                yield T, slab.row(cells, row)


def check_logarithms(stored: StoredPoints, name: str, check: str, origin: tuple[int, int]) -> Findings:
    """Compare every cell of the logarithm of a distribution with the master equation in logarithms."""
    forward = forward_in_logarithms(stored.chain.chances, *origin)
    worst = 0.0
    for T, row in rows_by_stage(stored, name, first=origin[0]):
        exact = next(log_P for stage, log_P in forward if stage == T)
        worst = max(worst, *log_distance(finite(row)[np.newaxis], finite(exact)[np.newaxis]))
    yield check, worst, chain_tolerance(stored.N0)


def check_backward(stored: StoredPoints, name: str, check: str, origin: tuple[int, int]) -> Findings:
    """Give every stored cell of a distribution a random score, and compare the mean with the backward equation's."""
    stages = set(stored.axes["T"])
    expected = mean_score(stored.chain.chances, origin, lambda T: random_scores(T) if T in stages else 0.0)
    found = sum(row @ random_scores(T) for T, row in rows_by_stage(stored, name, first=origin[0]))
    yield check, largest(found - expected), 1e-10 * max(1.0, stored.N0 / 1024)
