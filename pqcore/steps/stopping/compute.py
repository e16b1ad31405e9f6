"""Stop one point at each threshold, or find its memory."""

import numpy as np

from pqcore.engine.step_input import StepInput
from pqcore.model.chain import Values
from pqcore.physics.quench.propagation import expected_final_magnetisation, first_passage
from pqcore.steps.propagator import parse_origin


def compute(given: StepInput) -> Values:
    """The chances of stopping at each threshold from one start, or else the memory."""
    if "start" not in given.axes:
        return {"expected_final_M": expected_final_magnetisation(given.chain.chances, given.stages)}
    T0, M0 = parse_origin(given.axes["start"][0])
    passages = [first_passage(given.chain.chances, T0, M0, threshold) for threshold in given.axes["threshold"]]
    return {
        "P_stop": np.array([[passage.stopped for passage in passages]]),
        "P_never": np.array([[passage.never for passage in passages]]),
        "m_eq_at_stop": np.array([[passage.mean_spin for passage in passages]]),
    }
