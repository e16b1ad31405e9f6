"""Relax one point."""

import numpy as np

from pqcore.engine.step_input import StepInput
from pqcore.model.chain import Values
from pqcore.physics.lattice import magnetisations, total_variation
from pqcore.physics.recycle.full_rows import stationary_row
from pqcore.physics.recycle.relaxation import relax
from pqcore.physics.unpacking import unpack
from pqcore.steps.relaxation import cycle_of


def compute(given: StepInput) -> Values:
    """The distribution and its distance from stationarity after each number of cycles."""
    T, M0 = given.settings["T"], given.settings["M0"]
    order, quenched_at = cycle_of(given.settings)
    chances = given.chain.chances.full_row(quenched_at)
    history = relax((magnetisations(T) == M0).astype(float), chances, np.array(given.axes["cycle"]), order)
    return {
        "P_relaxation": unpack(history, np.full(len(history), T), "full", given.chain.N0),
        "relaxation_distance": total_variation(history, stationary_row(chances, order)),
        "relaxation_T": float(T),
        "relaxation_M0": float(M0),
    }
