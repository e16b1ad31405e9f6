"""Relax one point."""

import numpy as np

from pqcore.engine.step_input import StepInput, Values
from pqcore.engine.table_job import run_tables
from pqcore.physics.lattice import magnetisations
from pqcore.physics.recycle.relaxation import relax, stationary_row
from pqcore.physics.unpacking import unpack
from pqcore.steps.registry import REGISTRY
from pqcore.steps.relaxation import cycle_of


def compute(given: StepInput) -> Values:
    """The distribution and its distance from stationarity after each number of cycles."""
    T, M0 = given.settings["T"], given.settings["M0"]
    order, quenched_at = cycle_of(given.settings)
    q = given.chances.row(quenched_at)
    history = relax((magnetisations(T) == M0).astype(float), q, np.array(given.axes["cycle"]), order)
    return {
        "P_relaxation": unpack(history, np.full(len(history), T), "full", given.N0),
        "relaxation_distance": np.abs(history - stationary_row(q, T, order)).sum(axis=1) / 2,
        "relaxation_T": float(T),
        "relaxation_M0": float(M0),
    }


if __name__ == "__main__":
    run_tables(compute, REGISTRY)
