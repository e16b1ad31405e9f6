"""m_eq and q of one point of the even model."""

import numpy as np

from pqcore.engine.step_input import StepInput, Values
from pqcore.physics.quench.recursion import DownChances, mean_spin_table


def compute(given: StepInput) -> Values:
    """m_eq at the stored stages, and q around them. No table has q yet, so given.q computes it."""
    kept = given.axes["T_q"]
    chances = DownChances(N0=given.N0, j=given.j, stages=np.array(kept), rows=given.q.read(kept))
    return {"m_eq": mean_spin_table(chances, given.stages), "q": chances.rows}
