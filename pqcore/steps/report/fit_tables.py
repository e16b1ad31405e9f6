"""The estimates of fits.nc, as rows for the page."""

from typing import NamedTuple

import numpy as np

from pqcore.plotting.shown import shown_system
from pqcore.plotting.style import MOST_CURVES
from pqcore.plotting.thinning import spread
from pqcore.steps.fits import stored_name
from pqcore.steps.fits.stored import StoredFits
from pqcore.store.format.manifest import Manifest

# A scalar's name, and some numbers.
_Row = tuple[str, list[float]]

_COLLAPSE = ("j_c", "j_c_shift", "width_exponent", "width_exponent_shift", "exponent", "exponent_shift", "mismatch")
# The estimates of each kind whose reasons are listed. The others repeat them.
_EXPLAINED = {"power_law": ("exponent", "exponent_limit"), "crossings": ("",), "collapse": ("j_c",)}


class FitTables(NamedTuple):
    """What the page shows of fits.nc."""

    parameters: dict[str, float]  # those that the rows are for
    power_law: list[_Row]  # j, the exponent, the amplitude and the exponent's limit
    crossings: list[_Row]  # N0 and j
    collapse: list[_Row]  # each estimate with its shift, and the mismatch
    reasons: dict[str, list[str]]  # by variable


def _reasons(fits: StoredFits) -> dict[str, list[str]]:
    reasons: dict[str, list[str]] = {}
    for kind, estimates in _EXPLAINED.items():
        for scalar in fits.scalars(kind):
            names = [stored_name(scalar, kind, estimate) for estimate in estimates]
            reasons |= {name: fits.reasons[name].splitlines() for name in names if fits.reasons[name]}
    return reasons


def fit_tables(manifest: Manifest) -> FitTables:
    """The estimates at the parameters of the shown point, for a few couplings and sizes."""
    shown = shown_system(manifest.points, manifest.setting("report", "N0"), manifest.setting("report", "parameters"))
    fits = StoredFits(manifest, shown)
    tables = FitTables(dict(shown.parameters), [], [], [], _reasons(fits))
    for scalar in fits.scalars("power_law"):
        estimates = [fits.read(scalar, "power_law", name) for name in ("exponent", "amplitude", "exponent_limit")]
        by_coupling = np.column_stack([fits.couplings, *estimates])
        for column in fits.couplings_to_show(scalar, MOST_CURVES):
            tables.power_law.append((scalar, by_coupling[column].tolist()))
    for scalar in fits.scalars("crossings"):
        by_size = np.column_stack([fits.sizes, fits.read(scalar, "crossings")])
        for row in spread(np.arange(1, len(fits.sizes)), MOST_CURVES):
            tables.crossings.append((scalar, by_size[row].tolist()))
    for scalar in fits.scalars("collapse"):
        tables.collapse.append((scalar, [float(fits.read(scalar, "collapse", name)) for name in _COLLAPSE]))
    return tables
