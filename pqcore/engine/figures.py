"""What the planner knows about figures, so that a rule can name their files: which point they show, and which apply."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from pqcore.common.identity import Json
from pqcore.model.models import Model
from pqcore.model.points import Points, System, sizes_of
from pqcore.store.format.layout import Labels

if TYPE_CHECKING:
    from pqcore.physics.lattice import Floats

PAPER_SIZES = (256, 1024)


def nearest_size(sizes: Iterable[int], size: int) -> int:
    """The one of `sizes` whose ratio to `size` is nearest to 1."""
    return min(sorted(sizes), key=lambda N0: abs(math.log(N0 / size)))


def _at(systems: list[System], dim: str, label: float) -> list[System]:
    return [system for system in systems if system.labels[dim] == label]


def shown_system(systems: Iterable[System], N0: int | None, parameters: Mapping[str, float] | None) -> System:
    """The one of `systems` that is nearest to the user's choice.

    Where there is no choice, it has the size nearest to the paper's first, and the middle value of each parameter.
    """
    left = list(systems)
    for name, chosen in (parameters or {}).items():
        left = _at(left, name, min((system.labels[name] for system in left), key=lambda value: abs(value - chosen)))
    left = _at(left, "N0", nearest_size(sizes_of(left), N0 or PAPER_SIZES[0]))
    for name, _ in left[0].parameters:
        values = sorted({system.labels[name] for system in left})
        left = _at(left, name, values[len(values) // 2])
    return left[0]


def shown_coupling(couplings: "Floats", j: float | None, j_crit: float | None) -> float:
    """The one of a system's ascending `couplings` that is nearest to the user's choice, or else to j_crit.

    A model of the user's has no j_crit, and gets its middle coupling.
    """
    wanted = j_crit if j is None else j
    if wanted is None:
        return float(couplings[len(couplings) // 2])
    if math.isnan(wanted):  # the smallest sizes have no j_crit
        wanted = 0.0
    return float(couplings[abs(couplings - wanted).argmin()])


def line_through(system: System, dim: str, systems: Iterable[System]) -> list[System]:
    """Those of `systems` that differ from `system` in `dim` alone, which is N0 or a parameter. They ascend in it."""
    fixed = system.labels | {dim: 0}
    line = [other for other in systems if other.labels | {dim: 0} == fixed]
    return sorted(line, key=lambda other: other.labels[dim])


def swept_parameters(systems: Collection[System]) -> list[str]:
    """The parameters that have several values."""
    names = [name for name, _ in next(iter(systems)).parameters]
    return [name for name in names if len({system.labels[name] for system in systems}) > 1]


def mapped_parameters(points: Points, shown: System) -> list[str]:
    """The parameters that span a plane with j, through the shown system."""
    mapped = []
    for name, _ in shown.parameters:
        swept_in_j = [system for system in line_through(shown, name, points) if len(points[system]) > 1]
        if len(swept_in_j) > 1:
            mapped.append(name)
    return mapped


@dataclass(frozen=True, kw_only=True)
class Contents:
    """What a study has to draw."""

    names: Collection[str]  # of its variables and its products
    shown_size: int
    stages: Labels  # at the size that is shown. A selection may leave it none
    coupling_counts: Sequence[int]  # by size, at the parameters that are shown
    is_papers_model: bool  # at those parameters
    swept_parameters: list[str]
    mapped_parameters: list[str]
    config: Json  # with its defaults filled in

    @classmethod
    def of(
        cls, names: Collection[str], stages: Labels, points: Points, shown: System, model: Model | None, config: Json
    ) -> Self:
        """The contents of a study with these points. `model` is the user's, if it has one."""
        return cls(
            names=names,
            shown_size=shown.N0,
            stages=stages,
            coupling_counts=[len(points[system]) for system in line_through(shown, "N0", points)],
            is_papers_model=shown.is_papers_model(model),
            swept_parameters=swept_parameters(points),
            mapped_parameters=mapped_parameters(points, shown),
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
    has_data: Callable[[Contents], bool] = lambda contents: True

    def applies(self, contents: Contents) -> bool:
        """Whether there is something to draw."""
        return all(name in contents.names for name in self.needs) and self.has_data(contents)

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
