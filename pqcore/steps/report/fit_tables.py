"""The estimates of fits.nc, as rows for the page."""

import math
from typing import NamedTuple

import numpy as np

from pqcore.plotting.shown import shown_system
from pqcore.plotting.thinning import MOST_CURVES, spread
from pqcore.steps.fits import stored_name
from pqcore.steps.fits.stored import StoredFits
from pqcore.store.format.manifest import Manifest

# A name, and some numbers as the page prints them.
Row = list[str]

# The estimates of each kind whose reasons are listed. The others repeat them.
_EXPLAINED = {"power_law": ("exponent", "exponent_limit"), "crossings": ("",), "collapse": ("j_c",)}


class FitTables(NamedTuple):
    """What the page shows of fits.nc."""

    parameters: dict[str, float]  # those that the rows are for
    power_law: list[Row]  # j, the exponent, the amplitude and the exponent's limit
    crossings: list[Row]  # N0 and j
    collapse: list[Row]  # the estimates and the mismatch, and then their shifts
    reasons: dict[str, list[str]]  # by variable


def number(value: float, style: str = ".6g") -> str:
    """A number for the page."""
    return "undefined" if math.isnan(value) else format(float(value), style)


def _reasons(fits: StoredFits) -> dict[str, list[str]]:
    reasons: dict[str, list[str]] = {}
    for kind, estimates in _EXPLAINED.items():
        for scalar in fits.scalars(kind):
            names = [stored_name(scalar, kind, estimate) for estimate in estimates]
            reasons |= {name: fits.reasons[name].splitlines() for name in names if fits.reasons[name]}
    return reasons


def _collapse_rows(fits: StoredFits, scalar: str) -> list[Row]:
    def estimate(name: str, style: str) -> str:
        return number(float(fits.read(scalar, "collapse", name)), style)

    estimates = [estimate("j_c", ".6g"), estimate("width_exponent", ".3f"), estimate("exponent", ".3f")]
    shifts = [
        estimate("j_c_shift", "+.2g"),
        estimate("width_exponent_shift", "+.3f"),
        estimate("exponent_shift", "+.3f"),
    ]
    return [[scalar, *estimates, estimate("mismatch", ".2g")], ["its shift without the smallest size", *shifts, ""]]


def fit_tables(manifest: Manifest) -> FitTables:
    """The estimates at the parameters of the shown point, for a few couplings and sizes."""
    shown = shown_system(manifest.points, manifest.setting("report", "N0"), manifest.setting("report", "parameters"))
    fits = StoredFits(manifest, shown)
    tables = FitTables(dict(shown.parameters), [], [], [], _reasons(fits))
    for scalar in fits.scalars("power_law"):
        for column in fits.couplings_to_show(scalar, MOST_CURVES):
            row = [scalar, number(fits.couplings[column], ".8g")]
            for name, style in (("exponent", ".4f"), ("amplitude", ".4g"), ("exponent_limit", ".4f")):
                row.append(number(fits.read(scalar, "power_law", name)[column], style))
            tables.power_law.append(row)
    for scalar in fits.scalars("crossings"):
        for size in spread(np.arange(1, len(fits.sizes)), MOST_CURVES):
            tables.crossings.append(
                [scalar, str(fits.sizes[size]), number(fits.read(scalar, "crossings")[size], ".7g")]
            )
    for scalar in fits.scalars("collapse"):
        tables.collapse.extend(_collapse_rows(fits, scalar))
    return tables
