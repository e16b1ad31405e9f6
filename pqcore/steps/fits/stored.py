"""The estimates of fits.nc at the parameters that a report shows."""

from functools import cached_property

import numpy as np

from pqcore.config.points import System
from pqcore.physics.lattice import Floats
from pqcore.plotting.thinning import spread
from pqcore.steps.fits import FITS_FILE, stored_name
from pqcore.store.files.netcdf import open_file
from pqcore.store.format.manifest import Manifest


class StoredFits:
    """fits.nc at one value of each parameter."""

    def __init__(self, manifest: Manifest, shown: System) -> None:
        self._manifest = manifest
        self._values: dict[str, Floats] = {}
        self.reasons: dict[str, str] = {}  # why a variable has NaN, at any parameters
        with open_file(manifest.product_file("fits", FITS_FILE)) as file:
            self.sizes = file["N0"][:]
            self.couplings = file["j"][:]
            place = tuple(file[name][:].tolist().index(value) for name, value in shown.parameters)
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
