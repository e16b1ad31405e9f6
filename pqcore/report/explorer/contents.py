"""All that the page needs for its explorer, and notes on what it lacks."""

import base64
import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from bokeh.resources import Resources
from isal import isal_zlib as zlib
from numpy.typing import ArrayLike, NDArray

from pqcore.common.identity import Json
from pqcore.common.phrases import shortened
from pqcore.config.values import parse_couplings
from pqcore.drawing import thinning
from pqcore.model.points import Points
from pqcore.report.explorer.curves import Curve, grid_of_curves, maxima_among, read_curves, stages_held
from pqcore.report.explorer.grid import Grid, InitialPoint, Sweep, grid_of_scalars, read_sweep, sweeps_in
from pqcore.report.explorer.quantities import Quantities, quantities_of
from pqcore.store.format.manifest import Manifest
from pqcore.store.reading.index import StudyIndex

# They run as one module, so each may use the names of those before it.
_SCRIPTS = (
    *("unpacking", "study", "selection", "elements", "plot", "chart", "readout", "saving"),
    *("curve_panel", "map_panel", "sweep_panel", "address", "main"),
)
# The most values that the page holds. A cell takes 3 to 6 bytes, which keeps the page at about 10 MB or less.
MOST_VALUES = {"scalars": 140_000, "scalars alone": 560_000, "first curves": 480_000, "other curves": 220_000}
_MOST_SCALED = 1025  # couplings that keep their name from size to size


class PageSubset(NamedTuple):
    """The points at which the page holds some quantities."""

    quantities: Quantities
    grid: Grid
    point_count: int


def _which_points(index: StudyIndex, held: PageSubset) -> str:
    cuts = []
    for dim in held.grid.initial:
        kept, total = len(held.grid.labels(dim)), len(index.points.labels(dim))
        if kept < total:
            cuts.append(f"{kept:,} of the {total:,} values of {dim}")
    text = f"{held.point_count:,} of the {len(index.points):,} points"
    return f"{text}, at {' and '.join(cuts)}" if cuts else text


def _notes_on_curves(index: StudyIndex, held: PageSubset, subject: str) -> list[str]:
    """What the page lacks of one set of curves at the points that have them."""
    grid = held.grid
    stored = {int(N0): index.labels_at(int(N0), "T") for N0 in grid.labels("N0")}
    counts = {N0: len(stages_held(index, N0, grid.stages)) for N0 in stored}
    notes = []
    if thinned := [N0 for N0 in stored if counts[N0] < len(stored[N0])]:
        N0 = thinned[-1]
        notes.append(
            f"For {subject}, the slider skips stages from N0 = {thinned[0]:,} on. "
            f"At N0 = {N0:,} it has {counts[N0]:,} of the {len(stored[N0]):,} that are stored."
        )
    longest = max(stages[-1] + 1 if held.quantities.rows else len(stages) for stages in stored.values())
    if longest > grid.cells:
        notes.append(
            f"For {subject}, a curve of more than {grid.cells:,} cells is drawn through about that many, "
            "with its highest maxima and lowest minima."
        )
    return notes


def notes_on(index: StudyIndex, with_scalars: PageSubset, with_curves: Sequence[PageSubset]) -> list[str]:
    """A sentence or two for each kind of thing that the study has and the explorer lacks."""
    notes = []
    if with_scalars.point_count < len(index.points):
        notes.append(
            f"It has the scalars of {_which_points(index, with_scalars)}. They are evenly spread, and include each "
            "scalar's peaks along j. Along N0 or a parameter, they include the peaks on the curve through the point "
            "that is shown first."
        )
    for held in with_curves:
        is_first = held is with_curves[0]
        if held.quantities.is_the_distribution:
            subject = "P"
        elif is_first:
            subject = "the variables"
        else:
            subject = "the other variables"
        if is_first and held.point_count < with_scalars.point_count:
            notes.append(
                f"It has {subject} of {_which_points(index, held)}. Only those can be selected. In the sweep, they are "
                "the filled dots."
            )
        elif held.point_count < with_curves[0].point_count:
            notes.append(f"It has {subject} of {_which_points(index, held)}.")
        notes += _notes_on_curves(index, held, subject)
    if left_out := with_scalars.quantities.left_out:
        notes.append(f"Its menus leave out {shortened(', '.join(left_out))}.")
    return notes


