"""Quench one point at each rate."""

import numpy as np

from pqcore.engine.step_input import StepInput
from pqcore.model.chain import Values
from pqcore.physics.energy import HEAT_BATH, Energy
from pqcore.physics.lattice import Floats, total_variation
from pqcore.physics.quench.finite_rate import finite_rate_quench
from pqcore.physics.quench.propagation import propagator


def initial_coupling(given: StepInput) -> float:
    """The coupling at which the spins start in equilibrium."""
    chosen = given.settings["initial_coupling"]
    return given.chain.j if chosen is None else float(chosen)


def initial_energy(given: StepInput) -> Energy:
    """The energy at the initial coupling."""
    j = initial_coupling(given)
    return given.chain.energy if j == given.chain.j else given.chain.energy_at(j)


def dynamics(given: StepInput) -> str:
    """How a spin is updated."""
    return given.settings.get("dynamics", HEAT_BATH)


def quench_at_rate(given: StepInput, initial: Energy, updates: int) -> Floats:
    """Full rows of the distribution at the stored stages."""
    return finite_rate_quench(
        given.chain.energy,
        initial,
        updates,
        dynamics(given),
        given.stages,
        given.chain.model.is_even,
        given.chain.progress,
    )


def compute(given: StepInput) -> Values:
    """The distributions and their distances from PQ."""
    initial = initial_energy(given)
    tables = np.array([quench_at_rate(given, initial, updates) for updates in given.axes["updates"]])
    quasi_static = propagator(given.chain.chances, given.stages, 0, 0)
    return {
        "P_finite_rate": given.chain.packed(tables, given.stages),
        "finite_rate_distance": total_variation(np.nan_to_num(tables), np.nan_to_num(quasi_static)),
    }
