"""Put each j_crit back into its definition, with moments from the route that did not compute it."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pqcore.engine.checks.findings import mismatch
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.physics.curie_weiss.critical import FIT_COUPLINGS, PUBLISHED_C, PUBLISHED_NU
from pqcore.physics.curie_weiss.equilibrium import equilibrium_moments
from pqcore.store.files.netcdf import read_parameters
from pqcore.store.format.records import PlacedFinding
from pqcore.store.reading.table_reader import couplings_by_method


def by_definition(N0: int, j: float, method: str, reference: float) -> float:
    """j_crit by a second route. For the susceptibility's peak, that is one Newton step from the stored `j`."""
    if method == "curie":
        from pqcore.physics.independent.moments import even_moments

        M2, M4 = even_moments(N0, reference)
        return reference + 2.0 * N0 / (M4 / M2 - M2)
    if method == "curie_fit":
        inverse = [(N0 - 1) / equilibrium_moments(N0 - 1, each * (N0 - 1) / N0).M2 for each in FIT_COUPLINGS]
        return float(np.roots(np.polyfit(FIT_COUPLINGS, inverse, 1))[0])
    if method == "published_fit":
        return 1.0 + math.exp(math.log(PUBLISHED_C) - PUBLISHED_NU * math.log(N0))
    if N0 == 2 or not 0.0 < j < 10.0:
        return 0.0
    from pqcore.physics.independent.moments import spread_slope_by_quadrature

    step = 1e-4 / math.sqrt(N0)
    slope = spread_slope_by_quadrature(N0, j)
    return j - step * slope / (spread_slope_by_quadrature(N0, j + step) - slope)


def j_crit_findings(name: str, j_crit: CriticalCouplings, method: str, reference: float) -> Iterator[PlacedFinding]:
    """The error of j_crit at each size, under the check's `name`."""
    smallest_size = 3 if method == "curie_fit" else 2
    for N0, j in zip(j_crit.lines["N0"].tolist(), j_crit.values.tolist(), strict=True):
        expected = by_definition(N0, j, method, reference) if smallest_size <= N0 else math.nan
        yield PlacedFinding(N0, j, name, mismatch(j, expected), tolerance=1e-12)


def check(results: Path) -> Iterator[PlacedFinding]:
    """Check the j_crit of each method and size in critical.nc."""
    path = results / "critical.nc"
    about = read_parameters(path)
    for method, j_crit in couplings_by_method(path).items():
        if j_crit.is_by_size:  # the tables of the searches have checks of their own
            yield from j_crit_findings("critical_definition", j_crit, method, about["reference"])
