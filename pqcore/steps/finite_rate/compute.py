"""Quench one point at each rate."""

import numpy as np

from pqcore.engine.step_input import StepInput
from pqcore.model.chain import Values
from pqcore.physics.energy import HEAT_BATH, Energy
from pqcore.physics.lattice import Floats, Integers, total_variation
from pqcore.physics.quench.finite_rate import finite_rate_quench
from pqcore.physics.quench.propagation import propagator
from pqcore.physics.quench.work import Work


def initial_coupling(given: StepInput) -> float:
    """The coupling at which the spins start in equilibrium."""
    chosen = given.settings["initial_coupling"]
    return given.chain.j if chosen is None else float(chosen)


def initial_energy(given: StepInput) -> Energy:
    """The energy in whose equilibrium the spins start."""
    j = initial_coupling(given)
    return given.chain.energies_by_stage()[0] if j == given.chain.j else given.chain.energy_at(j)


def dynamics(given: StepInput) -> str:
    """How a spin is updated."""
    return given.settings.get("dynamics", HEAT_BATH)


def quench_at_rate(given: StepInput, initial: Energy, updates: int, stages: Integers) -> tuple[Floats, Work]:
    """Full rows of the distribution at some stages, and the work."""
    chain = given.chain
    energies = chain.energies_by_stage()
    if not given.wants("finite_rate_work"):  # which alone needs the stages after the last of these
        energies = energies[: stages[-1]]
    return finite_rate_quench(energies, initial, updates, dynamics(given), stages, chain.model.is_even, chain.progress)


def compute(given: StepInput) -> Values:
    """The distributions, their distances from PQ, and the work."""
    initial = initial_energy(given)
    quenches = [quench_at_rate(given, initial, updates, given.stages) for updates in given.axes["updates"]]
    tables = np.array([table for table, _ in quenches])
    quasi_static = propagator(given.chain.chances, given.stages, 0, 0)
    return {
        "P_finite_rate": given.chain.packed(tables, given.stages),
        "finite_rate_distance": total_variation(np.nan_to_num(tables), np.nan_to_num(quasi_static)),
        "finite_rate_work": np.array([work.mean for _, work in quenches]),
        "finite_rate_work_variance": np.array([work.variance for _, work in quenches]),
    }
