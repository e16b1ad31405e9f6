"""What the figures read. They draw the tables of a few points, so a large study takes little longer."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pqcore.common.errors import InputError
from pqcore.config.yaml_reader import plain_word
from pqcore.engine.figures import PAPER_SIZES, line_through, shown_system, swept_parameters
from pqcore.model.points import System
from pqcore.physics.lattice import Floats, Integers, magnetisations
from pqcore.report.drawing.thinning import outline, spread, turning_points
from pqcore.store.files.arrays import Arrays, read_small
from pqcore.store.labels import LabelArray
from pqcore.store.reading.index import StudyIndex
from pqcore.store.reading.selection import find_coupling

MOST_CELLS = 4000  # of one curve: finer than a printer draws
_MOST_COUPLINGS = 400
_CELLS_READ_AT_ONCE = 2**16


def legend_title(name: str, drawn: int, total: int) -> str:
    """The title of a legend of curves. It says so if some are left out."""
    if drawn == total:
        return name
    return f"{name} ({drawn} of {total:,})"


def as_text(text: str) -> str:
    """A user's words for a label, in which a dollar sign starts no formula."""
    return text.replace("$", r"\$")


def symbol(name: str) -> str:
    """The name of a dimension, for a label. Only a single letter is set as mathematics."""
    if name == "N0":
        return "$N_0$"
    return f"${name}$" if len(name) == 1 else name


def in_mathtext(number: float) -> str:
    """A number to six digits, for use between dollar signs."""
    digits, _, exponent = f"{number:.6g}".partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits


def equations(labels: Mapping[str, float]) -> str:
    """Some dimensions with their values, for a title."""
    parts = []
    for name, value in labels.items():
        text = str(value) if name == "N0" else in_mathtext(value)
        parts.append(f"{symbol(name)} $= {text}$".replace("$ $", " "))  # one formula, if the name is mathematics too
    return ", ".join(parts)


@dataclass
class PointView:
    """One point of the study."""

    index: StudyIndex
    system: System
    j: float
    chosen_stages: Sequence[int] = ()  # those that the user has named

    @property
    def N0(self) -> int:
        """The number of spins."""
        return self.system.N0

    @property
    def is_papers_model(self) -> bool:
        """Whether the paper's formulas hold here."""
        return self.j >= 0 and self.system.is_papers_model(self.index.manifest.user_model)

    @property
    def is_critical(self) -> bool:
        """Whether its j is the j_crit of its size."""
        return self.j == self.index.manifest.j_crit[self.N0]

    @property
    def system_label(self) -> str:
        """The size and the parameters, in mathtext, for a title."""
        return equations({"N0": self.N0} | dict(self.system.parameters))

    @property
    def coupling_label(self) -> str:
        """The coupling, in mathtext, for a legend."""
        name = r"j_\mathrm{crit}" if self.is_critical else "j"
        return f"${name} = {in_mathtext(self.j)}$"

    @property
    def title(self) -> str:
        """The whole point, in mathtext, for a title."""
        return f"{self.system_label}, {self.coupling_label}"

    def labels(self, dim: str) -> LabelArray:
        """The labels that this size has along a dimension."""
        return self.index.labels_at(self.N0, dim)

    @property
    def last_stage(self) -> int:
        """The largest stored T, for a figure of one stage."""
        if len(self.chosen_stages) > 1:
            raise InputError("T: this figure shows one stage. Give one, or draw it once for each.")
        return int(self.labels("T")[-1])

    def with_other_couplings(self, most: int) -> list["PointView"]:
        """This point and a spread of the others of its system, in order of j."""
        couplings = np.union1d(spread(self.index.couplings(self.system), most - 1), self.j)
        return [replace(self, j=j) for j in couplings.tolist()]

    @property
    def coupling_count(self) -> int:
        """How many couplings its system has."""
        return len(self.index.couplings(self.system))

    def some_stages(self, most: int, below: float = math.inf) -> Integers:
        """The chosen stages, or a few from 1 on. Those run from a sixteenth of the way to the last, in equal ratios."""
        if self.chosen_stages:
            if max(self.chosen_stages) >= below:
                raise InputError(f"T: this figure has no values from T = {below} on. Choose earlier stages.")
            return np.array(self.chosen_stages)
        stages = self.labels("T")
        stages = stages[(stages > 0) & (stages < below)]
        if len(stages) <= most:
            return stages
        positions = np.ceil(np.geomspace(1 / 16, 1, most) * len(stages)).astype(int) - 1
        return np.unique(stages[positions])

    def read(self, name: str, **chosen: ArrayLike) -> Floats:
        """A variable at the chosen labels. A dimension given one label, not a list, is dropped."""
        chosen |= self.system.labels | {"j": self.j}
        values = self.index.read(name, {dim: np.atleast_1d(labels) for dim, labels in chosen.items()})
        dropped = [self.index.dims(name).index(dim) for dim, labels in chosen.items() if not np.ndim(labels)]
        return values.squeeze(tuple(dropped))

    def row(self, name: str, T: int, **chosen: ArrayLike) -> Floats:
        """A variable along one stage of the lattice, at the M of magnetisations(T)."""
        return self.read(name, T=T, M=magnetisations(T), **chosen)

    def curve(self, name: str, T: int, most: int = MOST_CELLS, **chosen: ArrayLike) -> tuple[Integers, Floats]:
        """The M and the values of one stage's outline. A long row is read in pieces, so it needs little memory."""
        kept_M, kept_values = [], []
        for first in range(-T, T + 1, 2 * _CELLS_READ_AT_ONCE):
            M = np.arange(first, min(first + 2 * _CELLS_READ_AT_ONCE, T + 1), 2)
            values = self.read(name, T=T, M=M, **chosen)
            kept = outline(values, most)
            kept_M.append(M[kept])
            kept_values.append(values[kept])
        M, values = np.concatenate(kept_M), np.concatenate(kept_values)
        kept = outline(values, most)
        return M[kept], values[kept]


