"""What the page says that its explorer leaves out."""

from typing import NamedTuple

from pqcore.steps.report.explorer.curves import stages_held
from pqcore.steps.report.explorer.grid import Grid
from pqcore.steps.report.explorer.quantities import Quantities
from pqcore.store.reading.index import StudyIndex
from pqcore.units import shortened


class Held(NamedTuple):
    """The points of which the page holds something."""

    grid: Grid
    point_count: int


def _which_points(index: StudyIndex, held: Held) -> str:
    cuts = []
    for dim in held.grid.opening.labels:
        kept, total = len(held.grid.labels(dim)), len(index.point_labels[dim])
        if kept < total:
            cuts.append(f"{kept:,} of the {total:,} values of {dim}")
    text = f"{held.point_count:,} of the {index.point_count:,} points"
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
    if with_scalars.point_count < index.point_count:
        notes.append(
            f"It has the scalars of {_which_points(index, with_scalars)}. They are evenly spread, and include each "
            "scalar's peaks along j. Along N0 or a parameter, they include the peaks on the line through the point "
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
