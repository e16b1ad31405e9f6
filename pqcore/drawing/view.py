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
from pqcore.common.phrases import readable_label
from pqcore.config.yaml_reader import plain_word
from pqcore.drawing.thinning import outline_of_row, spread, turning_points
from pqcore.engine.figures import PAPER_SIZES, plane_through, shown_coupling, shown_line
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.families import is_papers_model
from pqcore.model.models import Model
from pqcore.model.points import Place, Points, in_words
from pqcore.physics.lattice import Floats, Integers, magnetisations
from pqcore.store.arrangement import Places
from pqcore.store.files.arrays import Arrays, read_small
from pqcore.store.format.layout import Axis, Labels, Variable, label_with_units
from pqcore.store.format.manifest import Manifest, setting_in
from pqcore.store.labels import LabelArray, as_range_if_consecutive, matches
from pqcore.store.reading.dataset import labels_in
from pqcore.store.reading.index import EVERY_LABEL, Chosen, StudyIndex
from pqcore.store.reading.selection import find_coupling
from pqcore.store.reading.stacking import locate, values_at_points

MOST_CELLS = 4000  # of one curve: finer than a printer draws
_MOST_IN_A_SWEEP = 400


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
    """A label, for use between dollar signs."""
    digits, _, exponent = readable_label(number).partition("e")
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
    line: Points  # all that differ from it in j alone
    j: float

    @property
    def N0(self) -> int:
        """The number of spins."""
        return self.line.N0

    @property
    def is_papers_model(self) -> bool:
        """Whether the paper's formulas hold here."""
        return self.j >= 0 and is_papers_model(self.line.place, self.view.user_model)

    @property
    def is_critical(self) -> bool:
        """Whether its j is the j_crit of its line."""
        return self.j == self.view.j_crit.of(self.line.place)

    @property
    def line_label(self) -> str:
        """The size and the parameters, in mathtext, for a title."""
        return equations({"N0": self.N0} | self.line.place)

    @property
    def coupling_label(self) -> str:
        """The coupling, in mathtext, for a legend."""
        name = r"j_\mathrm{crit}" if self.is_critical else "j"
        return f"${name} = {in_mathtext(self.j)}$"

    @property
    def title(self) -> str:
        """The whole point, in mathtext, for a title."""
        return f"{self.line_label}, {self.coupling_label}"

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
        """This point and a spread of the others of its line, in order of j."""
        couplings = np.union1d(spread(self.line["j"], most - 1), self.j)
        return [replace(self, j=j) for j in couplings.tolist()]

    @property
    def coupling_count(self) -> int:
        """How many couplings its line has."""
        return len(self.line)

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
        (values,) = self.view.read(name, self.line.at({"j": self.j}), chosen)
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
    places: Places  # where it holds them
    described: Mapping[str, Variable]
    axes: Mapping[str, Axis]
    config: Json
    is_general: bool
    user_model: Model | None
    j_crit: CriticalCouplings

    N0: int | None = None
    j: float | str | None = None
    parameters: Mapping[str, float] | None = None
    stages: Sequence[int] = ()

    _held_labels: dict[str, Labels | LabelArray] = field(default_factory=dict, init=False)  # by dimension

    @classmethod
    def of_study(cls, dataset: xr.Dataset, study: StudyIndex) -> Self:
        """The view of a study's Dataset, or of a selection of it."""
        manifest = study.manifest
        positions, places = locate(dataset, study)
        positions, first_held = np.unique(positions, return_index=True)
        if not len(positions):
            raise InputError("this selection holds no point of the study, so there is nothing to draw. Widen it.")
        return cls(
            dataset=dataset,
            study=study,
            points=study.points.take(positions),
            places={dim: along[first_held] for dim, along in places.items()},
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
    def shown(self) -> Points:
        """The line that the figures of one point take theirs from."""
        return shown_line(self.points, self.N0, self.parameters)

    @property
    def shown_parameters(self) -> Place:
        """The value of each parameter there."""
        return self.shown.point(0).parameters

    @cached_property
    def every_size(self) -> Points:
        """The points of every size at the shown parameters."""
        return plane_through(self.shown.place, "N0", self.points)

    @property
    def parameters_label(self) -> str:
        """The shown parameters, in mathtext, for a title."""
        return equations(self.shown_parameters)

    def named_couplings(self, line: Points) -> dict[str, float]:
        """The critical couplings that one line has as points, by method and as "critical"."""
        if self.study:
            named = self.study.manifest.named_couplings(line.place)
        else:
            named = dict.fromkeys(["critical", self.config.get("critical_method", "")], self.j_crit.of(line.place))
        return {name: j for name, j in named.items() if j in line["j"]}

    def only(self, points: Points) -> Self:
        """The same view of some of its points."""
        positions = self.points.positions_of(points)
        return replace(self, points=points, places={dim: along[positions] for dim, along in self.places.items()})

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
        return [N0 for N0 in self.points.sizes if self.has(name, N0)]

    def showcase(self, variable: str, size: int = PAPER_SIZES[0]) -> PointView:
        """The point to draw `variable` at: the chosen one, or the nearest that has the variable.

        What the user has not chosen is taken like the paper's: N0 near `size`, and j near j_crit.
        """
        having = self.points.among("N0", self.sizes_with(variable))
        line = shown_line(having, self.N0 or size, self.shown_parameters)
        named = self.named_couplings(line)
        j = named.get(plain_word(self.j)) if isinstance(self.j, str) else self.j
        if self.j is not None and line.place == self.shown.place:  # there, the chosen coupling must exist
            if j is None:
                raise InputError(f"{in_words(line.place)} has no point at the coupling {self.j!r}. Give j as a number.")
            find_coupling(j, line["j"], [named], f"a coupling of {in_words(line.place)}")
        return PointView(self, line, shown_coupling(line["j"], j, self.j_crit.of(line.place)))

    def axis_label(self, dim: str) -> str:
        """What an axis or a legend calls a dimension."""
        label = dim if dim in self.points.columns else label_with_units(dim, self.axes[dim])
        return symbol(dim) if label == dim else as_text(label)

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

    def _is_masked(self, name: str, points: Points, wanted: Mapping[str, LabelArray], values: Floats) -> bool:
        """Whether the Dataset has NaN in cells that have a value."""
        is_missing = np.isnan(values)
        if "M" not in wanted or not is_missing.any():
            return False
        if self.study:
            return bool((is_missing & ~np.isnan(self.study.read_points([name], points.columns, wanted)[name])).any())
        return name == "P"  # which fills the lattice, and is read there alone

    def read(self, name: str, points: Points, chosen: Chosen = EVERY_LABEL) -> Floats:
        """A variable over some of its points and its own dimensions.

        A dimension that is not `chosen` has the labels of the first point's size.
        """
        if name not in self.dataset:
            raise InputError(f"this figure needs {name}, which the selection leaves out. Keep it.")
        wanted = {}
        for dim in self.described[name].dims:
            wanted[dim] = np.atleast_1d(chosen[dim]) if dim in chosen else self.labels_at(points.N0, dim)
        variable = self.dataset.variables[name]
        if not set(variable.dims) <= {*self.places, *wanted}:
            raise InputError(f"{name} has gained dimensions, as it does in `where`. Draw the figure before that.")
        positions = self.points.positions_of(points)
        places = {dim: along[positions] for dim, along in self.places.items()}
        cells = {dim: self._positions(dim, labels) for dim, labels in wanted.items()}
        # The user may have dropped a dimension by selecting one label, or have changed their order.
        held = [dim for dim in variable.dims if dim in wanted]
        values = values_at_points(variable, places, cells)
        values = values.transpose(0, *(1 + held.index(dim) for dim in wanted if dim in held))
        values = values.reshape(len(points), *(len(wanted[dim]) if dim in held else 1 for dim in wanted))
        values = np.broadcast_to(values, (len(points), *map(len, wanted.values())))
        if self._is_masked(name, points, wanted, values):
            raise InputError(f"cells of {name} are masked here, as by `where`. Draw the figure before that.")
        return values

    def sweep(
        self, names: Sequence[str], points: Points, chosen: Chosen = EVERY_LABEL
    ) -> tuple[Points, dict[str, Floats]]:
        """The points of one curve at one size, and some variables by name. Of very many, a spread and the peaks."""
        found = {name: self.read(name, points, chosen) for name in names}
        kept = spread(range(len(points)), _MOST_IN_A_SWEEP)
        for values in found.values():
            for curve in values.reshape(len(points), -1).T:
                kept = np.union1d(kept, turning_points(curve, _MOST_IN_A_SWEEP))
        return points.take(kept), {name: values[kept] for name, values in found.items()}
