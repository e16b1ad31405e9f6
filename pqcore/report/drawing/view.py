"""What a figure is given: a Dataset, and the point of it that is shown.

The Dataset is a whole study, a selection of one, or a point from `solve`. A figure reads only a few points of it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pqcore.common.errors import InputError
from pqcore.common.identity import Json
from pqcore.config.yaml_reader import plain_word
from pqcore.engine.figures import PAPER_SIZES, line_through, shown_coupling, shown_system
from pqcore.model.models import Model
from pqcore.model.points import Points, System
from pqcore.physics.lattice import Floats, Integers, magnetisations
from pqcore.report.drawing.thinning import outline_of_row, spread, turning_points
from pqcore.store.files.arrays import Arrays, read_small
from pqcore.store.format.layout import Axis, Labels, Variable
from pqcore.store.format.manifest import Manifest, setting_in
from pqcore.store.labels import LabelArray, as_range_if_consecutive, matches
from pqcore.store.reading.dataset import has_every_coupling, labels_in, points_in
from pqcore.store.reading.index import Chosen, StudyIndex, labels_of, point_labels
from pqcore.store.reading.selection import find_coupling

MOST_CELLS = 4000  # of one curve: finer than a printer draws
_MOST_COUPLINGS = 400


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

    view: "StudyView"
    system: System
    j: float

    @property
    def N0(self) -> int:
        """The number of spins."""
        return self.system.N0

    @property
    def is_papers_model(self) -> bool:
        """Whether the paper's formulas hold here."""
        return self.j >= 0 and self.system.is_papers_model(self.view.user_model)

    @property
    def is_critical(self) -> bool:
        """Whether its j is the j_crit of its size."""
        return self.j == self.view.j_crit[self.N0]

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
        return self.view.labels_at(self.N0, dim)

    @property
    def last_stage(self) -> int:
        """The largest stored T, for a figure of one stage."""
        if len(self.view.stages) > 1:
            raise InputError("T: this figure shows one stage. Give one, or draw it once for each.")
        return int(self.labels("T")[-1])

    def with_other_couplings(self, most: int) -> list["PointView"]:
        """This point and a spread of the others of its system, in order of j."""
        couplings = np.union1d(spread(self.view.couplings(self.system), most - 1), self.j)
        return [replace(self, j=j) for j in couplings.tolist()]

    @property
    def coupling_count(self) -> int:
        """How many couplings its system has."""
        return len(self.view.couplings(self.system))

    def some_stages(self, most: int, below: float = math.inf) -> Integers:
        """The chosen stages, or a few from 1 on. Those run from a sixteenth of the way to the last, in equal ratios."""
        if self.view.stages:
            if max(self.view.stages) >= below:
                raise InputError(f"T: this figure has no values from T = {below} on. Choose earlier stages.")
            return np.array(self.view.stages)
        stages = self.labels("T")
        stages = stages[(stages > 0) & (stages < below)]
        if len(stages) <= most:
            return stages
        positions = np.ceil(np.geomspace(1 / 16, 1, most) * len(stages)).astype(int) - 1
        return np.unique(stages[positions])

    def read(self, name: str, **chosen: ArrayLike) -> Floats:
        """A variable at the chosen labels. A dimension given one label, not a list, is dropped."""
        (values,) = self.view.read(name, self.system, chosen | {"j": self.j})
        dims = self.view.described[name].dims
        return np.squeeze(values, tuple(dims.index(dim) for dim, labels in chosen.items() if not np.ndim(labels)))

    def row(self, name: str, T: int, **chosen: ArrayLike) -> Floats:
        """A variable along one stage of the lattice, at the M of magnetisations(T)."""
        return self.read(name, T=T, M=magnetisations(T), **chosen)

    def curve(self, name: str, T: int, most: int = MOST_CELLS, **chosen: ArrayLike) -> tuple[Integers, Floats]:
        """The M and the values of one stage's outline."""
        return outline_of_row(lambda M: self.read(name, T=T, M=M, **chosen), T, most)


