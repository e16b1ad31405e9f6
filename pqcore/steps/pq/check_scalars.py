"""Check the scalars of PQ, each by a second route to the distribution that it describes."""

from functools import lru_cache
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from pqcore.common.caps import MAX_SWEEP_SIZE
from pqcore.engine.checks.findings import Findings, count_each, largest, largest_each, mismatch
from pqcore.engine.checks.stored_points import StoredPoints, energy_sums
from pqcore.engine.checks.without_energy import chain_tolerance, tolerance_of_chances
from pqcore.model.chain import Chain
from pqcore.model.scalars import SCALARS
from pqcore.physics.independent.any_chain import (
    SecondPass,
    are_onsets_of_energy,
    deepest_dip,
    has_one_maximum,
    has_peak_at,
    moments_by_pairs,
)
from pqcore.physics.independent.canonical_peaks import TIE, onset_violation, peak_violation
from pqcore.physics.independent.moments import moments_by_quadrature
from pqcore.physics.lattice import NEGLIGIBLE, Floats
from pqcore.physics.quench.chances import Chances, RowByRow
from pqcore.physics.quench.shape import peak_tie

# A table may have any of them alone. Its check then computes those that it lacks.
_OF_FINAL_ROW = [name for name, scalar in SCALARS.items() if scalar.of_final_row]


def _check_peaks(stored: StoredPoints) -> Findings:
    stages: list[int] = []
    peaks = []
    if stored.wants("peak"):
        stages += stored.axes["T"]
        peaks.append(stored.read("peak"))
    if stored.wants("final_peak"):
        stages.append(stored.N0)
        peaks.append(stored.read("final_peak"))
    violations = []
    for j, of_point in zip(stored.j, np.column_stack(peaks).tolist(), strict=True):
        cells = dict.fromkeys(zip(stages, of_point, strict=True))  # the final peak comes once, if the two agree
        violations.append(peak_violation(stored.N0, j, cells))
    yield "pq_peak", violations, TIE


def _check_onset(stored: StoredPoints) -> Findings:
    onsets = stored.read("onset")
    violations = [onset_violation(stored.N0, j, onset) for j, onset in zip(stored.j, onsets.tolist(), strict=True)]
    yield "pq_onset", violations, TIE
    if stored.wants("peak"):
        is_after_onset = stored.stages >= onsets[:, np.newaxis]
        yield "pq_onset", count_each(is_after_onset & (stored.read("peak") < 2)), TIE


def _check_moments(stored: StoredPoints) -> Findings:
    N0 = stored.N0
    modulus, M2, M4 = np.transpose([moments_by_quadrature(N0, j) for j in stored.j])
    exact = {"mean_abs_M": modulus, "mean_M2": M2, "mean_M4": M4, "susceptibility": M2 / N0}
    errors = [stored.read(name) / values - 1.0 for name, values in exact.items()]
    errors.append(stored.read("binder") - (1.0 - M4 / (3.0 * M2**2)))
    is_swept = "T" in stored.axes and N0 <= MAX_SWEEP_SIZE  # only a sweep's rounding grows with the size
    tolerance = 100 * stored.tolerance if is_swept else 1e-10
    yield "pq_moments", largest_each(np.transpose(errors)), tolerance


def _check_by_quadrature(stored: StoredPoints) -> Findings:
    """Compare the even model's peaks and onset with direct sums, and its moments with a quadrature."""
    if stored.wants("peak", "final_peak"):
        yield from _check_peaks(stored)
    if stored.wants("onset"):
        yield from _check_onset(stored)
    if stored.wants(*_OF_FINAL_ROW):
        yield from _check_moments(stored)


def tie_of(stored: StoredPoints) -> float:
    """How near its maximum log P must be to count as maximal."""
    return peak_tie(stored.N0, has_exact_steps=not stored.model.function)


def _check_last_stage(stored: StoredPoints, rows: Floats, rounding: Floats) -> Findings:
    """`rows` has each point's log P at T = N0, up to a constant, and `rounding` bounds its error."""
    fields = None if stored.model.function else np.array([chain.field for chain in stored.chains])
    exact = moments_by_pairs(rows, fields)
    # In a field, the mean keeps its relative precision, however small it is.
    scale_of_mean = np.sqrt(exact["mean_M2"]) if fields is None else np.maximum(np.abs(exact["mean_M"]), NEGLIGIBLE)
    for name, expected in exact.items():
        scale = {"mean_M": scale_of_mean, "binder": np.fmax(1.0, np.abs(expected))}.get(name, expected)
        found = stored.read(name)
        agrees = (found == expected) | (np.isnan(found) & np.isnan(expected))  # one cell may have all the weight
        yield "pq_moments", np.where(agrees, 0.0, np.abs(found - expected) / scale), rounding / 10
    yield "pq_peak", ~has_peak_at(rows, stored.read("final_peak"), tie_of(stored), rounding), 0


