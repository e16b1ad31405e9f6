"""Compare a propagator with the path weights, and with the canonical weight under its constraint."""

import numpy as np

from pqcore.engine.checks.findings import Findings, count_each, largest_each
from pqcore.engine.checks.slabs import Slab
from pqcore.engine.checks.stored_points import StoredPoints, at
from pqcore.engine.checks.without_energy import check_backward, check_logarithms
from pqcore.physics.independent.canonical import log_paths
from pqcore.physics.independent.distances import log_distance, probability_distance
from pqcore.physics.lattice import Floats, Integers
from pqcore.physics.quench.progressive import entropy_row
from pqcore.physics.recycle.half_rows import log_P_by_ratios
from pqcore.steps.propagator import parse_origin


def _fresh_potential(stored: StoredPoints, slab: Slab) -> Floats:
    """The cells of the potential, as (1, cells), from single rows of q that are computed now."""
    rows = []
    for T in slab.labels:
        if T == 0:
            rows.append(np.zeros(1))
        else:
            q = stored.chain.any_stage.row(T - 1)
            rows.append(entropy_row(T) - log_P_by_ratios(q, T))
    return np.concatenate(rows)[np.newaxis]


def _check_canonical(stored: StoredPoints, slab: Slab, values: Floats, M: Integers, is_logarithm: bool) -> Findings:
    """Under an energy, all paths from the origin to a cell weigh the same. `values` are those at (slab.T, M)."""
    T0, M0 = parse_origin(stored.item)
    distance = log_distance if is_logarithm else probability_distance
    reachable = np.abs(M - M0) <= slab.T - T0
    at_origin = stored.canonical.log_weight(np.array([[T0]]), np.array([[M0]]))
    paths = log_paths(slab.T[reachable] - T0, M[reachable] - M0)
    error = distance(values[:, reachable], paths - (stored.cells("potential", slab) + at_origin)[:, reachable])
    if stored.by_rows and slab.is_even and error[0] > stored.log_tolerance[0]:
        # At strong coupling, a stored potential can pass its own checks with fewer digits than this needs.
        error = distance(values[:, reachable], paths - (_fresh_potential(stored, slab) + at_origin)[:, reachable])
    yield "propagator_path_weight", error, stored.log_tolerance

    cells = stored.sample(slab, reachable, np.exp(values) if is_logarithm else values)
    exact = stored.canonical.log_P(slab.T[cells], M[cells], T0, M0)
    yield "propagator_canonical", distance(at(values, cells), exact), stored.log_tolerance


def _check_slab(stored: StoredPoints, slab: Slab, name: str) -> Findings:
    T0, M0 = parse_origin(stored.item)
    is_logarithm = name == "log_propagator"
    unreached = -np.inf if is_logarithm else 0.0
    dense = stored.read(name, slab.labels)
    started = slab.stages >= T0
    cells_on_lattice = (slab.stages + 1)[started].sum()
    yield "propagator_support", abs(count_each(~np.isnan(dense)) - cells_on_lattice), 0
    if not started.any():
        return

    total = np.zeros((len(dense), started.sum()))
    for sign in slab.signs:  # a propagator is not even in M, so each side is checked on its own
        values = slab.side(dense, sign)
        total += slab.sums(np.exp(values) if is_logarithm else values)[:, started] / len(slab.signs)
        reachable = np.abs(sign * slab.M - M0) <= slab.T - T0
        yield "propagator_support", count_each(values[:, (slab.T >= T0) & ~reachable] != unreached), 0
        if stored.model.is_canonical:
            yield from _check_canonical(stored, slab, values, sign * slab.M, is_logarithm)
    tolerance = stored.log_tolerance if is_logarithm else stored.tolerance
    yield "propagator_normalisation", largest_each(total - 1.0), tolerance


def check(stored: StoredPoints) -> Findings:
    """Check the propagator from one origin. STEP.checks says what each finding compares."""
    for slab in stored.slabs():
        for name in stored.variables:
            yield from _check_slab(stored, slab, name)
    if not stored.model.is_canonical:
        origin = parse_origin(stored.item)
        for name, check_name, compare in (
            ("propagator", "propagator_backward", check_backward),
            ("log_propagator", "propagator_master_equation", check_logarithms),
        ):
            yield from stored.unless_code_is_needed(check_name, compare(stored, name, check_name, origin))
