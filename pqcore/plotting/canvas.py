"""What a figure is drawn on: a Figure of its own, or Axes that the user has given."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from pqcore.errors import InputError


class GivenAxes:
    """The user's Axes, with those methods of a Figure that our figures call. It changes no size or layout."""

    def __init__(self, ax: Any) -> None:
        self._panels = np.ravel(np.array(ax, dtype=object))
        if not len(self._panels) or not all(isinstance(each, Axes) for each in self._panels):
            raise InputError(f"ax: {ax!r:.60} is no Axes. Give one, or a list or array of them, as plt.subplots does.")

    def subplots(self, rows: int = 1, columns: int = 1, squeeze: bool = True, **sharing: bool) -> Any:
        """The given Axes, in the shape of the figure's panels."""
        if len(self._panels) != rows * columns:
            raise InputError(
                f"ax: this figure needs {rows * columns} Axes, and got {len(self._panels)}. "
                f"Make them with plt.subplots({rows}, {columns})."
            )
        grid = self._panels.reshape(rows, columns)
        return grid.squeeze()[()] if squeeze else grid

    def subfigures(self, count: int, squeeze: bool) -> Any:
        """Itself as the one block of panels."""
        if count > 1:
            raise InputError("ax: this figure has a block for each parameter. Select one value of all but one of them.")
        return np.array([self], dtype=object)

    def set_size_inches(self, width: float, height: float) -> None:
        """Do nothing, since the size is the user's."""

    def suptitle(self, title: str) -> None:
        """Put the title over the first panel."""
        self._panels[0].set_title(title, loc="left")

    def legend(self, *, loc: str, **options: Any) -> None:
        """Put the legend into the first panel, since there may be no room at `loc`."""
        self._panels[0].legend(**options)

    def colorbar(self, mappable: ScalarMappable, **options: Any) -> None:
        """Take room for a colour bar from the panel that it explains."""
        self._panels[0].figure.colorbar(mappable, **options)


Canvas = Figure | GivenAxes
