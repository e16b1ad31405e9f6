"""What the report shows of fits.nc: its estimates at one value of each parameter, and their rows for the page."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pqcore.engine.figures import shown_line
from pqcore.model.points import Place
from pqcore.physics.lattice import Floats
from pqcore.report.drawing.thinning import MOST_CURVES, spread
from pqcore.report.tables import Row, number
from pqcore.steps.fits import FITS_FILE, stored_name
from pqcore.store.files.netcdf import open_file
from pqcore.store.format.manifest import Manifest

# The estimates of each kind whose reasons are listed. The others repeat them.
_EXPLAINED = {"power_law": ("exponent", "exponent_limit"), "crossings": ("",), "collapse": ("j_c",)}


class StoredFits:
    """fits.nc at one value of each parameter."""

    def __init__(self, manifest: Manifest, parameters: Place) -> None:
        self._manifest = manifest
        self._values: dict[str, Floats] = {}
        self.reasons: dict[str, str] = {}  # why a variable has NaN, at any parameters
        with open_file(manifest.product_file("fits", FITS_FILE)) as file:
            self.sizes = file["N0"][:]
            self.couplings = file["j"][:]
            place = tuple(file[name][:].tolist().index(value) for name, value in parameters.items())
            for name in file.variables.keys() - file.dimensions.keys():
                self._values[name] = np.asarray(file[name][...])[place]
                self.reasons[name] = getattr(file[name], "comment", "")

    def scalars(self, kind: str) -> list[str]:
        """The scalars that have a fit of one kind."""
        return self._manifest.setting("fits", kind, [])

    def read(self, scalar: str, kind: str, estimate: str = "") -> Floats:
        """One estimate, over those of N0 and j that it has."""
        return self._values[stored_name(scalar, kind, estimate)]

    def couplings_to_show(self, scalar: str, most: int) -> list[int]:
        """The positions of a few couplings for a power law. They include the one nearest to a fitted j_c, if any."""
        (candidates,) = np.nonzero(np.isfinite(self.read(scalar, "power_law", "effective_exponent")).any(axis=0))
        if len(candidates) <= most or self._j_c is None:
            return spread(candidates, most).tolist()
        nearest = candidates[np.abs(self.couplings[candidates] - self._j_c).argmin()]
        return np.union1d(spread(candidates, most - 1), nearest).tolist()

    @cached_property
    def _j_c(self) -> float | None:
        """The crossing of the largest sizes, or else the j_c of a collapse."""
        estimates = [self.read(scalar, "crossings")[-1] for scalar in self.scalars("crossings")]
        estimates += [self.read(scalar, "collapse", "j_c") for scalar in self.scalars("collapse")]
        return next((float(j) for j in estimates if np.isfinite(j)), None)


class FitTables(NamedTuple):
    """What the page shows of fits.nc."""

    parameters: dict[str, float]  # those that the rows are for
    power_law: list[Row]  # j, the exponent, the amplitude and the exponent's limit
    crossings: list[Row]  # N0 and j
    collapse: list[Row]  # the estimates and the mismatch, and then their shifts
    reasons: dict[str, list[str]]  # by variable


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
    shown = shown_line(manifest.points, manifest.setting("report", "N0"), manifest.setting("report", "parameters"))
    parameters = shown.point(0).parameters
    fits = StoredFits(manifest, parameters)
    tables = FitTables(dict(parameters), [], [], [], _reasons(fits))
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
