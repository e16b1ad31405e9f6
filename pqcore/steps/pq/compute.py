"""Quench one point of the even model."""

import numpy as np

from pqcore.engine.step_input import StepInput, Values
from pqcore.physics.curie_weiss import bimodality
from pqcore.physics.curie_weiss.equilibrium import Moments, equilibrium_moments, moments_of_row
from pqcore.physics.lattice import exponentiate, half_table
from pqcore.physics.quench.progressive import entropy_row, path_weights, peak_of, quench
from pqcore.physics.recycle.half_rows import log_P_by_ratios


def _scalars(onset: float, final_peak: int, moments: Moments) -> Values:
    return {
        "onset": onset,
        "final_peak": float(final_peak),
        "mean_abs_M": moments.abs_M,
        "mean_M2": moments.M2,
        "mean_M4": moments.M4,
        "susceptibility": moments.susceptibility,
        "binder": moments.binder,
    }


def _peak_from_q(given: StepInput, T: int) -> int:
    """The quadrature decides what the recursion's rounding cannot."""
    peak = peak_of(given.half_rows, T)
    return bimodality.peak(given.N0, given.j, T) if peak is None else peak


def _by_master_equation(given: StepInput) -> Values:
    N0 = given.N0
    result = quench(given.half_rows, given.stages)
    entropy, potential = path_weights(given.half_rows, given.stages, result.edge_potential)
    peaks = [_peak_from_q(given, T) for T in given.stages.tolist()]
    onset = bimodality.onset(N0, given.j) if result.onset is None else result.onset
    return {
        "P": result.P,
        "log_P": entropy - potential,
        "entropy": entropy,
        "potential": potential,
        "peak": np.array(peaks, dtype=float),
        **_scalars(onset, _peak_from_q(given, N0), moments_of_row(N0, result.final)),
    }


def _by_rows(given: StepInput) -> Values:
    """Each stage from the ratios of its neighbouring cells, which need only q of the stage before."""
    log_P = half_table(given.N0, len(given.stages))
    entropy = half_table(given.N0, len(given.stages))
    for row, T in enumerate(given.stages.tolist()):
        log_P[row, : T // 2 + 1] = log_P_by_ratios(given.half_rows.row(T - 1), T) if T else 0.0
        if given.wants("entropy", "potential"):
            entropy[row, : T // 2 + 1] = entropy_row(T)
    return {"P": exponentiate(log_P), "log_P": log_P, "entropy": entropy, "potential": entropy - log_P}


def compute(given: StepInput) -> Values:
    """The distributions at the stored stages, and the point's scalars."""
    if "T" in given.axes and not given.by_rows:
        return _by_master_equation(given)
    N0, j = given.N0, given.j
    values: Values = {}
    if given.wants("P", "log_P", "entropy", "potential"):
        values |= _by_rows(given)
    if given.wants("peak"):
        values["peak"] = np.array([bimodality.peak(N0, j, T) for T in given.stages.tolist()], dtype=float)
    if given.wants("onset"):
        values |= _scalars(bimodality.onset(N0, j), bimodality.peak(N0, j, N0), equilibrium_moments(N0, j))
    return values
