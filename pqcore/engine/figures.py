"""What the planner knows about figures, so that a rule can name their files: which point they show, and which apply."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pqcore.common.identity import Json
from pqcore.model.families import is_papers_model
from pqcore.model.models import Model
from pqcore.model.points import Place, Points
from pqcore.physics.lattice import Floats
from pqcore.store.format.layout import Labels

PAPER_SIZES = (256, 1024)


def nearest_size(sizes: Iterable[int], size: int) -> int:
    """The one of `sizes` whose ratio to `size` is nearest to 1."""
    return min(sorted(sizes), key=lambda N0: abs(math.log(N0 / size)))


def shown_line(points: Points, N0: int | None, parameters: Place | None) -> Points:
    """The line of `points` that is nearest to the user's choice.

    Where there is no choice, it has the size nearest to the paper's first, and the middle value of each parameter.
    """
    for name, chosen in (parameters or {}).items():
        values = points.labels(name)
        points = points.at({name: values[np.abs(values - chosen).argmin()]})
    points = points.at({"N0": nearest_size(points.sizes, N0 or PAPER_SIZES[0])})
    for name in points.parameters:
        values = points.labels(name)
        points = points.at({name: values[len(values) // 2]})
    return points


def shown_coupling(couplings: Floats, j: float | None, j_crit: float) -> float:
    """The one of a line's ascending `couplings` that is nearest to the user's choice, or else to j_crit.

    A line that has no j_crit gets its middle coupling.
    """
    wanted = j_crit if j is None else j
    if math.isnan(wanted):
        return float(couplings[len(couplings) // 2])
    return float(couplings[abs(couplings - wanted).argmin()])


def plane_through(place: Place, dim: str, points: Points) -> Points:
    """The points that differ from a place in `dim` alone, at any j. `dim` is N0 or a parameter."""
    return points.at({other: label for other, label in place.items() if other != dim})


def _spans_a_map(plane: Points, x: str) -> bool:
    """Whether several labels of `x` have several points each."""
    _, counts = np.unique(plane[x], return_counts=True)
    return int((counts > 1).sum()) > 1


def mapped_planes(points: Points, shown: Points) -> list[tuple[str, str]]:
    """The x and the y of each map through the shown line: a parameter and j, or at a single j two parameters."""
    swept = points.swept_parameters
    with_j = [(x, "j") for x in swept if _spans_a_map(plane_through(shown.place, x, points), x)]
    if with_j or len(swept) < 2 or len(shown) > 1:
        return with_j
    *others, y = swept
    fixed = {dim: label for dim, label in shown.point(0).labels.items() if dim != y}
    return [(x, y) for x in others if _spans_a_map(plane_through(fixed, x, points), x)]


@dataclass(frozen=True, kw_only=True)
class AvailableData:
    """What a study has to draw."""

    names: Collection[str]  # of its variables and its products
    shown_size: int
    stages: Labels  # at the size that is shown. A selection may leave it none
    coupling_counts: Sequence[int]  # by size, at the parameters that are shown
    is_papers_model: bool  # at those parameters
    swept_parameters: list[str]
    has_map: bool
    config: Json  # with its defaults filled in

    @classmethod
    def of(
        cls, names: Collection[str], stages: Labels, points: Points, shown: Points, model: Model | None, config: Json
    ) -> Self:
        """That of a study with these points. `model` is the user's, if it has one."""
        return cls(
            names=names,
            shown_size=shown.N0,
            stages=stages,
            coupling_counts=plane_through(shown.place, "N0", points).line_lengths.tolist(),
            is_papers_model=is_papers_model(shown.place, model),
            swept_parameters=points.swept_parameters,
            has_map=bool(mapped_planes(points, shown)),
            config=config,
        )

    def has_stage_after(self, T: int) -> bool:
        """Whether the size that is shown has a stage later than T."""
        return any(stage > T for stage in self.stages)

    def sizes_with(self, couplings: int) -> int:
        """How many sizes have at least so many couplings."""
        return sum(count >= couplings for count in self.coupling_counts)


@dataclass(frozen=True, kw_only=True)
class FigureEntry:
    """A figure, drawn by the function of the same name in its step's figures.py."""

    name: str
    title: str
    caption: str
    general_caption: str = ""  # in a study beyond the paper's model, if the caption would not hold there
    needs: tuple[str, ...]  # variables, or products
    has_data: Callable[[AvailableData], bool] = lambda available: True

    def applies(self, available: AvailableData) -> bool:
        """Whether there is something to draw."""
        return all(name in available.names for name in self.needs) and self.has_data(available)

    @property
    def files(self) -> list[str]:
        """Its paths in the results folder."""
        return [f"figures/{self.name}.{suffix}" for suffix in ("png", "pdf")]


def files_of(figures: Iterable[FigureEntry]) -> list[str]:
    """The paths of all these figures."""
    paths = []
    for figure in figures:
        paths += figure.files
    return paths
