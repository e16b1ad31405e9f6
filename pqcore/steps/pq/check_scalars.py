"""Check the scalars of a general model, each by a second route to the distribution that it describes."""

import math
from functools import lru_cache

import numpy as np

from pqcore.engine.checks.findings import Findings, largest, mismatch
from pqcore.engine.checks.stored_points import StoredPoints, energy_sums
from pqcore.engine.checks.without_energy import chain_tolerance
from pqcore.engine.step_input import StepInput
from pqcore.physics.independent.any_chain import (
    cells_of_deepest_dip,
    deepest_dip,
    drift_by_paths,
    forward_in_logarithms,
    has_peak_at,
    mean_in_field,
    moments_by_pairs,
)
from pqcore.physics.independent.canonical import DirectSums
from pqcore.physics.independent.operators import log_stationary
from pqcore.physics.lattice import NEGLIGIBLE, Floats
from pqcore.physics.martingale import ROUNDING_OF_DISTANCE
from pqcore.physics.quench.chances import Chances, RowByRow
from pqcore.physics.quench.shape import peak_tie, shallowest_dip
from pqcore.physics.recycle.full_rows import log_P_rq

# A row of up to so many cells is summed whole. Of a longer one, so many are summed beside those of its deepest dip.
_CELLS_SUMMED = 24


def tie_of(stored: StoredPoints) -> float:
    """How near its maximum log P must be to count as maximal."""
    return peak_tie(stored.N0, has_exact_steps=not stored.model.function)


def _check_last_stage(stored: StoredPoints, rows: list[Floats], rounding: Floats) -> Findings:
    """`rows` has each point's log P at T = N0, up to a constant, and `rounding` bounds its error."""
    exact = [moments_by_pairs(row) for row in rows]
    scale_of_mean = np.sqrt([moments["mean_M2"] for moments in exact])
    if stored.model.field is not None:  # then the mean keeps its relative precision, however small it is
        for moments, row in zip(exact, rows, strict=True):
            moments["mean_M"] = mean_in_field(row, stored.model.field)
        scale_of_mean = np.array([max(abs(moments["mean_M"]), NEGLIGIBLE) for moments in exact])
    for name in exact[0]:
        expected = np.array([moments[name] for moments in exact])
        scale = {"mean_M": scale_of_mean, "binder": np.fmax(1.0, np.abs(expected))}.get(name, expected)
        found = stored.read(name)
        agrees = (found == expected) | (np.isnan(found) & np.isnan(expected))  # one cell may have all the weight
        yield "pq_moments", np.where(agrees, 0.0, np.abs(found - expected) / scale), rounding / 10
    points = zip(rows, stored.read("final_peak").tolist(), rounding, strict=True)
    yield "pq_peak", [float(not has_peak_at(row, peak, tie_of(stored), error)) for row, peak, error in points], 0


def _first_bimodal(onset: float, N0: int) -> int | None:
    """The stage that an onset names, or N0 + 1 for NaN. None if it names no stage."""
    if math.isnan(onset):
        return N0 + 1
    return int(onset) if 2 <= onset <= N0 and onset % 1 == 0 else None


def _has_two_maxima(dip: float, N0: int) -> bool:
    return dip > shallowest_dip(N0) / 2


def _has_one_maximum(dip: float, N0: int, rounding: float) -> bool:
    return dip <= shallowest_dip(N0) + rounding


def _summed_dip(chances: Chances, sums: DirectSums, T: int) -> float:
    """The deepest dip at stage T, from direct sums. The chances only say at which cells to look for it."""
    around_dip = cells_of_deepest_dip(log_P_rq(chances.full_row(T - 1)))
    ups = np.union1d(around_dip, np.linspace(0, T, _CELLS_SUMMED).round().astype(np.int64))
    return deepest_dip(sums.log_P(np.full(len(ups), T), 2 * ups - T))


