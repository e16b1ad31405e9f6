"""What the planner knows about a figure, so that a rule can name its files."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from pqcore.config.points import Points
from pqcore.plotting.shown import shown_size
from pqcore.store.format.layout import Labels, Layout, stages_in, variables_in


@dataclass(frozen=True, kw_only=True)
class Contents:
    """What a study has to draw."""

    names: Collection[str]  # of its variables and its products
    shown_size: int
    stages: Labels  # at the size that is shown
    coupling_counts: Sequence[int]  # by size

    @classmethod
    def of(cls, requested: Sequence[Layout], points: Points, products: Iterable[str], size: int | None) -> Self:
        """The contents of a study with these layouts. `size` is the one to show, if the user has chosen one."""
        shown = shown_size(points, size)
        return cls(
            names=variables_in(requested).union(products),
            shown_size=shown,
            stages=stages_in(layout for layout in requested if shown == layout.N0),
            coupling_counts=[len(keys) for keys in points.values()],
        )

    def sizes_with(self, couplings: int) -> int:
        """How many sizes have at least so many couplings."""
        return sum(count >= couplings for count in self.coupling_counts)


@dataclass(frozen=True, kw_only=True)
class FigureEntry:
    """A figure, drawn by the function of the same name in its step's figures.py."""

    name: str
    title: str
    caption: str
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
