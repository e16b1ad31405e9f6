"""One look for every figure, sized for a journal's column or page."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from pqcore.physics.lattice import Floats, Integers
from pqcore.store.disk import atomic

# Keyword arguments and settings for matplotlib, whose values have many types.
Options = dict[str, Any]

MOST_CURVES = 6
CANVAS: Options = {"figsize": (4.4, 3.1), "layout": "constrained"}  # as wide as a column
# Okabe and Ito's palette, which colour-blind readers can tell apart.
_PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7"]
BLUE, ORANGE, GREEN = _PALETTE[:3]
_FORMAT_OPTIONS: dict[str, Options] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},
}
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


def side_by_side(canvas: Figure, title: str, panels: int = 2) -> list[Axes]:
    """Widen `canvas` to a page, and return its panels."""
    canvas.set_size_inches(7.0, 2.9 if panels == 2 else 2.6)
    canvas.suptitle(title)
    return list(canvas.subplots(1, panels))


def shades(count: int) -> Floats:
    """Colours for an ordered family of curves."""
    return matplotlib.colormaps["viridis"](np.linspace(0.85, 0.0, count))


def marker_for(points: int) -> str:
    """Dots where a curve has so few points that a line alone would hide them."""
    return "o" if points <= 20 else ""


def visible_range(M: Integers, P: Floats, smallest: float = 1e-4) -> tuple[float, float]:
    """Limits of M that leave out the far tails."""
    reach = np.abs(M[smallest * P.max() <= P]).max()
    return -1.05 * reach - 0.5, 1.05 * reach + 0.5


def house_style() -> AbstractContextManager[None]:
    """A context in which our settings hold, whatever the user's matplotlibrc says."""
    return matplotlib.style.context(["default", _STYLE])


def save(canvas: Figure, paths: list[Path]) -> None:
    """Write a figure in the format of each path."""
    for path in paths:
        kind = path.suffix[1:]
        with atomic(path) as temporary:
            canvas.savefig(temporary, format=kind, **_FORMAT_OPTIONS[kind])
        canvas.set_layout_engine("none")  # the second format reuses the layout
