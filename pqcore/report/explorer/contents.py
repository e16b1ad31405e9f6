"""All that the page needs for its explorer, within the room that it has, and notes on what it lacks.

The arrays are packed as short text, and scripts/unpacking.js undoes each step.
"""

import base64
import json
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from bokeh.resources import Resources
from numpy.typing import ArrayLike, NDArray

from pqcore.common.identity import Json
from pqcore.common.phrases import shortened
from pqcore.model.points import Points
from pqcore.report.drawing import thinning
from pqcore.report.explorer.curves import Curve, grid_of_curves, read_curves, stages_held
from pqcore.report.explorer.grid import Grid, Opening, Sweep, grid_of_scalars, read_sweep, sweeps_in
from pqcore.report.explorer.quantities import Quantities, quantities_of
from pqcore.store.format.manifest import Manifest
from pqcore.store.reading.index import StudyIndex

# They run as one module, so each may use the names of those before it.
_SCRIPTS = ("unpacking", "study", "selection", "elements", "chart", "curve_panel", "map_panel", "sweep_panel", "main")
# First guesses. If the values compress less well, fewer are taken.
_BYTES_OF_A_CELL = 1.45
_BYTES_OF_A_SCALAR = 4.0
_SHARE_OF_SCALARS = 0.2  # of the room, in a study that has curves too


def _as_text(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 3)).decode()


def packed_integers(values: ArrayLike) -> str:
    """Whole numbers of 32 bits.

    The second differences of a smooth curve are small, so their upper bytes repeat. Those are stored together.
    """
    words = np.asarray(values).astype("<u4")  # negative ones and the differences wrap around, as they do in the browser
    for _ in range(2):
        words = np.diff(words, prepend=np.uint32(0))
    return _as_text(words.view(np.uint8).reshape(-1, 4).T.tobytes())


def packed_values(values: ArrayLike) -> str:
    """Floats, rounded to their upper 32 bits. That keeps six digits and, unlike float32, a P of 1e-290."""
    bits = np.ascontiguousarray(values, dtype=np.float64).view(np.uint64).ravel()
    return packed_integers((bits + np.uint64(2**31)) >> np.uint64(32))


def packed_labels(labels: ArrayLike) -> str:
    """Floats with all their digits."""
    return _as_text(np.asarray(labels, dtype="<f8").tobytes())


class Held(NamedTuple):
    """The points of which the page holds something."""

    grid: Grid
    point_count: int


def _which_points(index: StudyIndex, held: Held) -> str:
    cuts = []
    for dim in held.grid.opening:
        kept, total = len(held.grid.labels(dim)), len(index.points.labels(dim))
        if kept < total:
            cuts.append(f"{kept:,} of the {total:,} values of {dim}")
    text = f"{held.point_count:,} of the {len(index.points):,} points"
    return f"{text}, at {' and '.join(cuts)}" if cuts else text


def _notes_on_curves(index: StudyIndex, quantities: Quantities, grid: Grid) -> list[str]:
    sizes = [int(N0) for N0 in grid.labels("N0")]
    stored = {N0: index.labels_at(N0, "T") for N0 in sizes}
    held = {N0: len(stages_held(index, N0, grid.stages)) for N0 in sizes}
    notes = []
    if thinned := [N0 for N0 in sizes if held[N0] < len(stored[N0])]:
        N0 = thinned[-1]
        notes.append(
            f"From N0 = {thinned[0]:,} on, the slider skips stages. "
            f"At N0 = {N0:,} it has {held[N0]:,} of the {len(stored[N0]):,} that are stored."
        )
    longest = max(stages[-1] + 1 if quantities.rows else len(stages) for stages in stored.values())
    if longest > grid.cells:
        notes.append(
            f"A curve of more than {grid.cells:,} cells is drawn through about that many. Those include its maxima and "
            "minima, or the largest ones if it has very many, as noise does."
        )
    return notes


def notes_on(index: StudyIndex, quantities: Quantities, with_scalars: Held, with_curves: Held | None) -> list[str]:
    """A sentence or two for each kind of thing that the study has and the explorer lacks."""
    notes = []
    if with_scalars.point_count < len(index.points):
        notes.append(
            f"It has the scalars of {_which_points(index, with_scalars)}. They are evenly spread, and include each "
            "scalar's peaks along j. Along N0 or a parameter, they include the peaks on the curve through the point "
            "that is shown first."
        )
    if with_curves:
        if with_curves.point_count < with_scalars.point_count:
            notes.append(
                f"It has the curves of {_which_points(index, with_curves)}. Only those can be selected. In the sweep, "
                "they are the filled dots."
            )
        notes += _notes_on_curves(index, quantities, with_curves.grid)
    if quantities.left_out:
        notes.append(f"Its menus leave out {shortened(', '.join(quantities.left_out))}.")
    return notes


class Contents(NamedTuple):
    """What the page holds of one study."""

    data: str  # JSON that is safe inside a script element
    notes: list[str]  # on what was left out


