"""What a study has found: the fits in a few sentences, and the point at which the page opens to show it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pqcore.common.identity import Json
from pqcore.engine.figures import shown_line
from pqcore.model.points import Place
from pqcore.report.estimates import place_text
from pqcore.report.explorer.grid import InitialPoint
from pqcore.steps.fits.stored_fits import KINDS, StoredFits
from pqcore.steps.scaling.stored_limits import StoredLimits
from pqcore.store.reading.index import StudyIndex


def _with_doubt(sentence: str, doubt: str) -> str:
    return f"{sentence} (in doubt: {doubt})" if doubt else sentence


def _power_law_in_words(fits: StoredFits, scalar: str, place: Place) -> str:
    """The law of the only coupling that has one, or of that next to a fitted j_c, or else the range of all."""
    exponents = dict(zip(fits.couplings.tolist(), fits.read(scalar, "power_law", "exponent", place), strict=True))
    found = {j: exponent for j, exponent in exponents.items() if np.isfinite(exponent)}
    if not found:
        return ""
    j = next(iter(found)) if len(found) == 1 else fits.coupling_near_j_c(place)
    if j not in found:
        span = f"from {min(found.values()):z.3f} to {max(found.values()):z.3f}"
        return f"{scalar} has power laws in N₀ at {len(found):,} couplings, with exponents {span}"
    sentence = f"{scalar} goes as N₀ to the power {found[j]:z.3f} at j = {j:.8g}"
    return _with_doubt(sentence, fits.reason(scalar, "power_law", "exponent", {**place, "j": j}))


@dataclass(frozen=True, kw_only=True)
class StudyFindings:
    """The estimates of a study, and where it has the most to show."""

    index: StudyIndex
    shown: Json  # the N0, j and parameters that the config's `report` chooses
    fits: StoredFits | None
    limits: StoredLimits | None  # under `critical.between`

    @classmethod
    def of(cls, index: StudyIndex, shown: Json) -> Self:
        """Read them from the files that the study has."""
        manifest = index.manifest
        fits = StoredFits(manifest) if "fits" in manifest.products else None
        limits = StoredLimits.read(manifest) if manifest.searches and "scaling" in manifest.products else None
        return cls(index=index, shown={"N0": None, "j": None, "parameters": None} | shown, fits=fits, limits=limits)

    def _place_of_fits(self, fits: StoredFits, kind: str | None) -> Place:
        """Where most fits have an estimate, as far as `report` leaves that open."""
        line = shown_line(self.index.points, self.shown["N0"], self.shown["parameters"])
        return fits.place_to_show(kind, self.index.points, line, self.shown["j"], self.shown["parameters"])

    def initial(self) -> InitialPoint:
        """The point that `report` chooses. What that leaves open is taken where the study has found the most."""
        N0, j, parameters = self.shown["N0"], self.shown["j"], self.shown["parameters"] or {}
        usual = InitialPoint.of(self.index, N0, j, parameters)
        found = dict(usual.line.point(0).parameters)
        if self.limits:
            found |= self.limits.combinations.point(self.limits.row_to_show(parameters, found)).parameters
        elif self.fits:
            found |= self._place_of_fits(self.fits, None)
            j_of_fits = found.pop("j", self.fits.coupling_near_j_c(found))
            if j is None and np.isfinite(j_of_fits):
                j = j_of_fits
        return InitialPoint.of(self.index, N0, j, found) if self.index.points.at(found) else usual

    def _in_words(self, fits: StoredFits, scalar: str, kind: str, place: Place) -> str:
        """What one fit has found, or "" if nothing."""
        if kind == "power_law":
            return _power_law_in_words(fits, scalar, place)
        location = float(fits.location(scalar, kind, place))
        if np.isnan(location):
            return ""
        at, largest = f"{fits.along} = {location:z.6g}", f"N₀ = {fits.sizes[-1]:,}"
        if kind == "crossings":
            return f"the {scalar} of {largest} crosses that of the size before at {at}"
        if kind == "maxima":
            return f"the {scalar} of {largest} peaks at {at}"
        width, height = (float(fits.read(scalar, kind, name, place)) for name in ("width_exponent", "exponent"))
        sentence = f"{scalar} collapses around {at}, with the width exponent {width:.3f} and the exponent {height:z.3f}"
        if fixed := self.index.manifest.setting("fits", "fixed"):
            sentence += f" ({' and '.join(fixed)} held fixed)"
        return _with_doubt(sentence, fits.reason(scalar, kind, f"{fits.along}_c", place))

    def of_fits(self) -> dict[str, list[str]]:
        """A sentence for each fit that has an estimate, where it has the most. They are grouped by that place."""
        fits = self.fits
        if not fits:
            return {}
        by_place: dict[str, list[str]] = {}
        for kind in filter(fits.scalars, KINDS):
            place = self._place_of_fits(fits, kind)
            for scalar in fits.scalars(kind):
                if sentence := self._in_words(fits, scalar, kind, place):
                    by_place.setdefault(place_text(place), []).append(sentence)
        return by_place
