"""Check the paper's note that the rate does not matter in equilibrium, and the limits away from it."""

import numpy as np

from pqcore.engine.checks.findings import Findings, largest
from pqcore.engine.checks.stored_points import StoredPoints, at
from pqcore.physics.curie_weiss.equilibrium import equilibrium_row
from pqcore.physics.independent.canonical import Canonical
from pqcore.physics.independent.finite_rate_backward import expected_score
from pqcore.physics.quench.finite_rate import finite_rate_quench, total_variation
from pqcore.physics.unpacking import unpack
from pqcore.steps.finite_rate.compute import initial_coupling

_MOST_CONTROL_UPDATES = 8


def check(stored: StoredPoints) -> Findings:
    """Check the quench at one rate. STEP.checks says what each finding compares."""
    N0, j = stored.N0, stored.given.j
    updates = stored.item
    initial = initial_coupling(stored.given)
    control = None
    if initial != j:  # the table itself should differ from PQ, so run an equilibrium start beside it
        control = finite_rate_quench(N0, j, j, min(updates, _MOST_CONTROL_UPDATES), stored.stages)
    distance = stored.read("finite_rate_distance")[0]
    generator = np.random.default_rng(N0)
    scores: dict[int, np.ndarray] = {}
    mean_score = 0.0
    for slab in stored.slabs():
        P = yield from stored.fold("P_finite_rate", slab, "finite_rate_normalisation")
        yield "finite_rate_normalisation", largest(slab.sums(P) - 1.0), stored.tolerance
        from_equilibrium = P if control is None else slab.side(unpack(control[slab.rows], slab.stages, "even", N0))
        yield "finite_rate_equals_pq", largest(from_equilibrium - stored.cells("P", slab)), 1e-12
        by_path_weights = slab.sums(np.abs(P - np.exp(stored.cells("log_P", slab)))) / 2
        yield "finite_rate_distance", largest(distance[slab.rows] - by_path_weights), stored.log_tolerance
        if updates == 0:
            cells = stored.sample(slab, weights=P)
            snapshot = np.exp(Canonical(N0, initial).log_P(slab.T[cells], slab.M[cells]))
            yield "finite_rate_snapshot", largest(at(P, cells) - snapshot), stored.log_tolerance
        # Every cell gets a random score away from 0, so one backward sweep sees an error in any of them.
        score = generator.choice([-1.0, 1.0], len(slab.T)) * generator.uniform(1.0, 2.0, len(slab.T))
        scores |= {T: slab.row(score, row) for row, T in enumerate(slab.labels)}
        mean_score += slab.sums(P * score).sum()
    error = largest(mean_score - expected_score(N0, j, initial, updates, scores))
    yield "finite_rate_backward", error, 1e-10 * max(1.0, N0 / 256, updates * N0 / 2**20)
    # Both starts pass through the same Markov kernels, which cannot move them apart.
    at_start = total_variation(equilibrium_row(N0, initial), equilibrium_row(N0, j), np.array(N0))
    yield "finite_rate_contraction", largest(np.maximum(distance - at_start, 0.0)), stored.tolerance
