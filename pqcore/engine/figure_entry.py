"""What the planner knows about a figure, so that a rule can name its files."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from pqcore.config.points import Points, System
from pqcore.identity import Json
from pqcore.plotting.shown import line_through, mapped_parameters, swept_parameters
from pqcore.store.format.layout import Labels, Layout, stages_in, user_model_of, variables_in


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
        cls, requested: Sequence[Layout], points: Points, products: Iterable[str], shown: System, config: Json
    ) -> Self:
        """The contents of a study with these layouts."""
        return cls(
            names=variables_in(requested).union(products),
            shown_size=shown.N0,
            stages=stages_in(layout for layout in requested if shown.N0 == layout.N0),
            coupling_counts=[len(points[system]) for system in line_through(shown, "N0", points)],
            is_papers_model=shown.is_papers_model(user_model_of(requested)),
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