class ExplorerData(NamedTuple):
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


def packed(values: ArrayLike, digits: int = 17) -> str:
    """Numbers as compressed text, for scripts/unpacking.js. 17 digits keep any float as it is."""
    numbers = tuple(np.ravel(values).tolist())
    template = f"%.{digits}g " * len(numbers)  # one formatting of all is much quicker than one for each
    text = (template % numbers).replace("inf", "Infinity")  # as JavaScript spells it
    return base64.b64encode(zlib.compress(text.encode(), 3)).decode()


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


def _curve_set(
    index: StudyIndex, quantities: Quantities, sweeps: Sequence[Sweep], grid: Grid
) -> tuple[Json, PageSubset]:
    """Which points of a grid have the curves of some quantities, and those curves, end to end."""
    has_curves = _have_curves(sweeps, grid)
    curves: list[Curve] = []
    for sweep, is_chosen in zip(sweeps, has_curves, strict=True):
        if is_chosen.any():
            curves += read_curves(index, quantities, sweep.line.take(sweep.positions[is_chosen]), grid)
    lengths = np.array([len(x) for x, _ in curves])
    values = np.concatenate([y for _, y in curves])
    entry = {
        "rows": [quantity.menu_entry(index) for quantity in quantities.rows],
        "histories": [quantity.menu_entry(index) for quantity in quantities.histories],
        "stages": {N0: stages_held(index, N0, grid.stages).tolist() for N0 in map(int, grid.labels("N0"))},
        "points": packed(np.concatenate(has_curves)),
        "lengths": packed(lengths),
        "x": packed(np.concatenate([x for x, _ in curves])),
        "y": packed(values, digits=6),
        "maxima": packed(maxima_among(values, lengths) if quantities.is_the_distribution else []),
    }
    return entry, PageSubset(quantities, grid, int(np.concatenate(has_curves).sum()))


def _scaled_couplings(manifest: Manifest) -> tuple[float, ...]:
    """The x of the config's `scaled` couplings. Each is one curve against N0, although its j changes."""
    return parse_couplings(manifest.config["couplings"]).scaled if "couplings" in manifest.config else ()


def explorer_contents(initial: InitialPoint) -> ExplorerData:
    """The data of an explorer that opens at one point."""
    index = initial.index
    quantities = quantities_of(index)
    curve_sets = quantities.curve_sets()
    grid = grid_of_scalars(initial, quantities.scalars, MOST_VALUES["scalars" if curve_sets else "scalars alone"])
    sweeps = [read_sweep(initial, quantities.scalars, line, grid.couplings) for line in grid.points.lines()]
    scalars = np.hstack([sweep.values for sweep in sweeps])
    data: Json = {
        "dims": _dims(index),
        "initial": [*_slider_labels(initial.line), initial.j],
        "lines": [_line_entry(index.manifest, sweep) for sweep in sweeps],
        "couplings": packed(np.concatenate([sweep.line["j"][sweep.positions] for sweep in sweeps])),
        "scaled": thinning.spread(_scaled_couplings(index.manifest), _MOST_SCALED).tolist(),
        "scalarValues": packed(scalars, digits=6),
        "scalars": [quantity.menu_entry(index) for quantity in quantities.scalars],
        "hasEveryPoint": scalars.shape[1] == len(index.points),
        "storedStages": {N0: len(index.labels_at(N0, "T")) for N0 in grid.points.sizes},  # their number
        "curveSets": [],
        "rules": {  # those of the static figures
            "fewestJoined": thinning.FEWEST_JOINED,
            "widestStep": thinning.WIDEST_STEP,
            "highestStep": thinning.HIGHEST_STEP,
            "longestReach": thinning.LONGEST_REACH,
            "reachInSteps": thinning.REACH_IN_STEPS,
        },
    }
    with_scalars = PageSubset(quantities, grid, scalars.shape[1])
    with_curves = []
    for curve_set in curve_sets:  # each has no point that those before it lack
        most_cells = MOST_VALUES["first curves" if curve_set is curve_sets[0] else "other curves"]
        grid = grid_of_curves(index, grid, sweeps, curve_set, most_cells)
        entry, held = _curve_set(index, curve_set, sweeps, grid)
        data["curveSets"].append(entry)
        with_curves.append(held)
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return ExplorerData(text, notes_on(index, with_scalars, with_curves))