def _never_favours_down(chain: Chain) -> bool:
    """Whether the energy is even in M, or is that of Curie-Weiss in a positive field."""
    if chain.field is not None:
        return chain.field >= 0
    values = chain.energy_values(chain.j)
    return np.array_equal(values, values[::-1])


def _are_onsets(stored: StoredPoints, finals: Floats) -> NDArray[np.bool_]:
    """Where there is no onset, the last stage decides, and no chances are needed."""
    onsets, rounding = stored.read("onset"), stored.log_tolerance
    has_none = np.isnan(onsets)
    is_right = np.empty(len(onsets), dtype=bool)
    is_right[has_none] = has_one_maximum(deepest_dip(finals[has_none]), stored.N0, rounding[has_none])
    if chains := list(compress(stored.chains, ~has_none)):
        chances = [chain.any_stage for chain in chains]
        is_right[~has_none] = are_onsets_of_energy(chances, energy_sums(chains), onsets[~has_none], rounding[~has_none])
    return is_right


def _check_by_direct_sums(stored: StoredPoints) -> Findings:
    """Compare the scalars with the closed form of the last stage, and with direct sums."""
    finals = energy_sums(stored.chains).final_log_weights()
    if stored.wants(*_OF_FINAL_ROW):
        yield from _check_last_stage(stored, finals, stored.log_tolerance)
        # The closed form rounds too much to tell M from -M, where the two tie.
        points_at_peak = zip(stored.chains, stored.read("final_peak").tolist(), strict=True)
        yield "pq_peak", [float(peak < 0 and _never_favours_down(chain)) for chain, peak in points_at_peak], 0
    if stored.wants("onset"):
        yield "pq_onset", ~_are_onsets(stored, finals), 0


def _second_chances(chain: Chain) -> Chances:
    """The chances for a second pass. Stored rows have a check of their own, and the others come straight from m."""
    if chain.model.is_protocol:  # pq_partition_sums checks all its rows
        return chain.chances

    @lru_cache(maxsize=1)  # the pass asks for each row twice
    def row_at(T: int) -> Floats:
        if chain.stored_row(T) is not None:
            return chain.chances.full_row(T)
        half = chain.mean_spin(T) / 2
        return np.array([0.5 - half, 0.5 + half])

    return RowByRow(chain.N0, row_at)


def _check_protocol(stored: StoredPoints, final_log_P: Floats) -> Findings:
    """One pass from the last stage to the first checks every chance and the work."""
    # Imported here, so that no other model loads those kernels.
    from pqcore.physics.independent.partition_sums import work_by_backward_equation
    from pqcore.steps.pq.check_work import check_work

    exact, errors = work_by_backward_equation(stored.chain.protocol_energies, stored.chain.chances)
    yield "pq_partition_sums", largest(errors), tolerance_of_chances(stored.N0)
    yield from check_work(stored, "pq", "work", exact, np.exp(final_log_P), chain_tolerance(stored.N0))


def _check_by_second_pass(stored: StoredPoints) -> Findings:
    """Compare the scalars with a second pass through every stage."""
    tolerance = chain_tolerance(stored.N0)
    second = SecondPass(_second_chances(stored.chain))
    yield from _check_last_stage(stored, second.final[np.newaxis], np.array([tolerance]))
    yield "pq_onset", not second.has_onset(stored.read("onset").item(), tolerance), 0
    yield "pq_largest", mismatch(stored.read("largest_drift"), second.largest_drift), tolerance
    if not (stored.may_hold_lower_bounds and np.isnan(second.largest_rq_distance)):  # a run replaces those
        yield "pq_largest", mismatch(stored.read("largest_rq_distance"), second.largest_rq_distance), tolerance
    if stored.model.is_protocol:
        yield from _check_protocol(stored, second.final)


def check_scalars(stored: StoredPoints) -> Findings:
    """Check the scalars that a table has, by the best second route that its model allows."""
    if stored.model.is_even:
        yield from _check_by_quadrature(stored)
    elif stored.wants(*SCALARS):
        yield from _check_by_direct_sums(stored) if stored.model.is_canonical else _check_by_second_pass(stored)
