"""Propagate one point from each origin."""

from collections.abc import Callable

import numpy as np

from pqcore.engine.step_input import StepInput, Values
from pqcore.physics.curie_weiss.chances import q_rows
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.quench.chances import Chances
from pqcore.physics.quench.given_spin import log_walk
from pqcore.physics.quench.propagation import log_propagator, propagator
from pqcore.physics.quench.recursion import DownChances
from pqcore.steps.propagator import parse_origin


def _fresh_rows(given: StepInput, origins: list[tuple[int, int]]) -> DownChances:
    """q before each stage and each origin, for a logarithm that sums the errors of whole rows.

    At strong coupling, the rows that pqcore 1.1 stored pass their own checks, but are not exact enough for that.
    """
    needed = given.stages.tolist() + [T0 for T0, _ in origins] + [given.N0]
    stages = np.array(sorted({T - 1 for T in needed if T > 0}))
    return DownChances(N0=given.N0, j=given.j, stages=stages, rows=q_rows(given.N0, given.j, stages))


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
        values["propagator"] = _from_each_origin(propagator, given.chances, given.stages, origins)
    if given.wants("log_propagator"):
        chances = given.chances
        if given.by_rows:
            chances = _fresh_rows(given, origins) if given.model.is_even else given.any_stage
        logarithm = log_propagator if given.model.is_canonical else log_walk
        values["log_propagator"] = _from_each_origin(logarithm, chances, given.stages, origins)
    return values
