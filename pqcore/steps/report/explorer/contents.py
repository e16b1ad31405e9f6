"""All that the page needs for its explorer, within the room that it has."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from bokeh.resources import Resources

from pqcore.config.points import System
from pqcore.identity import Json
from pqcore.plotting import resolution
from pqcore.plotting.view import PointView
from pqcore.steps.report.explorer.curves import Curve, grid_of_curves, read_curves, stages_held
from pqcore.steps.report.explorer.grid import Grid
from pqcore.steps.report.explorer.notes import Held, notes_on
from pqcore.steps.report.explorer.packing import packed_integers, packed_labels, packed_values
from pqcore.steps.report.explorer.quantities import Quantities, quantities_of
from pqcore.steps.report.explorer.scalars import Sweep, grid_of_scalars, read_sweep
from pqcore.store.format.manifest import Manifest
from pqcore.store.reading.index import StudyIndex

# They run as one module, so each may use the names of those before it.
_SCRIPTS = ("unpacking", "study", "selection", "elements", "chart", "curve_panel", "map_panel", "sweep_panel", "main")
# First guesses. If the values compress less well, fewer are taken.
_BYTES_OF_A_CELL = 1.45
_BYTES_OF_A_SCALAR = 4.0
_SHARE_OF_SCALARS = 0.2  # of the room, in a study that has curves too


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
        dims.append({"name": name, "isLog": resolution.scale_of(name, index.point_labels[name]) == "log"})
    return dims


def _system_entry(manifest: Manifest, system: System, sweep: Sweep) -> Json:
    named = manifest.named_couplings(system)
    if named.pop("critical", None) is not None:
        named["j_crit"] = named.pop(manifest.critical_method)
    labels = [system.N0, *(value for _, value in system.parameters)]
    return {"labels": labels, "pointCount": len(sweep.couplings), "named": list(named.items())}


def _curves(index: StudyIndex, quantities: Quantities, sweeps: Mapping[System, Sweep], grid: Grid) -> Json:
    """Which points have curves, and those curves, end to end."""
    systems = set(grid.systems)
    has_curves = []
    curves: list[Curve] = []
    for system, sweep in sweeps.items():
        is_chosen = np.isin(sweep.positions, sweep.spread(grid.couplings)) & (system in systems)
        has_curves.append(is_chosen)
        if is_chosen.any():
            curves += read_curves(index, quantities, system, sweep.couplings[is_chosen], grid)
    return {
        "stages": {N0: stages_held(index, N0, grid.stages).tolist() for N0 in map(int, grid.labels("N0"))},
        "points": packed_integers(np.concatenate(has_curves)),
        "lengths": packed_integers([len(x) for x, _ in curves]),
        "x": packed_integers(np.concatenate([x for x, _ in curves])),
        "y": packed_values(np.concatenate([y for _, y in curves])),
    }


def _contents(opening: PointView, quantities: Quantities, room: float) -> Contents:
    """As much as would fit in `room` bytes, if it compressed as well as most studies do."""
    index = opening.index
    room_for_scalars = _SHARE_OF_SCALARS * room if quantities.has_curves else room / 2
    grid = grid_of_scalars(opening, quantities.scalars, room_for_scalars / _BYTES_OF_A_SCALAR)
    sweeps = {system: read_sweep(opening, quantities.scalars, system, grid.couplings) for system in grid.systems}
    scalars = np.hstack([sweep.values for sweep in sweeps.values()])
    data: Json = {
        "dims": _dims(index),
        "opening": [opening.N0, *(value for _, value in opening.system.parameters), opening.j],
        "systems": [_system_entry(index.manifest, system, sweep) for system, sweep in sweeps.items()],
        "couplings": packed_labels(np.concatenate([sweep.couplings for sweep in sweeps.values()])),
        "scalarValues": packed_values(scalars),
        "scalars": [quantity.menu_entry(index) for quantity in quantities.scalars],
        "rows": [quantity.menu_entry(index) for quantity in quantities.rows],
        "histories": [quantity.menu_entry(index) for quantity in quantities.histories],
        "curves": None,
        "rules": {  # those of the static figures
            "fewestJoined": resolution.FEWEST_JOINED,
            "widestStep": resolution.WIDEST_STEP,
            "highestStep": resolution.HIGHEST_STEP,
            "longestReach": resolution.LONGEST_REACH,
        },
    }
    with_scalars = Held(grid, scalars.shape[1])
    with_curves = None
    if quantities.has_curves:
        most_cells = (room - _BYTES_OF_A_SCALAR * scalars.size) / _BYTES_OF_A_CELL
        grid = grid_of_curves(index, grid, sweeps, quantities, most_cells)
        data["curves"] = _curves(index, quantities, sweeps, grid)
        with_curves = Held(grid, sum(len(sweeps[system].spread(grid.couplings)) for system in grid.systems))
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return Contents(text, notes_on(index, quantities, with_scalars, with_curves))


def explorer_contents(opening: PointView, most_bytes: int) -> Contents:
    """The data of an explorer that opens at one point, thinned to at most `most_bytes`."""
    quantities = quantities_of(opening.index)
    room = float(most_bytes)
    contents = _contents(opening, quantities, room)
    while len(contents.data) > most_bytes and room > 1:
        room *= min(0.7, most_bytes / len(contents.data))
        contents = _contents(opening, quantities, room)
    return contents
