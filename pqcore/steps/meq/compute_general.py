"""m_eq and the chances of one point of a general model."""

from bisect import bisect_left

from pqcore.engine.step_input import StepInput, Values
from pqcore.physics.lattice import Floats, full_table
from pqcore.physics.martingale import drift_row


def _mean_spin_table(given: StepInput, rows: Floats) -> Floats:
    """`rows` are the chances at the stages T_q."""
    table = full_table(given.N0, len(given.stages))
    for row, T in zip(table, given.stages.tolist(), strict=True):
        if T == given.N0:  # no spin is free
            continue
        if given.model.is_canonical:
            down, up = rows[bisect_left(given.axes["T_q"], T)]
            row[: T + 1] = up[: T + 1] - down[: T + 1]
        else:
            row[: T + 1] = given.general.mean_spin(T)
    return table


def _drift_table(given: StepInput) -> Floats:
    table = full_table(given.N0, len(given.stages))
    for row, T in zip(table, given.stages.tolist(), strict=True):
        if T < given.N0 - 1:
            row[: T + 1] = drift_row(given.general.mean_spin(T), given.general.mean_spin(T + 1))
    return table


def compute(given: StepInput) -> Values:
    """m_eq at the stored stages, the chances around them, and what only a user's model has."""
    values: Values = {}
    if given.wants("m_eq", "spin_chances"):
        rows = given.q.read(given.axes["T_q"])
        values["spin_chances"] = rows
        values["m_eq"] = _mean_spin_table(given, rows)
    if given.wants("model_energy"):
        values["model_energy"] = given.q.energy.values
    if given.wants("drift"):
        values["drift"] = _drift_table(given)
    return values
