"""Relax one point."""

import numpy as np

from pqcore.physics.lattice import magnetisations, unpack
from pqcore.physics.rq_relaxation import relax, stationary_row
from pqcore.steps.point import Point, Values
from pqcore.steps.relaxation import STEP
from pqcore.steps.table_job import run_tables


def compute(point: Point) -> Values:
    """The distribution and its distance from stationarity after each number of cycles."""
    T, M0 = point.settings["T"], point.settings["M0"]
    q_before = point.chances.row(T - 1)
    history = relax((magnetisations(T) == M0).astype(float), q_before, np.array(point.axes["cycle"]))
    return {
        "P_relaxation": unpack(history, np.full(len(history), T), "full", point.N0),
        "relaxation_distance": np.abs(history - stationary_row(q_before, T)).sum(axis=1) / 2,
        "relaxation_T": float(T),
        "relaxation_M0": float(M0),
    }


if __name__ == "__main__":
    run_tables(STEP, compute)
