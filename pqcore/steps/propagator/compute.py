"""Propagate one point from each origin."""

from collections.abc import Callable

import numpy as np

from pqcore.engine.step_input import StepInput
from pqcore.model.chain import Values
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.quench.chances import Chances
from pqcore.physics.quench.given_spin import log_walk
from pqcore.physics.quench.propagation import log_propagator, propagator
from pqcore.steps.propagator import parse_origin


def _from_each_origin(
    function: Callable[..., Floats], chances: Chances, stages: Integers, origins: list[tuple[int, int]]
) -> Floats:
    tables = np.empty((len(origins), len(stages), chances.N0 + 1))
    for number, (T0, M0) in enumerate(origins):
        tables[number] = function(chances, stages, T0, M0)
    return tables


def compute(given: StepInput) -> Values:
    """The propagators at the stored stages."""
    origins = [parse_origin(label) for label in given.axes["origin"]]
    values: Values = {}
    if given.wants("propagator"):
        values["propagator"] = _from_each_origin(propagator, given.chain.chances, given.stages, origins)
    if given.wants("log_propagator"):
        # A logarithm sums the errors of whole rows. At strong coupling, stored single rows can pass
        # their own checks, and yet not be exact enough for that.
        chances = given.chain.any_stage
        logarithm = log_propagator if given.chain.model.is_canonical else log_walk
        values["log_propagator"] = _from_each_origin(logarithm, chances, given.stages, origins)
    return values
