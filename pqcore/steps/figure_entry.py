"""What the planner knows about a figure, so that a rule can name its files."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FigureEntry:
    """A figure, drawn by the function of the same name in its step's figures.py."""

    name: str
    title: str
    caption: str

    @property
    def files(self) -> list[str]:
        """Its paths in the results folder."""
        return [f"figures/{self.name}.{suffix}" for suffix in ("png", "pdf")]
