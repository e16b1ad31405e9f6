"""Compare scaling.nc with another least-squares solver, with the known limits, and with the tables."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pqcore.engine.checks.findings import Finding, largest, mismatch, placed
from pqcore.numerics import numerics_version
from pqcore.physics.curie_weiss.critical import PUBLISHED_NU
from pqcore.steps.scaling import FitSettings
from pqcore.steps.scaling.fit import fitted
from pqcore.store.files.arrays import Arrays, read_small
from pqcore.store.files.netcdf import read_parameters
from pqcore.store.format.records import PlacedFinding

_FINAL_NU = {"curie": 1.0, "curie_fit": 1.0, "susceptibility_peak": 0.5, "published_fit": PUBLISHED_NU}


def _check_exponents(stored: Arrays) -> Iterator[Finding]:
    inside = stored["in_fit_window"] > 0
    sizes = stored["N0"][inside]
    for exponent, values in ((-stored["nu"], stored["j_crit"] - 1), (stored["peak_exponent"], stored["peak"])):
        if np.isfinite(exponent):
            slope, _ = np.polyfit(np.log(sizes / sizes[0]), np.log(values[inside]), 1)
            yield "scaling_fits", largest(slope - exponent), 1e-6


def _tolerance_of(name: str) -> float:
    """A search finds omega, and where it stops may differ between machines. The limits follow omega."""
    if name.endswith("omega"):
        return 1e-3
    return 1e-6 if name.endswith("limit") else 1e-10


def _check_fits(results: Path, stored: Arrays) -> Iterator[Finding]:
    yield from _check_exponents(stored)
    parameters = read_parameters(results / "scaling.nc")
    nu = _FINAL_NU[parameters["method"]]
    known_limits = {"nu_limit": nu, "peak_exponent_limit": 1 - nu / 2, "binder_limit": stored["binder_limit_exact"]}
    for name, known in known_limits.items():
        yield "scaling_limits", np.nan_to_num(np.abs(stored[name] - np.asarray(known))), 0.02
    if parameters.get("numerics_version") != numerics_version("scaling"):  # older fits gave up less readily
        return
    settings = FitSettings(
        method=parameters["method"], reference=parameters["reference"], fit_window=parameters["fit_window"]
    )
    for name, (_, values) in fitted(results, settings).items():
        yield "scaling_fits", mismatch(stored[name], values, scale=np.fmax(1.0, np.abs(values))), _tolerance_of(name)


def check(results: Path) -> Iterator[PlacedFinding]:
    """Check the fits, and each size that the tables have at j_crit."""
    stored = read_small(results / "scaling.nc")
    for finding in _check_fits(results, stored):
        yield placed(stored["N0"][-1], stored["j_crit"][-1], finding)
    for row in np.flatnonzero(np.isfinite(stored["peak_from_tables"])):
        error = max(mismatch(stored[name][row], stored[f"{name}_from_tables"][row]) for name in ("peak", "onset"))
        yield placed(stored["N0"][row], stored["j_crit"][row], ("scaling_equals_tables", error, 0))
