"""Relax one point."""

import numpy as np

from pqcore.engine.step_input import Point, Values
from pqcore.engine.table_job import run_tables
from pqcore.physics.lattice import magnetisations
from pqcore.physics.recycle.relaxation import relax, stationary_row
from pqcore.physics.unpacking import unpack
from pqcore.steps.relaxation import STEP, cycle_of


def compute(point: Point) -> Values:
    """The distribution and its distance from stationarity after each number of cycles."""
    T, M0 = point.settings["T"], point.settings["M0"]
    order, quenched_at = cycle_of(point.settings)
    q = point.chances.row(quenched_at)
    history = relax((magnetisations(T) == M0).astype(float), q, np.array(point.axes["cycle"]), order)
    return {
        "P_relaxation": unpack(history, np.full(len(history), T), "full", point.N0),
        "relaxation_distance": np.abs(history - stationary_row(q, T, order)).sum(axis=1) / 2,
        "relaxation_T": float(T),
        "relaxation_M0": float(M0),
    }


if __name__ == "__main__":
    run_tables(STEP, compute)
