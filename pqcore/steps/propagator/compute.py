"""Propagate one point from each origin."""

import numpy as np

from pqcore.engine.step_input import StepInput, Values
from pqcore.engine.table_job import run_tables
from pqcore.physics.curie_weiss.single_rows import q_rows
from pqcore.physics.quench.propagation import log_propagator, propagator
from pqcore.physics.quench.recursion import DownChances
from pqcore.steps.propagator import STEP, parse_origin


def _fresh_rows(given: StepInput, origins: list[tuple[int, int]]) -> DownChances:
    """q before each stage and each origin, for a logarithm that sums the errors of whole rows.

    At strong coupling, the rows that pqcore 1.1 stored pass their own checks, but are not exact enough for that.
    """
    needed = {*given.stages.tolist(), *(T0 for T0, _ in origins), given.N0}
    stages = np.array(sorted(needed - {0})) - 1
    return DownChances(given.N0, given.j, stages, q_rows(given.N0, given.j, stages))


def compute(given: StepInput) -> Values:
    """The propagators at the stored stages."""
    origins, values = list(map(parse_origin, given.axes["origin"])), {}
    for name, function in (("propagator", propagator), ("log_propagator", log_propagator)):
        if given.wants(name):
            chances = _fresh_rows(given, origins) if given.by_rows and name == "log_propagator" else given.chances
            values[name] = np.empty((len(origins), len(given.stages), given.N0 + 1))
            for table, origin in zip(values[name], origins, strict=True):
                table[...] = function(chances, given.stages, *origin)
    return values


if __name__ == "__main__":
    run_tables(STEP, compute)
