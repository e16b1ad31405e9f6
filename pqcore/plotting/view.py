"""What the figures read. They draw a few points, so a report takes as long for 10,000 points as for one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pqcore.config.yaml_reader import plain_word
from pqcore.errors import InputError
from pqcore.physics.lattice import Floats, Integers, magnetisations
from pqcore.plotting.shown import PAPER_SIZES, nearest_size
from pqcore.store.files.arrays import read_small
from pqcore.store.reading.index import StudyIndex
from pqcore.store.reading.selection import find_label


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
        return self.index.labels_at(self.N0, dim)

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
    """A finished study, and the point that the user has chosen to show, as far as they have."""

    def __init__(self, index: StudyIndex, N0: int | None = None, j: float | str | None = None) -> None:
        self.index = index
        self.manifest = index.manifest
        self.variables = index.public_variables
        self.N0 = N0
        self.j = j

    @cached_property
    def scaling(self) -> dict[str, Any]:
        """The variables of scaling.nc."""
        return read_small(self.manifest.results / "scaling.nc")

    def showcase(self, variable: str, size: int = PAPER_SIZES[0]) -> PointView:
        """The chosen point, or the nearest with `variable`; by default like the paper's, at `size` and j_crit."""
        sizes = {layout.N0 for layout in self.index.requested if variable in layout.variables}
        N0, manifest = nearest_size(sizes, self.N0 or size), self.index.manifest
        couplings, j = self.index.couplings(N0), self.j
        if isinstance(j, str):
            j = manifest.named_couplings(N0).get(plain_word(j))
        if self.j is not None and nearest_size(manifest.points, self.N0 or PAPER_SIZES[0]) == N0:
            if j is None:
                raise InputError(f"N0 = {N0} has no point at the coupling {self.j!r}. Give j as a number.")
            find_label("j", j, couplings, f"a coupling of N0 = {N0}")
        wanted = np.nan_to_num(manifest.j_crit[N0]) if j is None else j
        return PointView(self.index, N0, float(couplings[np.abs(couplings - wanted).argmin()]))

    def sweep(self, names: Sequence[str], N0: int, most: int = 400) -> tuple[Floats, dict[str, Floats]]:
        """Some of the couplings of one size, and scalars there."""
        couplings = spread(self.index.couplings(N0), most)
        return couplings, {
            name: each[0] for name, each in self.index.read_several(names, {"N0": [N0], "j": couplings}).items()
        }
