"""A table of estimates on the page. A row that lacks a value, or has one in doubt, says why."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pqcore.common.phrases import readable_label
from pqcore.drawing.thinning import spread
from pqcore.model.points import Place

MOST_ROWS = 40  # of one quantity


class EstimateRow(NamedTuple):
    """One quantity at one place."""

    name: str
    where: str
    cells: list[str]  # each is "" where there is no value
    remark: str

    @property
    def has_a_value(self) -> bool:
        """Whether it has more to show than its remark."""
        return any(self.cells)


class EstimateTable(NamedTuple):
    """Some rows, and how many of a file's places they show."""

    rows: list[EstimateRow]
    shown_places: int
    all_places: int


def digits(value: float, style: str) -> str:
    """A number for a cell. NaN leaves it empty."""
    return "" if math.isnan(value) else format(float(value), style)


def place_text(place: Place) -> str:
    """Some labels, as in "h = 0.01, N₀ = 64"."""
    return ", ".join(
        f"N₀ = {label:,}" if dim == "N0" else f"{dim} = {readable_label(label, 8)}" for dim, label in place.items()
    )


def rows_to_show(has_an_estimate: NDArray[np.bool_]) -> list[int]:
    """The positions of all of some places. Of too many it takes a spread, mostly of those that have an estimate."""
    with_one, without = np.flatnonzero(has_an_estimate), np.flatnonzero(~has_an_estimate)
    room_for_reasons = min(len(without), MOST_ROWS // 4)
    kept = spread(with_one, MOST_ROWS - room_for_reasons)
    return np.union1d(kept, spread(without, MOST_ROWS - len(kept))).tolist()
