"""Tie every cell of PQ to its path weights, and compare it with the canonical ensemble or with other routes."""

from typing import NamedTuple

import numpy as np

from pqcore.engine.checks.findings import Findings, count_each, largest_each
from pqcore.engine.checks.slabs import Slab
from pqcore.engine.checks.stored_points import StoredPoints, at
from pqcore.engine.checks.without_energy import check_backward, check_logarithms, finite
from pqcore.model.chain import Chain
from pqcore.physics.independent.any_chain import has_peak_at
from pqcore.physics.independent.canonical import log_paths
from pqcore.physics.independent.distances import log_distance, probability_distance
from pqcore.physics.independent.operators import apply_K
from pqcore.physics.lattice import Floats, exponentiate, mirror
from pqcore.steps.pq.check_scalars import check_scalars, tie_of


class _Cells(NamedTuple):
    """The stored cells of one slab."""

    P: Floats
    log_P: Floats
    entropy: Floats
    potential: Floats


def _check_path_weights(stored: StoredPoints, slab: Slab, cells: _Cells) -> Findings:
    """Tie P, log_P, the entropy and the potential together."""
    P, log_P, entropy, potential = cells
    tolerance = stored.log_tolerance
    yield "pq_normalisation", largest_each(slab.sums(P) - 1.0), stored.tolerance
    yield "pq_path_weight", probability_distance(P, log_P), tolerance
    if stored.model.is_canonical:
        yield "pq_path_weight", log_distance(log_P, entropy - potential), tolerance
    else:  # a cell that no path reaches has infinite logarithms
        yield "pq_path_weight", log_distance(finite(log_P), finite(entropy - potential)), tolerance

    inner = slab.inner  # the cells (T, M)
    outer = slab.inner + 1  # the cells (T, M + 2)
    yield "pq_neighbours", largest_each(entropy[:, slab.edges]), tolerance
    yield "pq_neighbours", log_distance(entropy[:, inner], entropy[:, outer] + slab.log_path_ratios), tolerance


def _check_canonical(stored: StoredPoints, slab: Slab, cells: _Cells) -> Findings:
    """Under an energy, compare the cells with the chances, and a sample with the canonical ensemble."""
    P, log_P, _, potential = cells
    tolerance = stored.log_tolerance
    from_next_cell = potential[:, slab.inner + 1] + np.log(stored.odds_before(slab))
    yield "pq_neighbours", log_distance(potential[:, slab.inner], from_next_cell), tolerance

    sample = stored.sample(slab, weights=P)
    log_weight = stored.canonical.log_weight(slab.T[sample], slab.M[sample])
    exact = log_paths(slab.T[sample], slab.M[sample]) + log_weight
    yield "pq_canonical", probability_distance(at(P, sample), exact), tolerance
    yield "pq_canonical", log_distance(at(log_P, sample), exact), tolerance
    yield "pq_canonical", log_distance(at(potential, sample), -log_weight), tolerance


def _has_peaks_from_log_P(stored: StoredPoints) -> bool:
    """Whether the peak of each stage is compared with log_P. Those of the even model have direct sums of their own."""
    return stored.wants("peak") and not stored.model.is_even


def _check_peaks(stored: StoredPoints, slab: Slab, log_P: Floats) -> Findings:
    tie = tie_of(stored)
    by_stage = enumerate(stored.read("peak", slab.labels).T)
    is_right = np.array([has_peak_at(slab.row(log_P, row), peaks, tie, rounding=tie / 2) for row, peaks in by_stage])
    yield "pq_peak", count_each(~is_right.T), 0


def _check_slabs(stored: StoredPoints) -> Findings:
    for slab in stored.slabs():
        values = {}
        for name in _Cells._fields:
            values[name], misplaced = stored.fold(name, slab)
            yield "pq_lattice", misplaced, 0
        cells = _Cells(**values)
        yield from _check_path_weights(stored, slab, cells)
        if stored.model.is_canonical:
            yield from _check_canonical(stored, slab, cells)
        if _has_peaks_from_log_P(stored):
            yield from _check_peaks(stored, slab, cells.log_P)


def _single_row_of_P(chain: Chain, T: int) -> Floats:
    chances = chain.any_stage
    P = exponentiate(chain.log_P_rq(chances.row(T - 1), T))
    return mirror(P, T) if chances.is_even else P


def _check_one_quench(stored: StoredPoints) -> Findings:
    """Single rows satisfy the path weights by construction. So apply K to a row that is computed apart."""
    N0 = stored.N0
    T = stored.middle_stage(2, N0)
    if T is None:
        return
    earlier = np.array([_single_row_of_P(chain, T - 1) for chain in stored.chains])
    stepped = apply_K(earlier, stored.chance_rows(T - 1))
    P = stored.read("P", (T,))[:, 0, N0 - T : N0 + T + 1 : 2]
    yield "pq_master_equation", probability_distance(P, np.log(stepped)), stored.log_tolerance


def check(stored: StoredPoints) -> Findings:
    """Check PQ. STEP.checks and STEP.general_checks say what each finding compares."""
    if_possible = stored.unless_code_is_needed
    if "M" in stored.axes or _has_peaks_from_log_P(stored):
        yield from if_possible("pq_path_weight", _check_slabs(stored))
        if stored.by_rows:
            yield from _check_one_quench(stored)
        if not stored.model.is_canonical:
            origin = 0, 0
            name = "pq_master_equation"
            yield from if_possible(name, check_logarithms(stored, "log_P", name, origin))
            yield from if_possible("pq_backward", check_backward(stored, "P", "pq_backward", origin))
    yield from if_possible("those of the scalars", check_scalars(stored))
