"""m_eq and q of one point."""

import numpy as np

from pqcore.engine.step_input import Point, Values
from pqcore.engine.table_job import run_tables
from pqcore.physics.quench.recursion import DownChances, mean_spin_table
from pqcore.steps.meq import STEP


def compute(point: Point) -> Values:
    """With no table to read, point.read_q computes q: see core_values.py."""
    kept = point.axes["T_q"]
    chances = DownChances(point.N0, point.j, np.array(kept), point.read_q(kept))
    return {"m_eq": mean_spin_table(chances, point.stages), "q": chances.rows}


if __name__ == "__main__":
    run_tables(STEP, compute)