class StudyView:
    """A finished study, with the N0, j, parameters and stages that the user has chosen to show, if any."""

    def __init__(
        self,
        index: StudyIndex,
        N0: int | None = None,
        j: float | str | None = None,
        parameters: Mapping[str, float] | None = None,
        stages: Sequence[int] = (),
    ) -> None:
        self.index = index
        self.manifest = index.manifest
        self.variables = index.public_variables
        self.N0 = N0
        self.j = j
        self.stages = stages
        self.shown = shown_system(self.manifest.points, N0, parameters)
        self.systems = line_through(self.shown, "N0", self.manifest.points)  # every size at the shown parameters
        self.swept_parameters = swept_parameters(self.manifest.points)
        self.parameters_label = equations(dict(self.shown.parameters))

    @cached_property
    def scaling(self) -> Arrays:
        """The variables of scaling.nc."""
        return read_small(self.manifest.product_file("scaling", "scaling.nc"))

    def showcase(self, variable: str, size: int = PAPER_SIZES[0]) -> PointView:
        """The point to draw `variable` at: the chosen one, or the nearest that has the variable.

        What the user has not chosen is taken like the paper's: N0 near `size`, and j near j_crit. A model
        of the user's has none, and gets its middle coupling.
        """
        sizes = {layout.N0 for layout in self.index.requested if variable in layout.variables}
        having = [system for system in self.manifest.points if system.N0 in sizes]
        system = shown_system(having, self.N0 or size, dict(self.shown.parameters))
        couplings = self.index.couplings(system)
        j = self.manifest.named_couplings(system).get(plain_word(self.j)) if isinstance(self.j, str) else self.j
        if self.j is not None and system == self.shown:  # there, the chosen coupling must exist
            if j is None:
                raise InputError(f"{system} has no point at the coupling {self.j!r}. Give j as a number.")
            find_coupling(j, couplings, self.manifest, [system], f"a coupling of {system}")
        if j is None and self.manifest.has_j_crit:
            j = float(np.nan_to_num(self.manifest.j_crit[system.N0]))
        elif j is None:
            j = couplings[len(couplings) // 2]
        return PointView(self.index, system, float(couplings[np.abs(couplings - j).argmin()]), self.stages)

    def sweep(self, names: Sequence[str], system: System) -> tuple[Floats, dict[str, Floats]]:
        """The couplings of one system, and some variables there, by name. Of very many, a spread and the peaks."""
        couplings = self.index.couplings(system)
        found = self.index.read_system(names, system, {"j": couplings})
        kept = spread(range(len(couplings)), _MOST_COUPLINGS)
        for values in found.values():
            for curve in values.reshape(len(couplings), -1).T:
                kept = np.union1d(kept, turning_points(curve, _MOST_COUPLINGS))
        return couplings[kept], {name: values[kept] for name, values in found.items()}
