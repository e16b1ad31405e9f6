"""Check the work of a protocol, with full relaxation or at a finite rate.

Neither a quench nor an update disturbs the canonical law of the present energy. So at any rate, and exactly,

    <exp(-W)> = exp(-dF)                                         (Jarzynski's equality)
    <W> - dF >= the relative entropy of the final P from the canonical law of the last energy
"""

from itertools import pairwise

import numpy as np

from pqcore.engine.checks.findings import Findings, largest
from pqcore.engine.checks.stored_points import StoredPoints
from pqcore.physics.independent.energy_sums import EnergySums, energy_of_values
from pqcore.physics.independent.partition_sums import SecondWork
from pqcore.physics.lattice import Floats, magnetisations


def _relative_entropy(P: Floats, energy: Floats) -> float:
    """That of a full row of stage N0 from the canonical law of `energy`."""
    N0 = len(P) - 1
    log_canonical = EnergySums([energy_of_values(energy)]).log_P(np.full(N0 + 1, N0), magnetisations(N0))
    is_reached = P > 0
    log_ratios = np.log(P[is_reached]) - log_canonical[is_reached]
    return float(P[is_reached] @ log_ratios)


def check_work(
    stored: StoredPoints, step: str, name: str, exact: SecondWork, final_P: Floats, tolerance: float
) -> Findings:
    """Check the variable `name` and its variance. `final_P` is the full row of stage N0, at the same rate."""
    energies = stored.chain.protocol_energies
    work, variance = stored.read(name).item(), stored.read(f"{name}_variance").item()
    free_energy_change = stored.read("free_energy_change").item()

    # The sums round with their largest terms, also where those cancel. That counts from a modulus of 1000.
    reach = sum(np.ptp(after - before) for before, after in pairwise(energies)) / 1000
    scale = max(1.0, reach, abs(exact.mean))
    scale_of_variance = max(1.0, 100 * reach**2, exact.variance)
    yield f"{step}_work", largest(work - exact.mean) / scale, tolerance
    yield f"{step}_work", largest(variance - exact.variance) / scale_of_variance, tolerance

    # The free energies round with the energies themselves.
    largest_energy = max(largest(energy) for energy in energies)
    scale = max(scale, largest_energy / 1000)
    yield f"{step}_jarzynski", largest(exact.log_mean_exp + free_energy_change) / scale, tolerance
    dissipated = work - free_energy_change
    shortfall = np.maximum(_relative_entropy(final_P, energies[-1]) - dissipated, 0.0)
    yield f"{step}_dissipation", largest(shortfall) / scale, tolerance