@dataclass(kw_only=True)
class StudyView:
    """A Dataset, what its values cannot tell, and the N0, j, parameters and stages that the user has chosen to show."""

    dataset: xr.Dataset
    study: StudyIndex | None  # it says which cells of the Dataset are padding. A point from `solve` has none
    points: Points  # those that the Dataset holds
    described: Mapping[str, Variable]
    axes: Mapping[str, Axis]
    config: Json
    is_general: bool
    user_model: Model | None
    j_crit: Mapping[int, float]  # by size. It is NaN where there is none

    N0: int | None = None
    j: float | str | None = None
    parameters: Mapping[str, float] | None = None
    stages: Sequence[int] = ()

    _held_labels: dict[str, Labels | LabelArray] = field(default_factory=dict, init=False)  # by dimension

    @classmethod
    def of_study(cls, dataset: xr.Dataset, study: StudyIndex) -> Self:
        """The view of a study's Dataset, or of a selection of it."""
        manifest = study.manifest
        points = points_in(dataset, study)
        if not points:
            raise InputError("this selection holds no point of the study, so there is nothing to draw. Widen it.")
        return cls(
            dataset=dataset,
            study=study,
            points=points,
            described=study.variables,
            axes=study.axes,
            config=manifest.config,
            is_general=manifest.is_general,
            user_model=manifest.user_model,
            j_crit=manifest.j_crit,
        )

    @property
    def manifest(self) -> Manifest:
        """That of the whole study, for the figures that only a study has."""
        assert self.study is not None
        return self.study.manifest

    def setting(self, section: str, key: str, default: Any = None) -> Any:
        """One key of a section of the config."""
        return setting_in(self.config, section, key, default)

    # Its points.

    @cached_property
    def shown(self) -> System:
        """The system that the figures of one point show."""
        return shown_system(self.points, self.N0, self.parameters)

    @cached_property
    def systems(self) -> list[System]:
        """Every size at the shown parameters."""
        return line_through(self.shown, "N0", self.points)

    @property
    def parameters_label(self) -> str:
        """The shown parameters, in mathtext, for a title."""
        return equations(dict(self.shown.parameters))

    @cached_property
    def _couplings(self) -> dict[System, Floats]:
        held = np.ravel(self.dataset.j.values)
        if self.study is None:
            return dict.fromkeys(self.points, held)
        whole = {system: self.study.couplings(system) for system in self.points}
        if has_every_coupling(self.dataset, self.study):
            return whole
        return {system: np.intersect1d(couplings, held) for system, couplings in whole.items()}

    def couplings(self, system: System) -> Floats:
        """The ascending j of one system."""
        return self._couplings[system]

    def named_couplings(self, system: System) -> dict[str, float]:
        """The critical couplings that one system has as points, by method and as "critical"."""
        if self.study:
            named = self.study.manifest.named_couplings(system)
        else:
            named = dict.fromkeys(["critical", self.config.get("critical_method", "")], self.j_crit[system.N0])
        return {name: j for name, j in named.items() if j in self.couplings(system)}

    @cached_property
    def point_labels(self) -> dict[str, LabelArray]:
        """The ascending labels of the parameters, N0 and j."""
        return point_labels(self._couplings)

    # What each size has.

    def labels_at(self, N0: int, dim: str) -> LabelArray:
        """The labels of a dimension that one size has in the Dataset. Of M it gives all, since a row is drawn whole."""
        if dim == "M":
            return np.arange(-N0, N0 + 1)
        held = labels_in(self.dataset, dim, self.axes[dim])
        if self.study is None:
            return np.empty(0, dtype=np.int64) if held is None else np.unique(held)
        own = self.study.labels_at(N0, dim)
        return own if held is None else own[np.isin(own, held)]

    def has(self, name: str, N0: int) -> bool:
        """Whether the Dataset has any cell of a variable at one size."""
        if name not in self.dataset or name not in self.described:
            return False
        if self.study and name not in self.study.variables_at(N0):
            return False
        return all(len(self.labels_at(N0, dim)) for dim in self.described[name].dims if dim != "M")

    def sizes_with(self, name: str) -> list[int]:
        """The ascending sizes that have a variable."""
        return [N0 for N0 in self.point_labels["N0"].tolist() if self.has(name, N0)]

    def showcase(self, variable: str, size: int = PAPER_SIZES[0]) -> PointView:
        """The point to draw `variable` at: the chosen one, or the nearest that has the variable.

        What the user has not chosen is taken like the paper's: N0 near `size`, and j near j_crit.
        """
        sizes = set(self.sizes_with(variable))
        having = [system for system in self.points if system.N0 in sizes]
        system = shown_system(having, self.N0 or size, dict(self.shown.parameters))
        couplings, named = self.couplings(system), self.named_couplings(system)
        j = named.get(plain_word(self.j)) if isinstance(self.j, str) else self.j
        if self.j is not None and system == self.shown:  # there, the chosen coupling must exist
            if j is None:
                raise InputError(f"{system} has no point at the coupling {self.j!r}. Give j as a number.")
            find_coupling(j, couplings, [named], f"a coupling of {system}")
        j_crit = None if self.user_model else self.j_crit[system.N0]
        return PointView(self, system, shown_coupling(couplings, j, j_crit))

    # Its values.

    @cached_property
    def scaling(self) -> Arrays:
        """The variables of scaling.nc."""
        return read_small(self.manifest.product_file("scaling", "scaling.nc"))

    def _positions(self, dim: str, wanted: LabelArray) -> Integers:
        if dim not in self._held_labels:
            labels = labels_in(self.dataset, dim, self.axes[dim])
            self._held_labels[dim] = () if labels is None else as_range_if_consecutive(labels)
        held = self._held_labels[dim]
        if len(held):
            found, positions = matches(wanted, held)
            if len(found) == len(wanted):
                return positions
        raise InputError(f"this figure needs labels of {dim} that the selection leaves out. Keep all of {dim}.")

    def _is_masked(self, name: str, wanted: Mapping[str, LabelArray], values: Floats) -> bool:
        """Whether the Dataset has NaN in cells that have a value."""
        is_missing = np.isnan(values)
        if "M" not in wanted or not is_missing.any():
            return False
        if self.study:
            return bool((is_missing & ~np.isnan(self.study.read(name, wanted))).any())
        return name == "P"  # which fills the lattice, and is read there alone

    def read(self, name: str, system: System, chosen: Chosen) -> Floats:
        """A variable of one system, over j and its own dimensions. Those not `chosen` have all their labels."""
        if name not in self.dataset:
            raise InputError(f"this figure needs {name}, which the selection leaves out. Keep it.")
        wanted = labels_of(system)
        for dim in ("j", *self.described[name].dims):
            wanted[dim] = np.atleast_1d(chosen[dim]) if dim in chosen else self.labels_at(system.N0, dim)
        variable = self.dataset.variables[name]
        if not set(variable.dims) <= wanted.keys():
            raise InputError(f"{name} has gained dimensions, as it does in `where`. Draw the figure before that.")
        positions = {dim: self._positions(dim, labels) for dim, labels in wanted.items()}
        selected = variable.isel({dim: positions[dim] for dim in map(str, variable.dims)})
        values = selected.set_dims({dim: len(labels) for dim, labels in wanted.items()}).values
        if self._is_masked(name, wanted, values):
            raise InputError(f"cells of {name} are masked here, as by `where`. Draw the figure before that.")
        return values[(0,) * len(system.labels)]

    def sweep(self, names: Sequence[str], system: System) -> tuple[Floats, dict[str, Floats]]:
        """The couplings of one system, and some variables there, by name. Of very many, a spread and the peaks."""
        couplings = self.couplings(system)
        found = {name: self.read(name, system, {"j": couplings}) for name in names}
        kept = spread(range(len(couplings)), _MOST_COUPLINGS)
        for values in found.values():
            for curve in values.reshape(len(couplings), -1).T:
                kept = np.union1d(kept, turning_points(curve, _MOST_COUPLINGS))
        return couplings[kept], {name: values[kept] for name, values in found.items()}
