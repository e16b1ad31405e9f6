"""Read fits.nc, and choose which of its fits to show. The report needs this alone, and so does without SciPy."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from pqcore.drawing.thinning import spread
from pqcore.engine.figures import shown_coupling
from pqcore.model.points import Place, Points
from pqcore.physics.lattice import Floats
from pqcore.steps.fits import FITS_FILE, stored_name
from pqcore.store.files.netcdf import open_file
from pqcore.store.files.reasons import StoredReasons
from pqcore.store.format.manifest import Manifest

# The kinds of fit that place something along one dimension. A power law runs along N0.
LOCATING_KINDS = ("collapse", "crossings", "maxima")
KINDS = (*LOCATING_KINDS, "power_law")  # in the order of the page


def combinations_of(points: Points, dims: Collection[str]) -> Points:
    """One point for each combination of labels that `points` have along some dimensions. N0 is none of those."""
    return Points.of(1, points["j"] if "j" in dims else 0, {dim: points[dim] for dim in dims if dim != "j"})


def place_in(combinations: Points, position: int, dims: Collection[str]) -> dict[str, float]:
    """The labels of one of those combinations."""
    return {dim: combinations[dim][position].item() for dim in dims}


class StoredFits:
    """The variables of fits.nc. A *place* has a label of each dimension that one fit keeps, apart from N0."""

    def __init__(self, manifest: Manifest) -> None:
        self._manifest = manifest
        self.along: str = manifest.setting("fits", "along", "j")
        self._path = manifest.product_file("fits", FITS_FILE)
        with open_file(self._path) as file:
            self._labels = {dim: file[dim][:] for dim in file.dimensions}
            self._values = {name: (each.dimensions, np.asarray(each[...])) for name, each in file.variables.items()}
        self.sizes = self._labels["N0"]
        self.couplings = self._labels["j"]

    def scalars(self, kind: str) -> list[str]:
        """The scalars that have a fit of one kind."""
        return self._manifest.setting("fits", kind, [])

    def dims_of(self, kind: str) -> list[str]:
        """The dimensions of a place. Each place of the power laws has one for every j."""
        parameters = list(self._manifest.parameters)
        return parameters if kind == "power_law" else [dim for dim in (*parameters, "j") if dim != self.along]

    def read(self, scalar: str, kind: str, estimate: str, place: Mapping[str, Any]) -> Floats:
        """One estimate, over the dimensions that `place` leaves open. Columns of labels give a value for each row."""
        dims, values = self._values[stored_name(scalar, kind, estimate)]
        cells = [self._labels[dim].searchsorted(place[dim]) if dim in place else slice(None) for dim in dims]
        return values[tuple(cells)]

    @cached_property
    def _reasons(self) -> StoredReasons:
        return StoredReasons(self._path)  # only the page needs them

    def reason(self, scalar: str, kind: str, estimate: str, place: Place) -> str:
        """Why an estimate is NaN or in doubt at one place. It is "" if there is nothing to say."""
        return self._reasons.at(stored_name(scalar, kind, estimate), place)

    def location(self, scalar: str, kind: str, place: Mapping[str, Any]) -> Floats:
        """What a fit has placed along its dimension: the centre of a collapse, or at the largest size the other two."""
        estimate = {"crossings": "", "collapse": f"{self.along}_c", "maxima": "position"}[kind]
        return self.read(scalar, kind, estimate, {**place, "N0": self.sizes[-1]})

    def coupling_near_j_c(self, place: Place) -> float:
        """The coupling nearest to the first j_c that a fit has found at some parameters. NaN if none has."""
        for kind in LOCATING_KINDS if self.along == "j" else ():
            for scalar in self.scalars(kind):
                if np.isfinite(j_c := self.location(scalar, kind, place)):
                    return float(self.couplings[np.abs(self.couplings - j_c).argmin()])
        return np.nan

    def couplings_to_show(self, scalar: str, place: Place, most: int) -> list[int]:
        """The positions of a few couplings for a power law. They include the one nearest to a fitted j_c, if any."""
        effective = self.read(scalar, "power_law", "effective_exponent", place)
        (candidates,) = np.nonzero(np.isfinite(effective).any(axis=0))
        j_c = self.coupling_near_j_c(place)
        if len(candidates) <= most or np.isnan(j_c):
            return spread(candidates, most).tolist()
        nearest = candidates[np.abs(self.couplings[candidates] - j_c).argmin()]
        return np.union1d(spread(candidates, most - 1), nearest).tolist()

    def estimate_counts(self, kind: str, combinations: Points) -> Floats:
        """For each of some places, how many scalars have an estimate of one kind there."""
        places = {dim: combinations[dim] for dim in self.dims_of(kind)}
        counts = np.zeros(len(combinations))
        for scalar in self.scalars(kind):
            if kind == "power_law":
                counts += np.isfinite(self.read(scalar, kind, "exponent", places)).any(axis=-1)
            else:
                counts += np.isfinite(self.location(scalar, kind, places))
        return counts

    def place_to_show(
        self, kind: str | None, points: Points, shown: Points, j: float | str | None, parameters: Place | None
    ) -> Place:
        """The place among `points` at which most fits have an estimate, and one of `kind` does.

        It keeps the `j` and the `parameters` that the user has chosen. Of equally good places, it takes the one that
        shares most labels with the usual place.
        """
        usual = self.usual_place(points, shown, j)
        chosen = set(parameters or ())
        if isinstance(j, int | float):
            chosen.add("j")
        dims = self.dims_of(kind or "collapse")
        candidates = combinations_of(points, dims).at({dim: usual[dim] for dim in dims if dim in chosen})
        usual_labels = np.zeros(len(candidates))
        for dim in dims:
            usual_labels += candidates[dim] == usual[dim]
        comparable = [each for each in LOCATING_KINDS if self.dims_of(each) == dims]
        located = sum((self.estimate_counts(each, candidates) for each in comparable), np.zeros(len(candidates)))
        has_own = self.estimate_counts(kind, candidates) > 0 if kind else located > 0
        best = np.lexsort((-usual_labels, -located, ~has_own))[0]
        return place_in(candidates, best, dims)

    def usual_place(self, points: Points, shown: Points, j: float | str | None) -> Place:
        """The parameters of the `shown` line, and a coupling: `j`, or the middle one of those with the most points."""
        parameters = shown.point(0).parameters
        if isinstance(j, int | float):
            return {**parameters, "j": shown_coupling(shown["j"], j, j_crit=np.nan)}
        others = {name: value for name, value in parameters.items() if name != self.along}
        couplings, counts = np.unique(points.at(others)["j"], return_counts=True)
        commonest = couplings[counts == counts.max()]
        return {**parameters, "j": float(commonest[len(commonest) // 2])}
