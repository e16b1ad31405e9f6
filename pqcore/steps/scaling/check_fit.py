"""Compare scaling.nc with another least-squares solver, with the known limits, and with the tables."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pqcore.engine.checks.findings import Finding, largest, mismatch, placed
from pqcore.numerics import numerics_version
from pqcore.physics.curie_weiss.critical import PUBLISHED_NU
from pqcore.steps.scaling.fit import fitted
from pqcore.store.files.arrays import read_small
from pqcore.store.files.netcdf import read_parameters
from pqcore.store.format.records import PlacedFinding

_FINAL_NU = {"curie": 1.0, "curie_fit": 1.0, "susceptibility_peak": 0.5, "published_fit": PUBLISHED_NU}


def _check_fits(results: Path, stored: dict[str, Any]) -> Iterator[Finding]:
    settings, inside = read_parameters(results / "scaling.nc"), stored["in_fit_window"] > 0
    log_sizes = np.log(stored["N0"][inside] / stored["N0"][inside][0])
    for exponent, values in ((-stored["nu"], stored["j_crit"] - 1), (stored["peak_exponent"], stored["peak"])):
        if np.isfinite(exponent):
            yield "scaling_fits", largest(np.polyfit(log_sizes, np.log(values[inside]), 1)[0] - exponent), 1e-6
    nu = _FINAL_NU[settings["method"]]
    for name, known in (("nu", nu), ("peak_exponent", 1 - nu / 2), ("binder", stored["binder_limit_exact"])):
        yield "scaling_limits", np.nan_to_num(abs(stored[f"{name}_limit"] - known)), 0.02
    if settings.get("numerics_version") == numerics_version("scaling"):  # older fits gave up less readily
        for name, (_, values) in fitted(results, settings).items():
            # A search finds omega, and where it stops may differ between machines.
            tolerance = 1e-3 if name.endswith("omega") else 1e-6 if name.endswith("limit") else 1e-10
            yield "scaling_fits", mismatch(stored[name], values, np.fmax(1.0, np.abs(values))), tolerance


def check(results: Path) -> Iterator[PlacedFinding]:
    """Check the fits, and each size that the tables have at j_crit."""
    stored = read_small(results / "scaling.nc")
    for finding in _check_fits(results, stored):
        yield placed(stored["N0"][-1], stored["j_crit"][-1], finding)
    for row in np.flatnonzero(np.isfinite(stored["peak_from_tables"])):
        error = max(mismatch(stored[name][row], stored[f"{name}_from_tables"][row]) for name in ("peak", "onset"))
        yield placed(stored["N0"][row], stored["j_crit"][row], ("scaling_equals_tables", error, 0))
