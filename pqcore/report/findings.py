"""What a study has found: the fits in a few sentences, and the point at which the page opens to show it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pqcore.common.identity import Json
from pqcore.engine.figures import shown_line
from pqcore.model.points import Place
from pqcore.report.estimates import place_text
from pqcore.report.explorer.grid import Opening
from pqcore.report.stored_fits import StoredFits, chosen_dims
from pqcore.steps.scaling.stored_limits import StoredLimits
from pqcore.store.reading.index import StudyIndex


@dataclass(frozen=True, kw_only=True)
class Findings:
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
        usual = fits.usual_place(self.index.points, line, self.shown["j"])
        chosen = chosen_dims(self.shown["j"], self.shown["parameters"])
        return fits.place_to_show(kind, self.index.points, usual, chosen)

    def opening(self) -> Opening:
        """The point that `report` chooses. What that leaves open is taken where the study has found the most."""
        N0, j, parameters = self.shown["N0"], self.shown["j"], self.shown["parameters"] or {}
        usual = Opening.of(self.index, N0, j, parameters)
        found = dict(usual.line.point(0).parameters)
        if self.limits:
            found |= self.limits.combinations.point(self.limits.row_to_show(parameters, found)).parameters
        elif self.fits:
            found |= self._place_of_fits(self.fits, None)
            j_of_fits = found.pop("j", self.fits.critical_coupling(found))
            if j is None and np.isfinite(j_of_fits):
                j = j_of_fits
        return Opening.of(self.index, N0, j, found) if self.index.points.at(found) else usual

    def _sentence(self, fits: StoredFits, scalar: str, kind: str, place: Place) -> str:
        """What one fit has located, or "" if nothing."""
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
        doubt = fits.reason(scalar, kind, f"{fits.along}_c", place)
        return f"{sentence} (in doubt: {doubt})" if doubt else sentence

    def _power_laws(self, fits: StoredFits) -> Iterator[tuple[Place, str]]:
        place = self._place_of_fits(fits, "power_law")
        j_c = fits.critical_coupling(place)
        for scalar in fits.scalars("power_law"):
            exponents = fits.read(scalar, "power_law", "exponent", place)
            couplings, exponents = fits.couplings[np.isfinite(exponents)], exponents[np.isfinite(exponents)]
            nearest = fits.couplings[np.abs(fits.couplings - j_c).argmin()]
            if len(couplings) == 1 or (np.isfinite(j_c) and nearest in couplings):
                position = 0 if len(couplings) == 1 else couplings.searchsorted(nearest)
                at_j = {**place, "j": couplings[position].item()}
                sentence = f"{scalar} goes as N₀ to the power {exponents[position]:z.3f} at j = {at_j['j']:.8g}"
                doubt = fits.reason(scalar, "power_law", "exponent", at_j)
                yield place, f"{sentence} (in doubt: {doubt})" if doubt else sentence
            elif len(couplings):
                span = f"from {exponents.min():z.3f} to {exponents.max():z.3f}"
                yield place, f"{scalar} has power laws in N₀ at {len(couplings):,} couplings, with exponents {span}"

    def of_fits(self) -> dict[str, list[str]]:
        """A sentence for each fit that has an estimate, where it has the most. They are grouped by that place."""
        fits = self.fits
        if not fits:
            return {}
        found: list[tuple[Place, str]] = []
        for kind in ("collapse", "crossings", "maxima"):
            place = self._place_of_fits(fits, kind)
            found += [(place, self._sentence(fits, scalar, kind, place)) for scalar in fits.scalars(kind)]
        if fits.scalars("power_law"):
            found += self._power_laws(fits)
        by_place: dict[str, list[str]] = {}
        for place, sentence in found:
            if sentence:
                by_place.setdefault(place_text(place), []).append(sentence)
        return by_place
