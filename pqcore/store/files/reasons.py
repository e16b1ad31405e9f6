"""The group `reasons` of fits.nc and scaling.nc, which says why an estimate is NaN or in doubt at each place.

An estimate's comment only sums that up. The group has an attribute for each estimate, with JSON of reasons and places.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from pqcore.store.files.netcdf import open_file

# The places at which each reason holds. A place has a label of each dimension.
PlacesByReason = Mapping[str, Sequence[Mapping[str, object]]]


class StoredReasons:
    """The group of one file."""

    def __init__(self, path: Path) -> None:
        self._reasons = {}
        with open_file(path) as file:
            (group,) = file.groups.values()
            for estimate in group.ncattrs():
                for reason, places in json.loads(group.getncattr(estimate)).items():
                    self._reasons.update({(estimate, frozenset(place.items())): reason for place in places})

    def at(self, estimate: str, place: Mapping[str, float]) -> str:
        """The reason at one place, or "" if there is none."""
        return self._reasons.get((estimate, frozenset(place.items())), "")
