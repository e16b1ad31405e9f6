"""A critical coupling is named by an id, so that planning needs no j_crit."""

from functools import cache
from typing import Final

from pqcore.common.identity import digest
from pqcore.common.versions import numerics_version
from pqcore.model.models import Model

# Every placeholder is at most this, which is far below any real j.
HIGHEST_PLACEHOLDER = -1e6
PEAK_METHOD: Final = "susceptibility_peak"
_BETWEEN = ":between "


def searched_id(between: tuple[float, float], model: Model | None) -> str:
    """The id of the j_crit that a search finds in a range. `model` is the user's, or None for Curie-Weiss."""
    of_model = digest([model.kind, model.parameters, model.function, model.code]) if model else "curie_weiss"
    version = numerics_version("peak_search")
    return f"critical:{PEAK_METHOD}{_BETWEEN}{between[0]!r} {between[1]!r}:{of_model}:v{version}"


def formula_id(method: str, reference: float) -> str:
    """The id of a j_crit that depends on the size alone."""
    of_reference = f":{reference!r}" if method == "curie" else ""
    return f"critical:{method}{of_reference}:v{numerics_version('critical')}"


def is_searched(critical_id: str) -> bool:
    """Whether a search finds the values of a critical id, for each line. The others depend on the size alone."""
    return _BETWEEN in critical_id


def method_in(critical_id: str) -> str:
    """The method that a critical id names."""
    return critical_id.split(":")[1]


def as_typed(critical_id: str, own_critical_id: str) -> str:
    """A critical id as a user would type it: the name of a method, or "critical" for the config's own method."""
    return "critical" if critical_id == own_critical_id else method_in(critical_id)


@cache
def placeholder(critical_id: str) -> float:
    """The number that stands for a critical id in an array of couplings. Records store it, so it may not change."""
    return HIGHEST_PLACEHOLDER - int(digest(critical_id)[:12], 16)
