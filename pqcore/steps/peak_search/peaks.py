"""What the searches of some lines have found, from their tables or from memory, and why a line has no j_crit."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from pqcore.fitting.reasons import Reasons
from pqcore.model.points import ABSENT, Points
from pqcore.physics.lattice import Floats
from pqcore.steps.peak_search import CHI, STEP, VARIABLES
from pqcore.store.files.netcdf import open_file
from pqcore.store.files.point_arrays import labels_of_cells
from pqcore.store.format.layout import SEARCHED_J_CRIT, Variable
from pqcore.store.format.manifest import Manifest


@dataclass(frozen=True)
class Peaks:
    """The variables of the step at each of `lines`, which are points of the searches."""

    lines: Points
    values: dict[str, Floats]

    @classmethod
    def read(cls, lines: Points, paths: Iterable[Path]) -> Self:
        """From some tables. Where two hold a line, the last by path counts, as it does in open_study."""
        values = {name: np.full(len(lines), np.nan) for name in VARIABLES}
        for path in sorted(paths):
            with open_file(path) as file:
                dims = [dim for dim in lines.columns if dim in file.variables]  # a table at h = 0 has no h
                labels = labels_of_cells(file, "search_j", dims)
                positions = lines.find({dim: each.ravel() for dim, each in labels.items()})
                for name, column in values.items():
                    column[positions[positions != ABSENT]] = file[name][...].ravel()[positions != ABSENT]
        return cls(lines, values)

    @classmethod
    def of_study(cls, manifest: Manifest, lines: Points) -> Self:
        """At some points of a study's searches."""
        assert manifest.searches is not None
        tables = [table for table in manifest.searches.tables if table.step == STEP.name and table.N0 in lines.sizes]
        return cls.read(lines, [manifest.results / table.path for table in tables])

    def _where_a_peak(self, name: str) -> Floats:
        return np.where(self.values["search_peaks"] > 0, self.values[name], np.nan)

    @property
    def j_crit(self) -> Floats:
        """The place of each peak, or NaN."""
        return self._where_a_peak("search_j")

    @property
    def heights(self) -> Floats:
        """The height of each peak, or NaN."""
        return self._where_a_peak("search_height")

    @property
    def spans(self) -> Floats:
        """About a tenth of each peak's width."""
        return self.values["search_span"]

    def remark(self, position: int) -> str:
        """What is to be said if one line has no peak, or several."""
        count, j = self.values["search_peaks"][position], self.values["search_j"][position]
        if count == 0:
            return f"the susceptibility has no peak in the range, since it is largest at the end j = {j:g}"
        return "" if count == 1 else "the range has several peaks, and this is the highest; narrow it to choose one"

    def remarks(self) -> str:
        """Which lines have no peak, and which have several."""
        reasons = Reasons()
        (unusual,) = np.nonzero(self.values["search_peaks"] != 1)
        for position, line in zip(unusual.tolist(), self.lines.take(unusual), strict=True):
            reasons.add(self.remark(position), {**line.parameters, "N0": line.N0})
        return str(reasons)

    def described(self) -> dict[str, Variable]:
        """What a file or a Dataset says about j_crit and the heights. Their dimensions are left to the caller."""
        remarks = self.remarks()
        return {
            "j_crit": Variable((), SEARCHED_J_CRIT.description, comment=remarks),
            "peak_susceptibility": Variable((), f"{CHI} at j_crit", comment=remarks),
        }
