"""The scaling under `critical.between`: the peaks at its sizes, and their limits at each value of the parameters.

scaling.nc and pqcore.critical_point have the same variables.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import xarray as xr

from pqcore.common.versions import numerics_version
from pqcore.fitting.critical_point import critical_point
from pqcore.fitting.reasons import Reasons
from pqcore.model.points import Points
from pqcore.physics.lattice import Floats
from pqcore.steps.critical import LIMIT_NAMES
from pqcore.steps.peak_search.peaks import Peaks
from pqcore.steps.scaling import PeakSettings
from pqcore.store.arrangement import Arrangement, point_dim
from pqcore.store.files.arrays import point_axes
from pqcore.store.files.netcdf import Attributes, file_attributes
from pqcore.store.files.small import Entries, small_dataset, write_small
from pqcore.store.format.layout import Variable
from pqcore.store.format.manifest import Manifest, read_manifest

METHOD = "the peak of (<M^2> - <|M|>^2) / N0 at each size, extrapolated by Wynn's epsilon algorithm"
_MEANINGS = {
    "j_c": "limit of j_crit as N0 goes to infinity",
    "width_exponent": "w in j_crit - j_c ~ N0^-w",
    "susceptibility_exponent": "g in peak_susceptibility ~ N0^g",
}
_SEVERAL_PEAKS = "the largest size has several peaks in the range, and this follows the highest"


@dataclass(frozen=True)
class ScalingOfPeaks:
    """Some peaks, of which every size has the same values of the parameters."""

    peaks: Peaks

    @classmethod
    def of_study(cls, manifest: Manifest, sizes: list[int]) -> Self:
        """From the tables of a study's searches."""
        assert manifest.searches is not None
        return cls(Peaks.of_study(manifest, manifest.searches.points.among("N0", sizes)))

    @property
    def sizes(self) -> list[int]:
        """The ascending N0."""
        return self.peaks.lines.sizes

    @cached_property
    def combinations(self) -> Points:
        """One point for each combination of the parameters."""
        return self.peaks.lines.at({"N0": self.sizes[-1]})

    @cached_property
    def arrangement(self) -> Arrangement:
        """The dimensions that the combinations have in an array."""
        return Arrangement.of(self.combinations, point_dim(self.combinations.parameters)).without("N0", "j")

    def by_combination(self, values: Floats) -> Floats:
        """A value for each line, as (combinations, sizes)."""
        return values.reshape(len(self.sizes), -1).T

    @cached_property
    def _estimates(self) -> tuple[Floats, dict[str, Reasons]]:
        """The limits and their errors, as (combinations, LIMIT_NAMES, 2), and the reasons of each name."""
        peaks = self.peaks
        sizes = np.array(self.sizes, dtype=float)
        j_crit, heights, spans = map(self.by_combination, (peaks.j_crit, peaks.heights, peaks.spans))
        has_several = self.by_combination(peaks.values["search_peaks"])[:, -1] > 1
        found = np.empty((len(self.combinations), len(LIMIT_NAMES), 2))
        reasons = [Reasons() for _ in LIMIT_NAMES]
        for row, combination in enumerate(self.combinations):
            for column, limit in enumerate(critical_point(sizes, j_crit[row], heights[row], spans[row])):
                found[row, column] = limit.value, limit.error
                reasons[column].add(
                    limit.reason or (_SEVERAL_PEAKS if has_several[row] else ""), combination.parameters
                )
        return found, dict(zip(LIMIT_NAMES, reasons, strict=True))

    @property
    def reasons(self) -> dict[str, Reasons]:
        """Why each limit is NaN or in doubt at some parameters."""
        _, reasons = self._estimates
        return reasons

    def _limits(self) -> dict[str, tuple[Variable, Floats]]:
        found, reasons = self._estimates
        entries = {}
        for column, name in enumerate(LIMIT_NAMES):
            comment = str(reasons[name])
            entries[name] = Variable((), _MEANINGS[name], comment=comment), found[:, column, 0]
            of_error = f"how far {name} may be off; an estimate, and no proof"
            entries[f"{name}_error"] = Variable((), of_error, comment=comment), found[:, column, 1]
        return entries

    def variables(self) -> Entries:
        """Every variable with its values."""
        by_size = {"j_crit": self.peaks.j_crit, "peak_susceptibility": self.peaks.heights}
        entries = {
            name: (replace(variable, dims=("N0",)), self.by_combination(by_size[name]))
            for name, variable in self.peaks.described().items()
        }
        arrangement = self.arrangement
        return {
            name: (replace(variable, dims=(*arrangement.lengths, *variable.dims)), arrangement.filled(values))
            for name, (variable, values) in (entries | self._limits()).items()
        }

    def dataset(self, is_curie_weiss: bool, attributes: Attributes) -> xr.Dataset:
        """Those variables, labelled."""
        axes = point_axes(self.combinations.parameters, is_curie_weiss)
        return small_dataset(self.variables(), self.arrangement.coordinates | {"N0": self.sizes}, axes, attributes)


def write_scaling_of_peaks(results: Path, settings: PeakSettings) -> None:
    """Write scaling.nc."""
    manifest = read_manifest(results)
    found = ScalingOfPeaks.of_study(manifest, settings["sizes"])
    about = {**settings, "numerics_version": numerics_version("scaling")}
    dataset = found.dataset(manifest.user_model is None, file_attributes("Finite-size scaling", METHOD, about))
    write_small(dataset, results / "scaling.nc", {name: reasons.places for name, reasons in found.reasons.items()})
