"""Quench one point of a general model."""

import math

import numpy as np

from pqcore.engine.step_input import StepInput, Values
from pqcore.physics.lattice import NEGLIGIBLE, Floats, exponentiate, full_table, mirror
from pqcore.physics.quench.given_spin import quench_by_spin
from pqcore.physics.quench.progressive import entropy_row
from pqcore.physics.quench.propagation import propagator
from pqcore.physics.quench.shape import (
    final_moments,
    is_bimodal,
    onset_by_bisection,
    peak_of_row,
    peak_tie,
    shallowest_dip,
)
from pqcore.physics.recycle.full_rows import log_P_of_odds, log_P_rq

_ROWS = ("P", "log_P", "entropy", "potential", "peak")


def _peak(given: StepInput, log_P: Floats) -> float:
    return float(peak_of_row(log_P, peak_tie(given.N0, has_exact_steps=not given.model.function)))


def _from_log_P(given: StepInput, log_P: Floats) -> Values:
    """What follows from the full rows of log P at the stored stages."""
    values: Values = {"log_P": log_P}
    stages = given.stages.tolist()
    if given.wants("entropy", "potential"):
        entropy = full_table(given.N0, len(stages))
        for row, T in zip(entropy, stages, strict=True):
            row[: T + 1] = mirror(entropy_row(T), T)
        values |= {"entropy": entropy, "potential": entropy - log_P}
    if given.wants("peak"):
        values["peak"] = np.array([_peak(given, row[: T + 1]) for row, T in zip(log_P, stages, strict=True)])
    return values


def _rows_of_an_energy(given: StepInput) -> Values:
    """All paths to a cell weigh the same, so log P needs only the chances of the stage before."""
    log_P = full_table(given.N0, len(given.stages))
    for row, T in zip(log_P, given.stages.tolist(), strict=True):
        row[: T + 1] = log_P_rq(given.chances.full_row(T - 1)) if T else 0.0
    values = _from_log_P(given, log_P)
    if given.wants("P"):
        P = exponentiate(log_P) if given.by_rows else propagator(given.chances, given.stages, 0, 0)
        P[P < NEGLIGIBLE] = 0.0
        values["P"] = P
    return values


def _onset(given: StepInput, final: Floats) -> float:
    if not is_bimodal(final, shallowest_dip(given.N0)):
        return math.nan
    return onset_by_bisection(given.any_stage)


def _scalars_of_an_energy(given: StepInput) -> Values:
    """The last stage is the equilibrium, so only the onset needs the recursion."""
    final = log_P_of_odds(given.q.energy.log_odds)
    values: Values = {"final_peak": _peak(given, final), **final_moments(final, given.model.field)}
    if given.wants("onset"):
        values["onset"] = _onset(given, final)
    return values


def _of_a_mean_spin(given: StepInput) -> Values:
    has_rows = given.wants(*_ROWS)
    found = quench_by_spin(given.chances, given.axes["T"] if has_rows else ())
    values: Values = {
        "onset": found.onset,
        "final_peak": _peak(given, found.final),
        "largest_drift": found.largest_drift,
        "largest_rq_distance": found.largest_rq_distance,
        **final_moments(found.final),
    }
    if has_rows:
        values |= _from_log_P(given, found.log_P) | {"P": exponentiate(found.log_P)}
    return values


def compute(given: StepInput) -> Values:
    """The distributions at the stored stages, and the point's scalars."""
    if not given.model.is_canonical:
        return _of_a_mean_spin(given)
    values: Values = {}
    if given.wants(*_ROWS):
        values |= _rows_of_an_energy(given)
    if given.wants("onset", "final_peak"):
        values |= _scalars_of_an_energy(given)
    return values
