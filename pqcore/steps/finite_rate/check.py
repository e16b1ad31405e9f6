"""Check the paper's note that the rate does not matter in equilibrium, the limits away from it, and the work."""

import numpy as np

from pqcore.engine.checks.findings import Findings, largest
from pqcore.engine.checks.stored_points import StoredPoints, at, energy_sums, second_energy
from pqcore.physics.energy import Energy
from pqcore.physics.independent.energy_sums import EnergySums, energy_of_values
from pqcore.physics.independent.partition_sums import SecondWork
from pqcore.physics.independent.rates import expected_score, expected_work, log_mean_exp_work
from pqcore.physics.lattice import Floats, magnetisations, total_variation
from pqcore.physics.quench.finite_rate import equilibrium, jumps_and_flips
from pqcore.physics.unpacking import unpack
from pqcore.steps.finite_rate.compute import dynamics, initial_coupling, initial_energy, quench_at_rate
from pqcore.steps.pq.check_work import check_work

_MOST_CONTROL_UPDATES = 8


def _backward_tolerance(stored: StoredPoints) -> float:
    return 1e-10 * max(1.0, stored.N0 / 256, stored.item * stored.N0 / 2**20)


def _check_against_pq(stored: StoredPoints) -> Findings:
    given = stored.given
    control = None
    # After another start, the table itself should differ from PQ. So run an equilibrium start too.
    if initial_coupling(given) != given.chain.j:
        control, _ = quench_at_rate(given, given.chain.energy, min(stored.item, _MOST_CONTROL_UPDATES), given.stages)
    distance = stored.read("finite_rate_distance")[0]
    for slab in stored.slabs():
        P, misplaced = stored.fold("P_finite_rate", slab)
        yield "finite_rate_normalisation", misplaced, 0
        yield "finite_rate_normalisation", largest(slab.sums(P) - 1.0), stored.tolerance
        by_path_weights = slab.sums(np.abs(P - np.exp(stored.cells("log_P", slab)))) / 2
        yield "finite_rate_distance", largest(distance[slab.rows] - by_path_weights), stored.log_tolerance
        if stored.model.is_protocol:  # there, the rate does matter
            continue
        from_equilibrium = P if control is None else slab.side(unpack(control[slab.rows], slab.stages, "full", slab.N0))
        yield "finite_rate_equals_pq", largest(from_equilibrium - stored.cells("P", slab)), 1e-12


def _check_distribution(stored: StoredPoints, energies: list[Energy], at_start: EnergySums, start: Floats) -> Findings:
    updates = stored.item
    generator = np.random.default_rng(stored.N0)
    scores: dict[int, np.ndarray] = {}
    mean_score = 0.0
    for slab in stored.slabs():
        P = stored.cells("P_finite_rate", slab)
        if updates == 0:
            cells = stored.sample(slab, weights=P)
            snapshot = np.exp(at_start.log_P(slab.T[cells], slab.M[cells]))
            yield "finite_rate_snapshot", largest(at(P, cells) - snapshot), stored.log_tolerance
        # Every cell gets a random score away from 0, so one backward sweep sees an error in any of them.
        score = generator.choice([-1.0, 1.0], len(slab.T)) * generator.uniform(1.0, 2.0, len(slab.T))
        scores |= {T: slab.row(score, row) for row, T in enumerate(slab.labels)}
        mean_score += slab.sums(P * score).sum()
    expected = expected_score(energies, start, updates, dynamics(stored.given), scores, stored.model.is_even)
    yield "finite_rate_backward", largest(mean_score - expected), _backward_tolerance(stored)


def _check_contraction(stored: StoredPoints, energy: Energy) -> Findings:
    """Under a fixed energy, both starts pass through the same Markov kernels, which cannot move them apart."""
    at_start = total_variation(equilibrium(initial_energy(stored.given)), equilibrium(energy))
    distance = stored.read("finite_rate_distance")[0]
    yield "finite_rate_contraction", largest(np.maximum(distance - at_start, 0.0)), stored.tolerance


def _final_distribution(stored: StoredPoints) -> Floats:
    """The full row of stage N0. It is computed again if it is not stored."""
    N0, given = stored.N0, stored.given
    if stored.stages[-1] == N0:
        return stored.read("P_finite_rate", (N0,))[0, 0, ::2]
    (row,), _ = quench_at_rate(given, initial_energy(given), stored.item, np.array([N0]))
    return row


def _check_work(stored: StoredPoints, energies: list[Energy], log_start: Floats) -> Findings:
    updates, rule = stored.item, dynamics(stored.given)
    mean, variance = expected_work(energies, np.exp(log_start), updates, rule)
    log_mean_exp = log_mean_exp_work(log_start, jumps_and_flips(stored.chain.energies_by_stage(), rule), updates)
    exact = SecondWork(mean, variance, log_mean_exp)
    tolerance = 10 * _backward_tolerance(stored)
    yield from check_work(stored, "finite_rate", "finite_rate_work", exact, _final_distribution(stored), tolerance)


def _check_from_the_start(stored: StoredPoints) -> Findings:
    N0, chain = stored.N0, stored.chain
    if stored.model.is_protocol:
        energies = [energy_of_values(values) for values in chain.protocol_energies]
        at_start = EnergySums(energies[:1])
    else:
        energies = [second_energy(chain, chain.j)] * N0
        at_start = energy_sums([chain], initial_coupling(stored.given))
    log_start = at_start.log_P(np.full(N0 + 1, N0), magnetisations(N0))
    yield from _check_distribution(stored, energies, at_start, np.exp(log_start))
    if stored.model.is_protocol:
        yield from _check_work(stored, energies, log_start)
    else:
        yield from _check_contraction(stored, energies[0])


def check(stored: StoredPoints) -> Findings:
    """Check the quench at one rate. The dicts of checks in STEP say what each finding compares."""
    yield from _check_against_pq(stored)
    names = "finite_rate_backward and those of the work" if stored.model.is_protocol else "finite_rate_backward"
    yield from stored.unless_code_is_needed(names, _check_from_the_start(stored))