def bokeh_scripts() -> list[str]:
    """The drawing library, from the installed bokeh."""
    return Resources(mode="inline", components=["bokeh", "bokeh-api"], log_level="warn").js_raw


def own_script() -> str:
    """The explorer's code."""
    folder = Path(__file__).with_name("scripts")
    return "\n".join((folder / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS)


def _dims(index: StudyIndex) -> list[Json]:
    """The dimensions of a point, in the order of the sliders."""
    dims = []
    for name in ("N0", *index.manifest.parameters, "j"):
        dims.append({"name": name, "isLog": thinning.scale_of(name, index.points.labels(name)) == "log"})
    return dims


def _slider_labels(line: Points) -> list[float]:
    """The size and the parameters of a line, in the order of the sliders."""
    return [line.place[dim] for dim in ("N0", *line.parameters)]


def _line_entry(manifest: Manifest, sweep: Sweep) -> Json:
    named = manifest.named_couplings(sweep.line.place)
    if named.pop("critical", None) is not None:
        named["j_crit"] = named.pop(manifest.critical_method)
    return {"labels": _slider_labels(sweep.line), "pointCount": len(sweep.positions), "named": list(named.items())}


def _have_curves(sweeps: Sequence[Sweep], grid: Grid) -> list[NDArray[np.bool_]]:
    """For each sweep, which of its points have their curves in `grid`."""
    in_grid = zip(sweeps, sweeps_in(grid, sweeps), strict=True)
    return [np.isin(sweep.positions, sweep.spread(grid.couplings)) & is_in for sweep, is_in in in_grid]


def _curves(
    index: StudyIndex, quantities: Quantities, sweeps: Sequence[Sweep], grid: Grid, has_curves: list[NDArray[np.bool_]]
) -> Json:
    """Which points have curves, and those curves, end to end."""
    curves: list[Curve] = []
    for sweep, is_chosen in zip(sweeps, has_curves, strict=True):
        if is_chosen.any():
            curves += read_curves(index, quantities, sweep.line.take(sweep.positions[is_chosen]), grid)
    return {
        "stages": {N0: stages_held(index, N0, grid.stages).tolist() for N0 in map(int, grid.labels("N0"))},
        "points": packed_integers(np.concatenate(has_curves)),
        "lengths": packed_integers([len(x) for x, _ in curves]),
        "x": packed_integers(np.concatenate([x for x, _ in curves])),
        "y": packed_values(np.concatenate([y for _, y in curves])),
    }


def _contents(opening: Opening, quantities: Quantities, room: float) -> Contents:
    """As much as would fit in `room` bytes, if it compressed as well as most studies do."""
    index = opening.index
    room_for_scalars = _SHARE_OF_SCALARS * room if quantities.has_curves else room / 2
    grid = grid_of_scalars(opening, quantities.scalars, room_for_scalars / _BYTES_OF_A_SCALAR)
    sweeps = [read_sweep(opening, quantities.scalars, line, grid.couplings) for line in grid.points.lines()]
    scalars = np.hstack([sweep.values for sweep in sweeps])
    data: Json = {
        "dims": _dims(index),
        "opening": [*_slider_labels(opening.line), opening.j],
        "lines": [_line_entry(index.manifest, sweep) for sweep in sweeps],
        "couplings": packed_labels(np.concatenate([sweep.line["j"][sweep.positions] for sweep in sweeps])),
        "scalarValues": packed_values(scalars),
        "scalars": [quantity.menu_entry(index) for quantity in quantities.scalars],
        "rows": [quantity.menu_entry(index) for quantity in quantities.rows],
        "histories": [quantity.menu_entry(index) for quantity in quantities.histories],
        "curves": None,
        "rules": {  # those of the static figures
            "fewestJoined": thinning.FEWEST_JOINED,
            "widestStep": thinning.WIDEST_STEP,
            "highestStep": thinning.HIGHEST_STEP,
            "longestReach": thinning.LONGEST_REACH,
        },
    }
    with_scalars = Held(grid, scalars.shape[1])
    with_curves = None
    if quantities.has_curves:
        most_cells = (room - _BYTES_OF_A_SCALAR * scalars.size) / _BYTES_OF_A_CELL
        grid = grid_of_curves(index, grid, sweeps, quantities, most_cells)
        has_curves = _have_curves(sweeps, grid)
        data["curves"] = _curves(index, quantities, sweeps, grid, has_curves)
        with_curves = Held(grid, int(np.concatenate(has_curves).sum()))
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return Contents(text, notes_on(index, quantities, with_scalars, with_curves))


def explorer_contents(opening: Opening, most_bytes: int) -> Contents:
    """The data of an explorer that opens at one point, thinned to at most `most_bytes`."""
    quantities = quantities_of(opening.index)
    room = float(most_bytes)
    contents = _contents(opening, quantities, room)
    while len(contents.data) > most_bytes and room > 1:
        room *= min(0.7, most_bytes / len(contents.data))
        contents = _contents(opening, quantities, room)
    return contents
