"""What a figure is drawn on, and one look for every figure, sized for a journal's column or page."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure, SubFigure
from matplotlib.rcsetup import cycler

from pqcore.common.errors import InputError
from pqcore.physics.lattice import Floats, Integers
from pqcore.store.disk import atomic

# Keyword arguments and settings for matplotlib, whose values have many types.
Options = dict[str, Any]

NO_RQ_NOTE = "RQ is undefined here,\nsince |m| = 1 makes a rate 0"
_NOTE = "note"  # marks the text on an empty panel
NEW_FIGURE: Options = {"figsize": (4.4, 3.1), "layout": "constrained"}  # as wide as a column
# Okabe and Ito's palette, which colour-blind readers can tell apart.
_PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7"]
_MARKERS = "os^Dv<p>hPX*"  # they tell curves apart in print without colour
BLUE, ORANGE, GREEN = _PALETTE[:3]
DOTTED: Options = {"marker": "o", "linestyle": ":", "linewidth": 0.8}  # points that lie too far apart to trust a line
_STYLE: Options = {
    "font.family": "STIXGeneral",  # ships with matplotlib, suits a journal, and embeds faster than the default
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 10,
    "figure.titlesize": 10,
    "legend.fontsize": 8.5,
    "legend.title_fontsize": 8.5,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3,
    "axes.prop_cycle": cycler(color=[*_PALETTE, "#E69F00", "#56B4E9"]),
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 300,
}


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
                f"Make them with plt.subplots({rows}, {columns}). "
                'For one panel, name a variable, as in plot("binder", along="j", ax=ax).'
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


def side_by_side(canvas: Canvas, title: str, panels: int = 2) -> list[Axes]:
    """Widen `canvas` to a page, and return its panels."""
    canvas.set_size_inches(7.0, 2.9 if panels == 2 else 2.6)
    canvas.suptitle(title)
    return list(canvas.subplots(1, panels))


def shades(count: int) -> Floats:
    """Colours for an ordered family of curves. The last, or the only one, is the darkest."""
    return matplotlib.colormaps["viridis"](np.linspace(0.0, 0.85, count)[::-1])


def curve_styles(count: int) -> list[Options]:
    """A shade and a marker for each curve of an ordered family."""
    return [{"color": colour, "marker": marker} for colour, marker in zip(shades(count), cycle(_MARKERS))]


def marker_for(points: int) -> str:
    """Dots where a curve has so few points that a line alone would hide them."""
    return "o" if points <= 20 else ""


def visible_range(M: Integers, P: Floats, smallest: float = 1e-4) -> tuple[float, float]:
    """Limits of M that leave out the far tails."""
    visible = M[smallest * P.max() <= P]
    low, high = visible.min(), visible.max()
    margin = 0.025 * (high - low) + 0.5
    return low - margin, high + margin


def widest(ranges: Iterable[tuple[float, float]]) -> tuple[float, float]:
    """The limits that include all of `ranges`."""
    lows, highs = zip(*ranges, strict=True)
    return min(lows), max(highs)


def size_axis(axes: Axes, sizes: Floats | Integers) -> None:
    """Make the x axis logarithmic in N0. A short one is labelled at its sizes, since the usual labels would overlap."""
    axes.set_xscale("log")
    low, high = axes.dataLim.intervalx
    drawn = sizes[(sizes >= low) & (sizes <= high)]
    if not len(drawn) or drawn[-1] >= 100 * drawn[0]:
        return
    smallest, largest = drawn[0], drawn[-1]
    least_ratio = (largest / smallest) ** 0.24  # leaves room for five labels
    ticks = [smallest]
    for N0 in drawn[1:]:
        if least_ratio * ticks[-1] <= N0:
            ticks.append(N0)
    axes.set_xticks(ticks, labels=[f"{N0:.0f}" for N0 in ticks])
    axes.set_xticks([], minor=True)


def is_empty(axes: Axes) -> bool:
    """Whether the curves of a panel have no value."""
    return not any(np.isfinite(np.asarray(line.get_ydata(), dtype=float)).any() for line in axes.lines)


def note_if_empty(axes: Axes, note: str) -> bool:
    """Write `note` on a panel whose curves have no value, and say whether that was so."""
    if not is_empty(axes):
        return False
    axes.text(0.5, 0.5, note, ha="center", va="center", transform=axes.transAxes, gid=_NOTE)
    axes.set_yticks([])
    return True


def leave_out_if_empty(canvas: Canvas | SubFigure, axes: Axes, note: str) -> bool:
    """Remove a panel whose curves have no value, and say whether that was so.

    A user's Axes stays, and so does the last panel of a figure. Those get the `note`.
    """
    if isinstance(canvas, GivenAxes) or len(canvas.axes) == 1 or not is_empty(axes):
        return note_if_empty(axes, note)
    axes.remove()
    return True


def _why_blank(canvas: Figure) -> str:
    """The note on a figure whose panels are all empty. It is "" for any other."""
    notes = [text for axes in canvas.axes for text in axes.texts if text.get_gid() == _NOTE]
    return " ".join(notes[0].get_text().split()) if notes and len(notes) == len(canvas.axes) else ""


def house_style() -> AbstractContextManager[None]:
    """A context in which our settings hold, whatever the user's matplotlibrc says."""
    return matplotlib.style.context(["default", _STYLE])


def save(canvas: Figure, paths: list[Path]) -> None:
    """Write a figure in the format of each path."""
    # While a figure has a layout engine, savefig draws it twice. So lay it out here, once, at the PNG's resolution.
    FigureCanvasAgg(canvas)
    canvas.set_dpi(_STYLE["savefig.dpi"])
    if engine := canvas.get_layout_engine():
        engine.execute(canvas)
    canvas.set_layout_engine(None)
    options: dict[str, Options] = {
        "pdf": {"metadata": {"CreationDate": None}},
        # The page shows this warning in place of the picture.
        "png": {"pil_kwargs": {"compress_level": 3}, "metadata": {"Warning": _why_blank(canvas) or None}},
    }
    for path in paths:
        kind = path.suffix[1:]
        with atomic(path) as temporary:
            canvas.savefig(temporary, format=kind, **options[kind])
