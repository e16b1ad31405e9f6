"""Put a peak back into its definition, with a final distribution that shares no formula with the search."""

from collections import deque

import numpy as np

from pqcore.engine.checks.findings import Finding, Findings, largest
from pqcore.engine.checks.stored_points import StoredPoints, energy_sums
from pqcore.engine.checks.without_energy import tolerance_of_chances
from pqcore.model.chain import Chain
from pqcore.physics.independent.any_chain import forward_in_logarithms
from pqcore.physics.lattice import Floats

# Shares of the range: its ends, a place just inside each, and six that the search has not tried.
_PROBES = np.append([0.0, 1.0, 1e-3, 1 - 1e-3], (np.arange(1, 7) * (5**0.5 - 1) / 2) % 1)


def _log_weights(chain: Chain, j: float) -> Floats:
    if chain.model.is_canonical:
        (log_weights,) = energy_sums([chain], j).final_log_weights()
        return log_weights
    ((_, log_P),) = deque(forward_in_logarithms(chain.at_coupling(j).chances, 0, 0), maxlen=1)
    return log_P


def _susceptibility(chain: Chain, j: float) -> float:
    log_weights = _log_weights(chain, j)
    weights = np.exp(log_weights - log_weights.max())
    modulus = np.abs(2.0 * np.arange(chain.N0 + 1) - chain.N0)
    from_likeliest = modulus - modulus[weights.argmax()]
    total, first, second = (weights @ from_likeliest**power for power in range(3))
    return float((total * second - first**2) / (total**2 * chain.N0))


def _check_place(chain: Chain, j: float, span: float, step: float, noise: float) -> Finding:
    """A Newton step from `j`, by the five-point stencil, may be 1e-5 of the span."""
    chi = np.array([_susceptibility(chain, j + count * step) for count in range(-2, 3)])
    slope = chi @ [1, -8, 0, 8, -1] / (12 * step)
    bend = chi @ [1, -16, 30, -16, 1] / (12 * step**2)
    return "search_place", abs(slope) * span / chi[2], 1e-5 * max(bend, 0.0) * span**2 / chi[2] + noise * span / step


def _check_chances(chain: Chain) -> Finding:
    """The route above shares a protocol's chances with the search, so those need a check of their own."""
    # Imported here, so that no other model loads those kernels.
    from pqcore.physics.independent.partition_sums import work_by_backward_equation

    _, errors = work_by_backward_equation(chain.protocol_energies, chain.chances)
    return "search_partition_sums", largest(errors), tolerance_of_chances(chain.N0)


def _findings(stored: StoredPoints) -> Findings:
    chain = stored.chain
    assert chain.model.between is not None
    low, high = chain.model.between
    j, height, span, peaks = (
        stored.read(name).item() for name in ("search_j", "search_height", "search_span", "search_peaks")
    )
    is_at_an_end = j in (low, high) and peaks == 0 and np.isnan(span)
    is_inside = low < j < high and peaks >= 1 and 0 <= span < high - low
    yield "search_place", not (is_at_an_end or is_inside), 0
    if not (is_at_an_end or is_inside):
        return
    noise = 1e-10 + 1e-14 * chain.N0  # that of log N0!, which this route subtracts
    unit = max(height, 1e-200)
    yield "search_height", largest((_susceptibility(chain, j) - height) / unit), noise
    elsewhere = [_susceptibility(chain, each) for each in np.interp(_PROBES, [0, 1], [low, high]).tolist()]
    yield "search_highest", largest(np.maximum(np.array(elsewhere) - height, 0.0) / unit), 2 * noise
    if chain.model.is_protocol:
        yield _check_chances(chain.at_coupling(j))
    if is_inside and span:
        yield _check_place(chain, j, span, min(span / 8, (j - low) / 2, (high - j) / 2), noise)


def check(stored: StoredPoints) -> Findings:
    """STEP.checks says what each finding compares."""
    yield from stored.unless_code_is_needed("peak_search", _findings(stored))
