"""Run the recursion for one point."""

import numpy as np

from pqcore.physics.recursion import down_chances, mean_spin_table
from pqcore.steps.meq import STEP
from pqcore.steps.point import Point, Values
from pqcore.steps.table_job import run_tables


def compute(point: Point) -> Values:
    """m_eq and q."""
    chances = down_chances(point.N0, point.j, np.array(point.axes["T_q"]), point.progress)
    return {"m_eq": mean_spin_table(chances, point.stages), "q": chances.rows}


if __name__ == "__main__":
    run_tables(STEP, compute)
