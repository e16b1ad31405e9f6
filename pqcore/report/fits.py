"""The page's tables of fits.nc, at every value of the parameters, with each reason beside its row."""

from collections.abc import Callable, Iterator

import numpy as np

from pqcore.common.phrases import with_error
from pqcore.drawing.thinning import MOST_CURVES, spread
from pqcore.model.points import Place, Points
from pqcore.physics.lattice import Integers
from pqcore.report.estimates import MOST_ROWS, EstimateRow, EstimateTable, digits, place_text, rows_to_show
from pqcore.steps.fits.stored_fits import KINDS, StoredFits, combinations_of, place_in


def _some_sizes(sizes: Integers, most: int) -> list[int]:
    """A spread of some ascending sizes, which always has the largest."""
    return sorted(spread(sizes[::-1], most).tolist())


class _Rows:
    """The rows of one scalar at one place, for each kind of fit. Each kind gives up to `most`."""

    def __init__(self, fits: StoredFits, scalar: str, place: Place) -> None:
        self._fits = fits
        self._scalar = scalar
        self._place = place

    def _read(self, kind: str, estimate: str, **labels: float) -> float:
        return float(self._fits.read(self._scalar, kind, estimate, {**self._place, **labels}))

    def _reason(self, kind: str, estimate: str, **labels: float) -> str:
        return self._fits.reason(self._scalar, kind, estimate, {**self._place, **labels})

    def row(self, where: str, cells: list[str], remark: str) -> EstimateRow:
        """A row at this place, and there at `where`."""
        return EstimateRow(self._scalar, ", ".join(filter(None, [place_text(self._place), where])), cells, remark)

    def power_law(self, most: int) -> Iterator[EstimateRow]:
        """The exponent, the amplitude and the limit of the exponent, for a few couplings."""
        fits = self._fits
        positions = fits.couplings_to_show(self._scalar, self._place, most)
        if not positions:
            positions = [0]  # no coupling has a law, and the row of the first says why
        for j in fits.couplings[positions].tolist():
            exponent, amplitude, limit, error = (
                self._read("power_law", name, j=j)
                for name in ("exponent", "amplitude", "exponent_limit", "exponent_limit_error")
            )
            extrapolated = "" if np.isnan(limit) else with_error(limit, error)
            cells = [digits(exponent, ".4f"), digits(amplitude, ".4g"), extrapolated]
            remark = self._reason("power_law", "exponent", j=j)
            if not remark and (of_limit := self._reason("power_law", "exponent_limit", j=j)):
                remark = f"not extrapolated: {of_limit}"
            yield self.row(place_text({"j": j}), cells, remark)

    def crossings(self, most: int) -> Iterator[EstimateRow]:
        """Where a few sizes meet the size before."""
        sizes = self._fits.sizes
        of_all_sizes = self._reason("crossings", "")
        for N0 in _some_sizes(sizes[1:] if len(sizes) > 1 else sizes, most):
            cells = [digits(self._read("crossings", "", N0=N0), ".7g")]
            yield self.row(place_text({"N0": N0}), cells, self._reason("crossings", "", N0=N0) or of_all_sizes)

    def collapse(self, most: int) -> Iterator[EstimateRow]:
        """The three estimates, each with its shift, and the mismatch."""
        centre = f"{self._fits.along}_c"
        cells = []
        for name, style in ((centre, ".6g"), ("width_exponent", ".3f"), ("exponent", ".3f")):
            value, shift = digits(self._read("collapse", name), style), self._read("collapse", f"{name}_shift")
            cells.append(value if np.isnan(shift) else f"{value} ({shift:+z.2g})")
        cells.append(digits(self._read("collapse", "mismatch"), ".2g"))
        yield self.row("", cells, self._reason("collapse", centre))

    def maxima(self, most: int) -> Iterator[EstimateRow]:
        """The position and the height of the maximum, for a few sizes."""
        for N0 in _some_sizes(self._fits.sizes, most):
            position, height = (self._read("maxima", name, N0=N0) for name in ("position", "height"))
            cells = [digits(position, ".6g"), digits(height, ".5g")]
            yield self.row(place_text({"N0": N0}), cells, self._reason("maxima", "position", N0=N0))


def _table(fits: StoredFits, points: Points, kind: str) -> EstimateTable:
    dims = fits.dims_of(kind)
    places = combinations_of(points, dims)
    shown = rows_to_show(fits.estimate_counts(kind, places) > 0)
    most_at_a_place = min(MOST_CURVES, max(1, MOST_ROWS // (2 * len(shown))))
    rows: list[EstimateRow] = []
    for scalar in fits.scalars(kind):
        for position in shown:
            at_place = _Rows(fits, scalar, place_in(places, position, dims))
            of_kind: Callable[[int], Iterator[EstimateRow]] = getattr(at_place, kind)
            found = list(of_kind(most_at_a_place))
            remarks = {row.remark for row in found}
            if len(remarks) == 1 and not any(row.has_a_value for row in found):  # so it is said once
                found = [at_place.row(where="", cells=[], remark=found[0].remark)]
            rows += found
    return EstimateTable(rows, len(shown), len(places))


def fit_tables(fits: StoredFits, points: Points) -> dict[str, EstimateTable]:
    """A table for each kind of fit that the study has. `points` have the value of each j_crit."""
    return {kind: _table(fits, points, kind) for kind in KINDS if fits.scalars(kind)}
