"""m_eq and the chances of one point."""

import numpy as np

from pqcore.engine.step_input import StepInput
from pqcore.model.chain import Chain, Values
from pqcore.physics.lattice import Floats, Integers, full_table
from pqcore.physics.martingale import drift_row


def _drift_table(chain: Chain, stages: Integers) -> Floats:
    table = full_table(chain.N0, len(stages))
    for row, T in zip(table, stages.tolist(), strict=True):
        if T < chain.N0 - 1:
            row[: T + 1] = drift_row(chain.mean_spin(T), chain.mean_spin(T + 1))
    return table


def compute(given: StepInput) -> Values:
    """m_eq at the stored stages, the chances around them, and what only a user's model has."""
    chain = given.chain
    values: Values = {}
    if given.wants("m_eq", chain.variable):
        kept = given.axes["T_q"]
        rows = chain.read(kept)  # no table has them yet, so the chain computes them
        values[chain.variable] = rows
        values["m_eq"] = chain.mean_spins(given.stages, kept, rows)
    if given.wants("model_energy"):
        values["model_energy"] = chain.energy.values
    if given.wants("protocol_energy"):
        values["protocol_energy"] = np.array([chain.protocol_energies[T] for T in given.axes["T_q"]])
    if given.wants("drift"):
        values["drift"] = _drift_table(chain, given.stages)
    return values