def _is_onset_of_energy(given: StepInput, sums: DirectSums, final: Floats, onset: float, rounding: float) -> bool:
    """Bimodality persists, so the two stages around the onset decide."""
    N0 = given.N0
    first = _first_bimodal(onset, N0)
    if first is None:
        return False
    if first > N0:
        return _has_one_maximum(deepest_dip(final), N0, rounding)
    chances = given.any_stage.up_to(first - 1)  # one sweep serves both stages
    is_split = _has_two_maxima(_summed_dip(chances, sums, first), N0)
    return is_split and _has_one_maximum(_summed_dip(chances, sums, first - 1), N0, rounding)


def _never_favours_down(given: StepInput) -> bool:
    """Whether the energy is even in M, or is that of Curie-Weiss in a positive field."""
    if given.model.field is not None:
        return given.model.field >= 0
    values = given.general.energy_values(given.j)
    return np.array_equal(values, values[::-1])


def check_scalars_of_energy(stored: StoredPoints) -> Findings:
    """Compare the scalars with the closed form of the last stage, and with direct sums."""
    sums = [energy_sums(given, given.j) for given in stored.inputs]
    finals = [each.final_log_weights() for each in sums]
    if stored.wants("final_peak"):
        yield from _check_last_stage(stored, finals, stored.log_tolerance)
        # The closed form rounds too much to tell M from -M, where the two tie.
        points_at_peak = zip(stored.inputs, stored.read("final_peak").tolist(), strict=True)
        yield "pq_peak", [float(peak < 0 and _never_favours_down(given)) for given, peak in points_at_peak], 0
    if stored.wants("onset"):
        points = zip(stored.inputs, sums, finals, stored.read("onset").tolist(), stored.log_tolerance, strict=True)
        yield "pq_onset", [float(not _is_onset_of_energy(*point)) for point in points], 0


class _SecondPass:
    """What the master equation in logarithms finds at every stage of a mean spin."""

    def __init__(self, chances: Chances) -> None:
        self.dips = np.zeros(chances.N0 + 1)
        self.largest_drift = 0.0
        distances = []
        has_zero_rate = False
        earlier = None
        for T, log_P in forward_in_logarithms(chances, 0, 0):
            self.dips[T] = deepest_dip(log_P)
            if T:
                before = chances.full_row(T - 1)
                shared = np.exp(np.minimum(log_P, log_stationary(before)))
                distances.append(1.0 - shared.sum())
                has_zero_rate |= not before.all()
                if earlier is not None:
                    self.largest_drift = max(self.largest_drift, largest(drift_by_paths(earlier, before)))
                earlier = before
        self.final = log_P
        largest_distance = max((each for each in distances if not math.isnan(each)), default=0.0)
        is_undecided = has_zero_rate and largest_distance <= ROUNDING_OF_DISTANCE
        self.largest_rq_distance = math.nan if is_undecided else largest_distance

    def has_onset(self, onset: float, rounding: float) -> bool:
        N0 = len(self.dips) - 1
        first = _first_bimodal(onset, N0)
        if first is None:
            return False
        stays_split = _has_two_maxima(self.dips[first:].min(initial=math.inf), N0)
        return stays_split and _has_one_maximum(self.dips[first - 1], N0, rounding)


def _second_chances(given: StepInput) -> Chances:
    """The chances of a mean spin, straight from its function if that may run. No table of them need exist."""
    source = given.general
    if source.function is None:
        return given.chances

    @lru_cache(maxsize=1)  # the pass asks for each row twice
    def row_at(T: int) -> Floats:
        half = source.mean_spin(T) / 2
        return np.array([0.5 - half, 0.5 + half])

    return RowByRow(given.N0, row_at)


def check_scalars_of_spin(stored: StoredPoints) -> Findings:
    """Compare the scalars with a second pass through every stage."""
    tolerance = chain_tolerance(stored.N0)
    passes = [_SecondPass(_second_chances(given)) for given in stored.inputs]
    yield from _check_last_stage(stored, [each.final for each in passes], np.full(len(passes), tolerance))
    onsets = zip(passes, stored.read("onset").tolist(), strict=True)
    yield "pq_onset", [float(not each.has_onset(onset, tolerance)) for each, onset in onsets], 0
    for name in ("largest_drift", "largest_rq_distance"):
        points = zip(stored.read(name), passes, strict=True)
        yield "pq_largest", [mismatch(found, getattr(each, name)) for found, each in points], tolerance
