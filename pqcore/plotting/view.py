"""What the figures read. They draw a few points, so a report takes as long for 10,000 points as for one."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pqcore.physics.lattice import Floats, Integers, magnetisations
from pqcore.store.index import StudyIndex
from pqcore.store.manifest import read_manifest
from pqcore.store.netcdf import as_array, read_small

PAPER_SIZES = (256, 1024)


def spread(values: Any, most: int) -> Any:
    """At most `most` of `values`, evenly spaced, with both ends."""
    return np.asarray(values)[np.unique(np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int))]


@dataclass
class PointView:
    """One point of the study."""

    index: StudyIndex
    N0: int
    j: float

    @property
    def coupling_label(self) -> str:
        """j, in mathtext."""
        name = r"j_\mathrm{crit}" if self.j == self.index.manifest.j_crit[self.N0] else "j"
        return f"${name} = {self.j:.6g}$"

    @property
    def title(self) -> str:
        """N0 and j, in mathtext."""
        return f"$N_0 = {self.N0}$, {self.coupling_label}"

    def labels(self, dim: str) -> Any:
        """The labels that this size has."""
        return as_array(next(layout.axes[dim] for layout in self.index.layouts_of(self.N0) if dim in layout.axes))

    def some_stages(self, most: int, below: float = math.inf) -> Integers:
        """A few stored stages from 1 on, from early to late."""
        stages = self.labels("T")
        stages = stages[(stages > 0) & (stages < below)]
        return (
            np.unique(stages[np.ceil(np.geomspace(1 / 16, 1, most) * len(stages)).astype(int) - 1])
            if len(stages)
            else stages
        )

    def read(self, name: str, **chosen: Any) -> Any:
        """A variable at the chosen labels. A dimension given one label, not a list, is dropped."""
        chosen |= {"N0": self.N0, "j": self.j}
        values = self.index.read(name, {dim: np.atleast_1d(labels) for dim, labels in chosen.items()})
        return values[
            tuple(0 if dim in chosen and not np.ndim(chosen[dim]) else slice(None) for dim in self.index.dims(name))
        ]

    def row(self, name: str, T: int, **chosen: Any) -> tuple[Integers, Floats]:
        """M and a variable along one stage of the lattice."""
        M = magnetisations(T)
        return M, self.read(name, T=T, M=M, **chosen)


class StudyView:
    """A finished study."""

    def __init__(self, results: Path) -> None:
        self.results = results
        self.index = StudyIndex(read_manifest(results))
        self.config = self.index.manifest.content["config"]
        self.variables = self.index.manifest.variables
        self.has_scaling = "scaling" in self.index.manifest.content["products"]

    @cached_property
    def scaling(self) -> dict[str, Any]:
        """The variables of scaling.nc."""
        return read_small(self.results / "scaling.nc")

    def showcase(self, variable: str = "P", size: int = PAPER_SIZES[0]) -> PointView:
        """The point with `variable` that is most like the paper's: near `size`, at the critical coupling."""
        sizes = {layout.N0 for layout in self.index.manifest.layouts.values() if variable in layout.variables}
        N0 = min(sorted(sizes), key=lambda N0: abs(math.log(N0 / size)))
        couplings, j_crit = self.index.couplings(N0), np.nan_to_num(self.index.manifest.j_crit[N0])
        return PointView(self.index, N0, float(couplings[np.abs(couplings - j_crit).argmin()]))
