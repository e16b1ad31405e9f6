"""What the report shows of fits.nc: its estimates through one point, and their rows for the page."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pqcore.common.phrases import with_error
from pqcore.engine.figures import shown_line
from pqcore.model.points import Place, Points
from pqcore.physics.lattice import Floats
from pqcore.report.drawing.thinning import MOST_CURVES, spread
from pqcore.report.tables import Row, number
from pqcore.steps.fits import FITS_FILE, stored_name
from pqcore.store.files.netcdf import open_file
from pqcore.store.format.manifest import Manifest


def _shown_coupling(points: Points, shown: Points, along: str, chosen: float | str | None) -> float:
    """The j of the fits along a parameter: the user's choice, or the middle one of those that have the most points."""
    if isinstance(chosen, int | float):
        return float(shown["j"][np.abs(shown["j"] - chosen).argmin()])
    others = {name: value for name, value in shown.point(0).parameters.items() if name != along}
    couplings, counts = np.unique(points.at(others)["j"], return_counts=True)
    commonest = couplings[counts == counts.max()]
    return float(commonest[len(commonest) // 2])


class StoredFits:
    """fits.nc through the `shown` line of some points. Along a parameter, the fits are those of one j."""

    def __init__(self, manifest: Manifest, points: Points, shown: Points, j: float | str | None) -> None:
        self._manifest = manifest
        self.along: str = manifest.setting("fits", "along", "j")
        self.parameters = shown.point(0).parameters  # those of the power laws
        # That of the other fits, without N0.
        self.place: Place = {name: value for name, value in self.parameters.items() if name != self.along}
        if self.along != "j":
            self.place = {**self.place, "j": _shown_coupling(points, shown, self.along, j)}
        self._values: dict[str, tuple[tuple[str, ...], Floats]] = {}
        self.reasons: dict[str, str] = {}  # why a variable has NaN or is in doubt, at any parameters
        with open_file(manifest.product_file("fits", FITS_FILE)) as file:
            self._labels = {dim: file[dim][:] for dim in file.dimensions}
            for name in file.variables.keys() - file.dimensions.keys():
                self._values[name] = file[name].dimensions, np.asarray(file[name][...])
                self.reasons[name] = getattr(file[name], "comment", "")
        self.sizes = self._labels["N0"]
        self.couplings = self._labels["j"]

    def scalars(self, kind: str) -> list[str]:
        """The scalars that have a fit of one kind."""
        return self._manifest.setting("fits", kind, [])

    def read(self, scalar: str, kind: str, estimate: str = "") -> Floats:
        """One estimate, over N0 if it has that dimension. One of a power law is over j too."""
        dims, values = self._values[stored_name(scalar, kind, estimate)]
        place = self.parameters if kind == "power_law" else self.place
        return values[
            tuple(self._labels[dim].tolist().index(place[dim]) if dim in place else slice(None) for dim in dims)
        ]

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
        if self.along != "j":
            return None
        estimates = [self.read(scalar, "crossings")[-1] for scalar in self.scalars("crossings")]
        estimates += [self.read(scalar, "collapse", "j_c") for scalar in self.scalars("collapse")]
        return next((float(j) for j in estimates if np.isfinite(j)), None)


class FitTables(NamedTuple):
    """What the page shows of fits.nc."""

    along: str
    parameters: Place  # of the power laws
    place: Place  # of the other fits
    power_law: list[Row]  # j, the exponent, the amplitude and the exponent's limit
    crossings: list[Row]  # N0 and the crossing
    collapse: list[Row]  # the estimates and the mismatch, and then their shifts
    maxima: list[Row]  # N0, the position and the height
    reasons: dict[str, list[str]]  # by variable


def _reasons(fits: StoredFits) -> dict[str, list[str]]:
    # The other estimates repeat the reasons of these.
    explained = {
        "power_law": ("exponent", "exponent_limit"),
        "crossings": ("",),
        "collapse": (f"{fits.along}_c",),
        "maxima": ("position",),
    }
    reasons: dict[str, list[str]] = {}
    for kind, estimates in explained.items():
        for scalar in fits.scalars(kind):
            names = [stored_name(scalar, kind, estimate) for estimate in estimates]
            reasons |= {name: fits.reasons[name].splitlines() for name in names if fits.reasons[name]}
    return reasons


def _power_law_rows(fits: StoredFits, scalar: str) -> list[Row]:
    exponent, amplitude, limit, error = (
        fits.read(scalar, "power_law", name)
        for name in ("exponent", "amplitude", "exponent_limit", "exponent_limit_error")
    )
    return [
        [
            scalar,
            number(fits.couplings[column], ".8g"),
            number(exponent[column], ".4f"),
            number(amplitude[column], ".4g"),
            number(math.nan) if np.isnan(limit[column]) else with_error(limit[column], error[column]),
        ]
        for column in fits.couplings_to_show(scalar, MOST_CURVES)
    ]


def _collapse_rows(fits: StoredFits, scalar: str) -> list[Row]:
    def estimate(name: str, style: str) -> str:
        return number(float(fits.read(scalar, "collapse", name)), style)

    estimates = [estimate(f"{fits.along}_c", ".6g"), estimate("width_exponent", ".3f"), estimate("exponent", ".3f")]
    shifts = [
        estimate(f"{fits.along}_c_shift", "+.2g"),
        estimate("width_exponent_shift", "+.3f"),
        estimate("exponent_shift", "+.3f"),
    ]
    return [[scalar, *estimates, estimate("mismatch", ".2g")], ["its shift without the smallest size", *shifts, ""]]


def fit_tables(manifest: Manifest, points: Points) -> FitTables:
    """The estimates through the shown point, for a few couplings and sizes. `points` have the value of each j_crit."""
    shown = shown_line(points, manifest.setting("report", "N0"), manifest.setting("report", "parameters"))
    fits = StoredFits(manifest, points, shown, manifest.setting("report", "j"))
    tables = FitTables(fits.along, fits.parameters, fits.place, [], [], [], [], _reasons(fits))
    for scalar in fits.scalars("power_law"):
        tables.power_law.extend(_power_law_rows(fits, scalar))
    for scalar in fits.scalars("crossings"):
        crossings = fits.read(scalar, "crossings")
        for size in spread(np.arange(1, len(fits.sizes)), MOST_CURVES):
            tables.crossings.append([scalar, str(fits.sizes[size]), number(crossings[size], ".7g")])
    for scalar in fits.scalars("collapse"):
        tables.collapse.extend(_collapse_rows(fits, scalar))
    for scalar in fits.scalars("maxima"):
        position, height = (fits.read(scalar, "maxima", name) for name in ("position", "height"))
        for size in spread(np.arange(len(fits.sizes)), MOST_CURVES):
            tables.maxima.append([scalar, str(fits.sizes[size]), number(position[size]), number(height[size], ".5g")])
    return tables
