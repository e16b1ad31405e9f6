"""Quench one point."""

from pqcore.engine.step_input import StepInput
from pqcore.model.chain import Values


def compute(given: StepInput) -> Values:
    """The distributions at the stored stages, and the point's scalars. Each kind of chain has its own quickest way."""
    return given.chain.quench(given.stages, set(given.variables))
