"""Check the paper's note that the rate does not matter in equilibrium, and the limits away from it."""

import numpy as np

from pqcore.engine.checks.findings import Findings, largest
from pqcore.engine.checks.stored_points import StoredPoints, at, energy_sums, second_energy
from pqcore.physics.independent.rates import expected_score
from pqcore.physics.lattice import magnetisations, total_variation
from pqcore.physics.quench.finite_rate import equilibrium
from pqcore.physics.unpacking import unpack
from pqcore.steps.finite_rate.compute import dynamics, initial_coupling, initial_energy, quench_at_rate

_MOST_CONTROL_UPDATES = 8


def _check_against_pq(stored: StoredPoints) -> Findings:
    given = stored.given
    control = None
    # After another start, the table itself should differ from PQ. So run an equilibrium start too.
    if initial_coupling(given) != given.chain.j:
        control = quench_at_rate(given, given.chain.energy, min(stored.item, _MOST_CONTROL_UPDATES))
    distance = stored.read("finite_rate_distance")[0]
    for slab in stored.slabs():
        P, misplaced = stored.fold("P_finite_rate", slab)
        yield "finite_rate_normalisation", misplaced, 0
        yield "finite_rate_normalisation", largest(slab.sums(P) - 1.0), stored.tolerance
        from_equilibrium = P if control is None else slab.side(unpack(control[slab.rows], slab.stages, "full", slab.N0))
        yield "finite_rate_equals_pq", largest(from_equilibrium - stored.cells("P", slab)), 1e-12
        by_path_weights = slab.sums(np.abs(P - np.exp(stored.cells("log_P", slab)))) / 2
        yield "finite_rate_distance", largest(distance[slab.rows] - by_path_weights), stored.log_tolerance


def _check_from_the_start(stored: StoredPoints) -> Findings:
    N0, updates, given = stored.N0, stored.item, stored.given
    energy = second_energy(given.chain, given.chain.j)
    canonical = energy_sums([given.chain], initial_coupling(given))
    generator = np.random.default_rng(N0)
    scores: dict[int, np.ndarray] = {}
    mean_score = 0.0
    for slab in stored.slabs():
        P = stored.cells("P_finite_rate", slab)
        if updates == 0:
            cells = stored.sample(slab, weights=P)
            snapshot = np.exp(canonical.log_P(slab.T[cells], slab.M[cells]))
            yield "finite_rate_snapshot", largest(at(P, cells) - snapshot), stored.log_tolerance
        # Every cell gets a random score away from 0, so one backward sweep sees an error in any of them.
        score = generator.choice([-1.0, 1.0], len(slab.T)) * generator.uniform(1.0, 2.0, len(slab.T))
        scores |= {T: slab.row(score, row) for row, T in enumerate(slab.labels)}
        mean_score += slab.sums(P * score).sum()

    start = np.exp(canonical.log_P(np.full(N0 + 1, N0), magnetisations(N0)))
    error = largest(mean_score - expected_score(energy, start, updates, dynamics(given), scores, stored.model.is_even))
    yield "finite_rate_backward", error, 1e-10 * max(1.0, N0 / 256, updates * N0 / 2**20)
    # Both starts pass through the same Markov kernels, which cannot move them apart.
    at_start = total_variation(equilibrium(initial_energy(given)), equilibrium(energy))
    distance = stored.read("finite_rate_distance")[0]
    yield "finite_rate_contraction", largest(np.maximum(distance - at_start, 0.0)), stored.tolerance


def check(stored: StoredPoints) -> Findings:
    """Check the quench at one rate. STEP.checks says what each finding compares."""
    yield from _check_against_pq(stored)
    yield from stored.unless_code_is_needed("finite_rate_backward", _check_from_the_start(stored))
