"""What the planner knows about a figure, so that a rule can name its files."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from pqcore.plotting.shown import PAPER_SIZES, nearest_size
from pqcore.store.format.layout import Labels, Layout


@dataclass(frozen=True)
class Contents:
    """What a study has to draw."""

    variables: Collection[str]  # and the names of its derived steps
    stages: Labels  # at the size that is shown
    shown_size: int
    coupling_counts: Sequence[int]  # by size

    @classmethod
    def of(
        cls, layouts: Sequence[Layout], points: Mapping[int, Sequence[str]], derived: Iterable[str], size: int | None
    ) -> "Contents":
        """From the layouts that the study asks for. `size` is the one to show, if the user has chosen."""
        shown = nearest_size(points, size or PAPER_SIZES[0])
        stages = next((layout.axes["T"] for layout in layouts if shown == layout.N0 and "T" in layout.axes), ())
        variables = {*derived, *(name for layout in layouts for name in layout.variables)}
        return cls(variables, stages, shown, list(map(len, points.values())))

    def sizes_with(self, couplings: int) -> int:
        """How many sizes have at least so many couplings."""
        return sum(count >= couplings for count in self.coupling_counts)


@dataclass(frozen=True)
class FigureEntry:
    """A figure, drawn by the function of the same name in its step's figures.py."""

    name: str
    title: str
    caption: str
    needs: tuple[str, ...]  # variables, or derived steps
    has_data: Callable[[Contents], object] = lambda _: True

    def applies(self, contents: Contents) -> bool:
        """Whether there is something to draw."""
        return all(name in contents.variables for name in self.needs) and bool(self.has_data(contents))

    @property
    def files(self) -> list[str]:
        """Its paths in the results folder."""
        return [f"figures/{self.name}.{suffix}" for suffix in ("png", "pdf")]
